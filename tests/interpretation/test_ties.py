"""Well ties, against a trace that is summed from the layers of an earth whose times are known."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import hilbert

import qscatter as qs
from qscatter.files.tables.well_surveys import read_checkshots, read_deviation
from qscatter.files.well_place import along_axes
from qscatter.signal.well_path import WellPath

pytestmark = pytest.mark.filterwarnings("error::qscatter.QscatterWarning")
DEPTHS = np.arange(150, 800, 0.25)
TIME = qs.Axis(400, 0.1, 0.002, "Time", "s")
GAIN = 3000.0
STATIC = 0.008  # s, by which the seismic is later than the checkshots


class Well(NamedTuple):
    trace: np.ndarray
    logs: dict
    times: np.ndarray
    checkshots: np.ndarray


def rotated_ricker(lags, phase, frequency=40):
    fine = np.arange(-0.5, 0.5, 1e-4)
    squared = (np.pi * frequency * fine) ** 2
    analytic = hilbert((1 - 2 * squared) * np.exp(-squared))
    return GAIN * np.interp(lags, fine, (analytic * np.exp(1j * np.radians(phase))).real)


def make_well(seed, time=TIME, phase=50, frequency=40):
    """The sonic is 4% fast, the noise is 15 dB down, and checkshots 50 m apart are picked to 0.5 ms."""
    rng = np.random.default_rng(seed)
    tops = np.r_[0, np.cumsum(0.5 + rng.exponential(5, 400))]
    vp = (2000 + 0.8 * tops) * np.exp(0.07 * rng.standard_normal(len(tops)))
    density = 310 * vp**0.25 * np.exp(0.025 * rng.standard_normal(len(tops)))
    top_times = np.r_[0, np.cumsum(2 * np.diff(tops) / vp[:-1])]
    impedance = vp * density
    coefficients = np.diff(impedance) / (impedance[1:] + impedance[:-1])
    trace = rotated_ricker(time.values[:, None] - top_times[1:] - STATIC, phase, frequency) @ coefficients
    trace += trace.std() * 10 ** (-15 / 20) * rng.standard_normal(time.n)
    layer = np.searchsorted(tops, DEPTHS, "right") - 1
    levels = np.arange(100, 850, 50.0)
    picks = np.interp(levels, tops, top_times) + 5e-4 * rng.standard_normal(len(levels))
    logs = {"VP": 1.04 * vp[layer], "RHO": density[layer]}
    return Well(trace, logs, np.interp(DEPTHS, tops, top_times) + STATIC, np.c_[levels, picks])


def tie_of(well, time=TIME, **options):
    return qs.tie_well(well.trace, time, well.logs, DEPTHS, **options)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("source", ["checkshots", "anchor", "velocity"])
def test_drift_and_phase_are_recovered(seed, source):
    well = make_well(seed)
    placings = {"checkshots": well.checkshots, "anchor": (DEPTHS[400], well.times[400] + 0.025), "velocity": 1800}
    tie = tie_of(well, **{source: placings[source]})
    assert np.abs(tie.time - well.times).max() < 0.003
    assert abs(tie.phase - 50) < 15
    assert tie.correlation > 0.85
    truth = rotated_ricker(TIME.d * (np.arange(len(tie.wavelet)) - len(tie.wavelet) // 2), 50)
    assert np.linalg.norm(tie.wavelet) / np.linalg.norm(truth) == pytest.approx(1, abs=0.15)
    assert np.corrcoef(tie.wavelet, truth)[0, 1] > 0.9


def test_the_raw_sonic_fails_those_targets():
    well = make_well(0)
    with pytest.warns(qs.QscatterWarning, match="the tie is poor"):
        tie = tie_of(well, anchor=(DEPTHS[0], well.times[0]), maxstretch=0, phase=0)
    assert np.abs(tie.time - well.times).max() > 0.003
    assert tie.correlation < 0.85


@pytest.mark.parametrize("seed", range(3))
def test_another_wells_trace_is_a_poor_tie(seed):
    well = make_well(seed)._replace(trace=make_well(seed + 50).trace)
    with pytest.warns(qs.QscatterWarning, match="the tie is poor"):
        assert tie_of(well, velocity=2000).poor


def test_a_deviated_well_with_subsea_one_way_checkshots():
    well = make_well(4)
    kb = 30
    # Vertical for 100 m, and then at 40 degrees.
    measured = 100 + (DEPTHS - 100) / np.cos(np.radians(40))
    options = {"checkshots": (well.checkshots - [kb, 0]) / [1, 2], "depthkind": "tvdss", "oneway": None}
    deviation = [[100, 0, 0], [100.01, 40, 70], [1200, 40, 70]]
    with pytest.warns(qs.QscatterWarning, match="taken as one-way"):
        tie = qs.tie_well(well.trace, TIME, well.logs, measured, deviation=deviation, kb=kb, **options)
    assert np.abs(tie.time - well.times).max() < 0.003
    with pytest.raises(qs.QscatterError, match="give kb="):
        tie_of(well, **options)


@given(st.floats(1, 89), st.floats(0, 360))
def test_a_circular_arc_has_its_exact_depth(inclination, azimuth):
    radius = 500
    length = radius * np.radians(inclination)
    path = WellPath([[0, 0, azimuth], [length, inclination, azimuth]])
    assert path.vertical(length) == pytest.approx(radius * np.sin(np.radians(inclination)), abs=1e-6)


def test_refusals():
    well = make_well(0)
    shots = well.checkshots
    swapped = shots.copy()
    swapped[[5, 6], 1] = shots[[6, 5], 1]
    for cause, options in (
        ("run backwards", {"checkshots": np.c_[shots[:, 0], shots[::-1, 1]]}),
        ("run backwards.* at 400 m", {"checkshots": swapped}),
        ("times the sonic's", {"checkshots": shots, "oneway": True}),
        ("miss the trace's times", {"anchor": (150, 2.0)}),
        ("miss the sonic log", {"velocity": 2000, "top": 900}),
        ("give one of", {}),
    ):
        with pytest.raises(qs.QscatterError, match=cause):
            tie_of(well, **options)
    with pytest.raises(qs.QscatterError, match="outside the survey"):
        tie_of(well._replace(trace=np.tile(well.trace, (3, 1))), velocity=2000, at=[3])
    with pytest.raises(qs.QscatterError, match="dead"):
        tie_of(well._replace(trace=np.zeros(TIME.n)), velocity=2000)


@pytest.mark.parametrize(
    ("text", "kind", "oneway"),
    [
        ("MD,TWT (ms)\n304.8,300\n609.6,550\n", "md", False),
        ("TVDSS (ft)  OWT (s)\n1000 0.3\n2000 0.55\n", "tvdss", True),
        ("304.8 300\n609.6 550\n", "md", None),
        ("#\tTVD\tTime\tTVD\tTime\n#\t304.8\t0.3\t609.6\t0.55\n", "tvd", None),
    ],
)
def test_checkshot_tables(tmp_path, text, kind, oneway):
    (tmp_path / "shots.txt").write_text(text)
    table = read_checkshots(str(tmp_path / "shots.txt"))
    np.testing.assert_allclose(table.rows, [[304.8, 0.3], [609.6, 0.55]])
    assert (table.depthkind, table.oneway) == (kind, oneway)


def test_columns_that_could_be_anything_are_refused(tmp_path):
    (tmp_path / "table.txt").write_text("100 80 0.1 4\n200 180 0.2 5\n")
    for read in (read_checkshots, read_deviation):
        with pytest.raises(qs.QscatterError, match="head its columns"):
            read(str(tmp_path / "table.txt"))


def test_the_program_equals_the_function_on_a_cube_in_ms(sh):
    well = make_well(5)
    cube = np.zeros((3, 4, TIME.n), np.float32)
    cube[2, 1] = well.trace
    qs.write_rsf("cube.rsf", cube, [TIME.to("ms"), qs.Axis(4, 100, 2, "Crossline"), qs.Axis(3, 20, 1, "Inline")])
    axes = [qs.Axis(len(DEPTHS), DEPTHS[0], 0.25, "Depth", "m"), qs.Axis(2, label="Curve")]
    curves = np.array([1e6 / well.logs["VP"], well.logs["RHO"]])
    qs.write_las("well.las", qs.Dataset(curves, axes, {"curves": "DT,RHOB", "units": "us/m,kg/m3"}))
    np.savetxt("shots.csv", well.checkshots, delimiter=",", header="MD,TWT", comments="")
    command = "sftiewell < cube.rsf logs=well.las checkshots=shots.csv"
    said = sh(f"{command} at=102,22 wavelet=w.rsf synthetic=s.rsf fig=tie.png > tie.rsf").stderr
    tie = qs.tie_well(qs.read_rsf("cube.rsf"), qs.read_las("well.las"), at=(102, 22), checkshots=well.checkshots)
    written = qs.read_rsf("tie.rsf")
    np.testing.assert_allclose(written.data, 1e3 * tie.time.data, atol=0.01)
    np.testing.assert_allclose(written.data, 1e3 * well.times, atol=3)
    np.testing.assert_allclose(qs.read_rsf("w.rsf").data, tie.wavelet.data, atol=1e-3 * GAIN)
    np.testing.assert_allclose(qs.read_rsf("s.rsf").data, tie.synthetic.data, atol=1e-3 * GAIN)
    assert float(written.header["tie_shift"]) == pytest.approx(1e3 * STATIC, abs=2)
    assert f"correlation {tie.correlation:.2f}" in said
    assert Path("tie.png").stat().st_size
    sh.refuses(f"{command} at=102,40 > tie.rsf", "outside the survey", "Inline")


def test_a_well_is_placed_by_x_and_y(sh):
    well = make_well(5)
    cube = np.zeros((3, 4, TIME.n), np.float32)
    cube[2, 1] = well.trace
    # X = 500000 + 8 crossline - 6 inline, and Y = 6200000 + 6 crossline + 8 inline.
    placed = {"map_transform": "500000,8,-6,6200000,6,8"}
    qs.write_rsf("cube.rsf", cube, [TIME, qs.Axis(4, 100, 2, "Crossline"), qs.Axis(3, 20, 1, "Inline")], placed)
    axes = [qs.Axis(len(DEPTHS), DEPTHS[0], 0.25, "Depth", "m"), qs.Axis(2, label="Curve")]
    logs = qs.Dataset(np.array([well.logs["VP"], well.logs["RHO"]]), axes, {"curves": "VP,RHO", "units": "m/s,kg/m3"})
    qs.write_rsf("logs.rsf", logs)
    np.savetxt("shots.csv", well.checkshots, delimiter=",", header="MD,TWT", comments="")
    command = "sftiewell < cube.rsf logs=logs.rsf checkshots=shots.csv"
    assert "crossline 102.0, inline 22.0" in sh(f"{command} at=500684,6200788 > tie.rsf").stderr
    written = qs.read_rsf("tie.rsf")
    np.testing.assert_allclose(written.data, well.times, atol=0.003)
    assert written.header["well_at"] == "102,22"  # sflogmodel reads this along the axes
    for at in ((102, 22), (500684, 6200788)):
        tie = qs.tie_well(qs.read_rsf("cube.rsf"), logs, at=at, checkshots=well.checkshots)
        np.testing.assert_allclose(tie.time.data, written.data, atol=1e-5)
        assert tie.time.header["well_at"] == "102,22"
    sh.refuses(f"{command} at=6200788,500684 > tie.rsf", "outside the survey", "X from 500668 to 500728")


def test_a_well_beside_a_line_is_placed_only_within_half_a_bin():
    line = [qs.Axis(50, 1, 1, "CDP")]
    placed = {"map_transform": "500000,10,0,6200000,0,0"}
    assert along_axes([17], line, placed) == [17]
    assert along_axes([500170, 6200003], line, placed) == pytest.approx([17])
    with pytest.raises(qs.QscatterError, match="outside the survey"):
        along_axes([500170, 6200300], line, placed)


def test_boreas_from_its_files_as_they_are(sh, data):
    shots = read_checkshots(str(data / "wells" / "Boreas1_vel.txt"))
    assert shots.oneway
    np.testing.assert_allclose(shots.rows[[0, 1, -1]], [[507.1, 0.3201], [522.3, 0.3277], [5114.0, 1.6466]])
    # The checkshots list the same level at 5089.8 m subsea, and their first level puts the rig 21.1 m above the sea.
    path = WellPath(read_deviation(str(data / "wells" / "Boreas1_dev.txt")))
    assert path.vertical(5114.0) - 21.1 == pytest.approx(5089.8, abs=1)
    qs.write_rsf("trace.rsf", qs.read_segy(data / "wells" / "Boreas1_seismic_alongwell_0_0.sgy"))
    sh(
        "sftiewell < trace.rsf logs=$D/wells/Boreas1Decim.las checkshots=$D/wells/Boreas1_vel.txt "
        "deviation=$D/wells/Boreas1_dev.txt > tie.rsf"
    )
    assert float(qs.read_rsf("tie.rsf").header["tie_correlation"]) >= 0.6
