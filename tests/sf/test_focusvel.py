"""sffocusvel: its units, its outputs as sfscatmig takes them, and its agreement with the function."""

import csv
from pathlib import Path

import numpy as np
import pytest

import velocity_earths as earths
from qscatter import Axis, Dataset, migrate, pick_velocity, read_rsf, write_rsf
from qscatter.files.segy.keys import COLUMN

pytestmark = pytest.mark.filterwarnings("ignore:offsets of", "ignore:.*resolve")

FOOT = 0.3048


def write_shots(shots):
    time = Axis(shots.traces.shape[1], 0.0, shots.interval, "Time", "s")
    write_rsf("shots.rsf", Dataset(shots.traces, [time, Axis(len(shots.traces), label="Trace")], {}))
    np.savetxt("geometry.txt", np.hstack([shots.sources[:, :2], shots.receivers[:, :2]]))
    return time


def test_the_program_equals_the_function_and_feeds_the_migration(sh):
    shots = earths.elliptic_survey(0, azimuth=120, size=640.0, longest=600.0)
    time = write_shots(shots)
    grid = "geometry=geometry.txt o2=100 d2=20 n2=23 o3=100 d3=20 n3=23"
    outputs = "ellipseout=e.rsf azimuthout=a.rsf etaout=eta.rsf error=error.rsf semblance=s.rsf fig=s.png"
    sh(f"sffocusvel < shots.rsf {grid} {outputs} > v.rsf")
    geometry = (shots.traces, time, shots.sources[:, :2], shots.receivers[:, :2], [time, *[Axis(23, 100.0, 20.0)] * 2])
    picked = pick_velocity(*geometry, ellipse=True, eta=True)
    for name, field in {"v": "velocity", "error": "error", "e": "ellipse", "a": "azimuth", "s": "semblance"}.items():
        assert read_rsf(f"{name}.rsf").data == pytest.approx(getattr(picked, field), rel=1e-3, abs=1e-3)
    assert picked.azimuth[80] == pytest.approx(120, abs=10)
    assert Path("s.png").read_bytes().startswith(b"\x89PNG")

    medium = "vel=v.rsf ellipse=e.rsf azimuth=a.rsf eta=eta.rsf"
    sh(f"sfscatmig < shots.rsf {grid} n2=5 n3=5 o2=280 o3=280 {medium} > full.rsf")
    middle = [time, *[Axis(5, 280.0, 20.0)] * 2]
    crossed = migrate(*geometry[:4], middle, picked.velocity, ellipse=picked.ellipse, azimuth=picked.azimuth + 90)
    assert np.sum(read_rsf("full.rsf").data ** 2) > 1.3 * np.sum(crossed.full**2)


def test_azimuth_is_from_north_on_a_turned_grid_of_line_numbers(sh):
    shots = earths.elliptic_survey(1, azimuth=70, rotation=30, size=640.0, longest=600.0)
    write_shots(shots)

    middle = earths.turned(shots.sources + shots.receivers, -30) / 2
    values = {
        "xline": np.rint((middle[:, 0] - 10) / 20) + 1,
        "iline": np.rint((middle[:, 1] - 10) / 20) + 1,
        "scalco": -10,
    }
    for prefix, ends in {"s": shots.sources, "g": shots.receivers}.items():
        values |= {f"{prefix}x": np.rint(10 * (ends[:, 0] + 5e5)), f"{prefix}y": np.rint(10 * (ends[:, 1] + 6e6))}
    headers = np.zeros((len(middle), len(COLUMN)), np.int32)
    for key, column in values.items():
        headers[:, COLUMN[key]] = column
    write_rsf("headers.rsf", Dataset(headers, [Axis(len(COLUMN)), Axis(len(middle))], {}))
    sh("sffocusvel < shots.rsf tfile=headers.rsf azimuthout=a.rsf smooth=200 > v.rsf")
    assert read_rsf("v.rsf").axes[1].label == "Crossline"
    assert read_rsf("a.rsf").data[80] == pytest.approx(70, abs=10)


def regular_gathers(time_unit, length_unit, per_second, metres):
    offsets = np.repeat(np.arange(8) * 100.0, 100)
    arrivals = [np.hypot(time, offsets / 2300) for time in (0.3, 0.5)]
    traces = earths.record(arrivals, 0.7, np.random.default_rng(0)).reshape(8, 100, -1)
    time = Axis(traces.shape[-1], 0.0, earths.INTERVAL * per_second, "Time", time_unit)
    lengths = [
        Axis(100, 0.0, 12 / metres, "Midpoint", length_unit),
        Axis(8, 0.0, 50 / metres, "Half-offset", length_unit),
    ]
    return Dataset(traces, [time, *lengths], {})


@pytest.mark.parametrize(
    ("time_unit", "length_unit", "per_second", "metres"), [("ms", "ft", 1000, FOOT), ("", "", 1, 1000)]
)
def test_units_come_from_the_axes_and_the_table_is_a_velocity(sh, time_unit, length_unit, per_second, metres):
    write_rsf("cmp.rsf", regular_gathers(time_unit, length_unit, per_second, metres))
    sh("cat cmp.rsf | sffocusvel table=picks.csv > v.rsf")
    assert read_rsf("v.rsf").data[75:125] == pytest.approx(2300 / metres, rel=0.02)
    rows = list(csv.reader(Path("picks.csv").read_text().splitlines()))[1:]
    assert [float(row[0]) / per_second for row in rows] == pytest.approx([0.3, 0.5], abs=0.005)
    sh("sfscatmig < cmp.rsf vel=picks.csv > full.rsf")
    # At the right velocity, the eight offsets add up.
    recorded = np.abs(read_rsf("cmp.rsf").data[0].mean(0)).max()
    assert np.abs(read_rsf("full.rsf").data[40:60].mean(0)).max() > 7 * recorded


def test_labelled_traces_give_labelled_results():
    gathers = regular_gathers("s", "m", 1, 1)
    middle, half = np.meshgrid(*(axis.values for axis in gathers.axes[1:]))
    picked = pick_velocity(gathers, (middle - half).ravel(), (middle + half).ravel(), gathers.axes[:2])
    assert picked.velocity.header["unit"] == "m/s"
    assert picked.velocity.data[100] == pytest.approx(2300, rel=0.02)
    assert [axis.label for axis in picked.semblance.axes] == ["Time", "Velocity"]


def test_the_radar_line_has_the_velocity_of_sand(sh, data):
    sh("sffocusvel < $D/gpr/line.rsf vmin=0.07 vmax=0.15 > v.rsf")
    velocity = read_rsf("v.rsf")
    assert velocity.header["unit"] == "m/ns"
    assert 0.07 < np.median(velocity.data) < 0.13
