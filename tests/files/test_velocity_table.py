"""Tables of times and velocities: their columns, and units that are stated or only evident."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qscatter import Axis, QscatterError, QscatterWarning
from qscatter.files.velocity_table import is_table, read_velocity_table

RECORD = Axis(500, 0.0, 0.002, "Time", "s")
ACROSS = Axis(11, 0.0, 100.0, "X", "m")
CDP = Axis(11, 100.0, 1.0, "CDP")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "picks.txt"

    def read(text, record=RECORD, across=ACROSS, length_unit="m"):
        path.write_text(text)
        assert is_table(str(path))
        return read_velocity_table(str(path), record, across, length_unit)

    return read


@given(
    velocities=st.lists(st.floats(2400, 6000), min_size=2, max_size=6),
    time_unit=st.sampled_from([("s", 1), ("ms", 1e-3)]),
    velocity_unit=st.sampled_from([("m/s", 1), ("km/s", 1e3), ("ft/s", 0.3048)]),
    named=st.booleans(),
)
def test_units_from_headings_or_evidence(read, velocities, time_unit, velocity_unit, named):
    times = np.linspace(0.1, 0.9, len(velocities))
    rows = np.c_[times / time_unit[1], np.array(velocities) / velocity_unit[1]][::-1]
    heading = f"Time ({time_unit[0]}),Velocity ({velocity_unit[0]})\n" if named else ""
    table = read(heading + "".join(f"{time:.6f},{velocity:.6f}\n" for time, velocity in rows))
    np.testing.assert_allclose(table.on(times, ACROSS.values), [velocities], 1e-4)
    assert bool(table.assumed) != named


@pytest.mark.parametrize(("step", "expected"), [(0.01, 2.3), (10.0, 2300)])
def test_lengths_with_no_unit_may_be_kilometres(read, step, expected):
    table = read("0 2.3\n1 2.3\n", across=Axis(11, 0.0, step), length_unit="")
    np.testing.assert_allclose(table.on(np.zeros(1), np.zeros(1)), [[expected]])


def test_radar_takes_the_units_of_its_axes(read):
    table = read("0 0.1\n100 0.08\n", record=Axis(400, 0.0, 0.4, "Time", "ns"))
    np.testing.assert_allclose(table.on(np.array([50e-9]), ACROSS.values), [[0.09e9]])


@pytest.mark.parametrize(
    "text",
    [
        "102 0 1800\n102 500 2000\n106 0 2200\n",
        "# picked on n1=500\nVint,Vrms,CDP,TWT\n1,1800,102,0\n1,2000,,500\n1,2200,106,0\n",
    ],
)
def test_functions_along_a_line(read, text):
    velocities = read(text, across=CDP).on(np.array([0.25, 0.9]), np.array([100, 104, 110]))
    np.testing.assert_allclose(velocities, [[1900, 2000], [2050, 2100], [2200, 2200]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Depth (m),Velocity\n0,1800\n500,2000\n", "two-way times"),
        ("Time,Vint (m/s)\n0,1800\n500,2000\n", "RMS velocities"),
        ("OWT (ms),Vrms\n0,1800\n500,2000\n", "two-way times"),
        ("time velocity\n1800 0\n2000 500\n", "must be positive"),
        ("0 1.8\n500 2000\n", "one unit"),
        ("0 1800\n0 2000\n", "column of positions"),
        ("CDP,Time,Velocity\n1,0,1800\n9,0,2000\n", "by CDP"),
        ("x,y,time,velocity\n1,5,0,1800\n9,7,0,2000\n", "as RSF"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, cause):
    with pytest.raises(QscatterError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 1800\n200 -999.25\n500 2000\n", "1 of 3 rows"),
        ("time velocity\n1800 300\n2000 500\n", "after the traces end"),
        ("500000 0 1800\n500400 0 2000\n", "off the canvas"),
    ],
)
def test_doubtful_tables_get_a_warning(read, text, cause):
    with pytest.warns(QscatterWarning, match=cause):
        read(text)
