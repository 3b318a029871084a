"""Surveys are paired only where their coordinates agree, and sfrebin4d makes them agree."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
import segyio
from hypothesis import given, settings
from hypothesis import strategies as st

import qscatter as qs
from qscatter import Axis, Dataset, QscatterError, QscatterWarning
from qscatter.files.segy.survey_grid import nearest_nodes, node_positions

EAST = 480_000.0
NORTH = 6_200_000.0
TIME = Axis(100, 0.0, 0.002, "Time", "s")
FOOT = 0.3048
quiet = pytest.mark.filterwarnings("ignore::qscatter.QscatterWarning")


def earth(x, y, times=TIME.values, dip=2e-4):
    """A 40 Hz Ricker wavelet on a plane that dips, in s/m, to the north-east."""
    arrival = 0.06 + dip * (0.8 * (x - EAST) + 0.6 * (y - NORTH))
    phase = (np.pi * 40 * (times - arrival[..., None])) ** 2
    return ((1 - 2 * phase) * np.exp(-phase)).astype(np.float32)


def cube(shape=(24, 24), shift=(0, 0), turn=0.0, size=10.0, unit="m", signal=earth, time=TIME):
    """The survey, and the X and Y of its nodes in metres. Lines are numbered from 101 and 201."""
    cosine, sine = size * np.cos(np.radians(turn)), size * np.sin(np.radians(turn))
    inline, crossline = np.indices(shape)
    x = EAST + shift[0] + cosine * crossline - sine * inline
    y = NORTH + shift[1] + sine * crossline + cosine * inline
    matrix = [x[0, 0] - 201 * cosine + 101 * sine, cosine, -sine, y[0, 0] - 201 * sine - 101 * cosine, sine, cosine]
    numbers = np.array(matrix) / (FOOT if unit == "ft" else 1)
    axes = (time, Axis(shape[1], 201, 1, "Crossline"), Axis(shape[0], 101, 1, "Inline"))
    return Dataset(signal(x, y), axes, {"map_transform": ",".join(map(str, numbers)), "length_unit": unit}), x, y


def tape(path, x, y, *, numbered=True, first_cdp=1, decimals=2, feet=False):
    """SEG-Y by segyio: rows of x and y are inlines, and one row with no line numbers is a line of CDPs."""
    spec = segyio.spec()
    spec.samples = TIME.values * 1000
    spec.format = 5
    spec.tracecount = x.size
    traces = earth(x, y).reshape(x.size, -1)
    scale = 10**decimals / (FOOT if feet else 1)
    with segyio.create(str(path), spec) as file:
        file.bin[segyio.BinField.MeasurementSystem] = 2 if feet else 1
        for k, place in enumerate(np.ndindex(x.shape)):
            lines = {189: 101 + place[0], 193: 201 + place[1]} if numbered else {}
            coordinates = {181: int(x[place] * scale), 185: int(y[place] * scale), 71: -(10**decimals)}
            file.header[k] = {21: first_cdp + k, **coordinates, **lines}
            file.trace[k] = traces[k]
    return path


def crooked(count=120, shift=0.0):
    heading = 0.8 * np.sin(np.arange(count) / 15)
    return EAST + np.cumsum(5 * np.cos(heading)), NORTH + shift + np.cumsum(5 * np.sin(heading))


def nrms(first, second):
    return 200 * np.linalg.norm(first - second) / (np.linalg.norm(first) + np.linalg.norm(second))


@pytest.mark.parametrize("change", [{"shift": (200, 0)}, {"shift": (0, 7)}, {"turn": 10}, {"size": 12.5}])
def test_vintages_in_different_places_are_refused_wherever_they_meet(tmp_path, change):
    base = tape(tmp_path / "base.sgy", *cube((6, 7))[1:])
    moved = tape(tmp_path / "moved.sgy", *cube((6, 7), **change)[1:])
    with pytest.raises(QscatterError, match=r"different places.*sfrebin4d.*checkxy=n"):
        qs.read_segy(moved, common=base)
    assert qs.read_segy(moved, common=base, checkxy=False).data.shape == (6, 7, TIME.n)
    for grid in (True, False):
        surveys = [qs.read_segy(path, grid=grid) for path in (base, moved)]
        with pytest.raises(QscatterError, match="different places"):
            qs.repeatability(*surveys)
        assert np.isfinite(qs.repeatability(*surveys, checkxy=False).nrms.data).all()


@pytest.mark.parametrize("how", ["whole metres", "feet", "no coordinates", "a third of a bin"])
def test_rounding_units_and_missing_coordinates_are_no_fault(tmp_path, how):
    _, x, y = cube((6, 7), turn=31, size=3.0)
    base = tape(tmp_path / "base.sgy", x, y)
    x, y = {"no coordinates": (0 * x, 0 * y), "a third of a bin": (x + 1, y)}.get(how, (x, y))
    other = tape(tmp_path / "other.sgy", x, y, decimals=0 if how == "whole metres" else 2, feet=how == "feet")
    with warnings.catch_warnings():
        warnings.simplefilter("error", QscatterWarning)
        for options in ({"common": base}, {}):
            assert qs.repeatability(qs.read_segy(base, **options), qs.read_segy(other, **options)).nrms.data.size == 42


def test_the_same_numbers_in_feet_and_metres_are_one_place_only_far_from_the_origin():
    base, _, _ = cube((4, 5))
    with pytest.warns(QscatterWarning, match="feet for metres"):
        qs.repeatability(base, Dataset(base.data, base.axes, {**base.header, "length_unit": "ft"}))
    local = [{"map_transform": "-2010,10,0,-1010,0,10", "length_unit": unit} for unit in ("m", "ft")]
    with pytest.raises(QscatterError, match="different places"):
        qs.repeatability(*(Dataset(base.data, base.axes, keys) for keys in local))


@quiet
def test_a_running_cdp_does_not_pair_cubes_of_different_extent(tmp_path):
    _, x, y = cube((6, 30))
    base = tape(tmp_path / "base.sgy", x, y, numbered=False)
    monitor = tape(tmp_path / "monitor.sgy", x[1:], y[1:], numbered=False)
    with pytest.raises(QscatterError, match=r"paired by CDP.*iline="):
        qs.read_segy(monitor, common=base)
    with pytest.raises(QscatterError, match="different places"):
        qs.repeatability(*(qs.read_segy(path, grid=True, crosslines=(1, 150)) for path in (base, monitor)))


@pytest.mark.parametrize("shape", [(4, 5), (1, 30), (12, 9)])
@pytest.mark.parametrize("bad", [[0], [7, 8], [3, 11, 19]])
def test_a_few_bad_coordinates_are_left_out_of_the_transform(tmp_path, shape, bad):
    _, x, y = cube(shape, turn=25)
    spoilt = x.copy()
    spoilt.flat[bad] += [-EAST + 1, 900, 60][: len(bad)]
    path = tape(tmp_path / "spoilt.sgy", spoilt, y)
    with pytest.warns(QscatterWarning, match=f"{len(bad)} of the {x.size} positions"):
        survey = qs.read_segy(path, grid=True)
    assert "map_transform" in survey.header
    np.testing.assert_allclose(
        node_positions(survey.axes[1:], survey.header), [x.ravel(), y.ravel()], rtol=0, atol=0.05
    )


def test_a_crooked_line_keeps_its_places_through_a_window_and_to_segy(tmp_path):
    x, y = crooked()
    line = qs.read_segy(tape(tmp_path / "line.sgy", x, y, numbered=False, first_cdp=1001), grid=True)
    assert line.header["map_line"].count(",") < 3 * x.size / 2  # three numbers to a vertex
    part = Dataset(line.data[30:90:2], (TIME, Axis(30, 1031, 2, "CDP")), line.header)
    assert nearest_nodes(part.axes[1:], part.header, x[[30, 50, 100]], y[[30, 50, 100]]).tolist() == [0, 10, -1]
    np.savetxt(tmp_path / "picks.txt", np.column_stack([x, y, np.arange(120) + 50])[30:90:2], header="X Y TWT(ms)")
    picks = qs.read_table(tmp_path / "picks.txt", like=part)
    np.testing.assert_allclose(picks.data, (np.arange(30, 90, 2) + 50) / 1000, rtol=1e-6)
    qs.write_segy(tmp_path / "part.sgy", part)
    with segyio.open(tmp_path / "part.sgy", ignore_geometry=True) as file:
        written = [file.attributes(byte)[:] / 100 for byte in (181, 185)]
    np.testing.assert_allclose(written, [x[30:90:2], y[30:90:2]], rtol=0, atol=0.3)
    beside = qs.read_segy(tape(tmp_path / "beside.sgy", *crooked(shift=20), numbered=False, first_cdp=1001), grid=True)
    with pytest.raises(QscatterError, match="different places"):
        qs.repeatability(line, beside)


def test_programs_compare_surveys_and_horizons(sh):
    base, _, _ = cube((4, 5))
    moved, _, _ = cube((4, 5), shift=(200, 0))
    qs.write_rsf("base.rsf", *base)
    qs.write_rsf("moved.rsf", *moved)
    qs.write_rsf("top.rsf", np.full((4, 5), 0.02), moved.axes[1:], moved.header)
    sh.refuses("sfrelspec4d < base.rsf monitor=moved.rsf t1=0.05 t2=0.15 > o.rsf", "200 m", "sfrebin4d", "checkxy=n")
    sh.refuses("sfnrms < base.rsf monitor=base.rsf t1=top.rsf > o.rsf", "top.rsf", "different places")
    sh("sfnrms < base.rsf monitor=moved.rsf t1=top.rsf checkxy=n > o.rsf")


def test_the_keys_follow_madagascar(sh, madagascar):
    """The monitor's numbers are those of the baseline two crosslines on, until sfput numbers it anew."""
    qs.write_rsf("base.rsf", *cube((5, 5))[0])
    qs.write_rsf("moved.rsf", *cube((5, 7), shift=(-20, 0))[0])
    sh("sfwindow < moved.rsf f2=2 | sfput o2=201 > renumbered.rsf; sfwindow < moved.rsf n2=5 > apart.rsf")
    sh("for f in base renumbered apart; do sfwindow < $f.rsf n3=1 f3=2 > ${f}_line.rsf; done")
    sh("for f in base apart; do sfstack < $f.rsf axis=3 > ${f}_stack.rsf; done")
    for suffix in ("", "_line"):
        base = qs.read_rsf(f"base{suffix}.rsf")
        assert qs.repeatability(base, qs.read_rsf(f"renumbered{suffix}.rsf")).nrms.data.max() < 0.01
        with pytest.raises(QscatterError, match="different places"):
            qs.repeatability(base, qs.read_rsf(f"apart{suffix}.rsf"))
    stack = qs.read_rsf("base_stack.rsf")
    assert node_positions(stack.axes[1:], stack.header) is None


@quiet
def test_a_shifted_and_turned_monitor_repeats_once_it_is_regridded(sh):
    base, _, _ = cube()
    monitor, _, _ = cube(shift=(23, -16), turn=8, unit="ft")
    qs.write_rsf("base.rsf", *base)
    qs.write_rsf("monitor.rsf", *monitor)
    assert "nodes lie outside" in sh("sfrebin4d < monitor.rsf like=base.rsf > on_base.rsf").stderr
    on_base = qs.read_rsf("on_base.rsf")
    np.testing.assert_array_equal(on_base.data, qs.rebin(monitor, base).data)
    after = qs.repeatability(base, on_base).nrms.data
    before = qs.repeatability(base, monitor, checkxy=False).nrms.data
    assert np.median(after[on_base.data.any(axis=-1)]) < 0.5
    assert np.median(before) > 20


@pytest.mark.parametrize(("share", "loss"), [(0.25, 0.005), (0.5, 0.005), (0.7, 0.025)])
def test_the_error_at_high_wavenumber(share, loss):
    """A plane wave with this share of the Nyquist wavenumber along both axes, read halfway between the nodes."""

    def wave(x, y):
        return np.cos(2 * np.pi * 40 * TIME.values - share * np.pi / 10 * (x - EAST + y - NORTH)[..., None])

    source, _, _ = cube(signal=wave)
    target, _, _ = cube((12, 12), shift=(55, 55), signal=wave)
    errors = {
        method: nrms(qs.rebin(source, target, method=method).data, target.data) / 100 for method in ("sinc", "linear")
    }
    assert errors["sinc"] < loss
    assert errors["linear"] > 0.1


@quiet
@settings(max_examples=15)
@given(st.integers(-3, 3), st.integers(-3, 3), st.sampled_from(["sinc", "linear", "nearest"]))
def test_traces_are_copied_where_nodes_coincide(east, north, method):
    noise = np.random.default_rng(0).normal(size=(7, 8, TIME.n)).astype(np.float32)
    noise[3, 4] = 0
    source, _, _ = cube((7, 8), signal=lambda x, y: noise)
    target, _, _ = cube((7, 8), shift=(10 * east, 10 * north))
    expected = np.pad(noise, [(3, 3), (3, 3), (0, 0)])[3 + north : 10 + north, 3 + east : 11 + east]
    np.testing.assert_array_equal(qs.rebin(source, target, method=method).data, expected)


def test_dead_traces_do_not_spread():
    source, _, _ = cube()
    source.data[10, 10] = 0
    source.data[5, 15, 7] = np.nan
    target, _, _ = cube((20, 20), shift=(3, 4))
    with pytest.warns(QscatterWarning, match="0 of the 400 nodes lie outside survey, and 2 more"):
        result = qs.rebin(source, target).data
    live = result.any(axis=-1)
    assert np.argwhere(~live).tolist() == [[5, 15], [10, 10]]
    assert max(map(nrms, result[live], target.data[live])) < 5


@quiet
def test_maps_gathers_and_other_times():
    source, x, y = cube()
    target, on_x, on_y = cube((8, 9), shift=(205, 50), turn=20, size=7.0)
    horizon = qs.rebin(Dataset(x - EAST + 2 * (y - NORTH), source.axes[1:], source.header), target)
    assert horizon.axes == target.axes[1:]
    np.testing.assert_array_equal(np.isnan(horizon.data), on_x > x.max() + 5)
    inside = on_x < x.max()
    np.testing.assert_allclose(horizon.data[inside], (on_x - EAST + 2 * (on_y - NORTH))[inside], atol=0.02)

    coarse = replace(TIME, n=40, o=0.013, d=0.004)
    target, _, _ = cube((8, 9), (80, 50), 20, signal=lambda x, y: earth(x, y, coarse.values), time=coarse)
    axes = (TIME, Axis(2, 0, 100, "Offset", "m"), *source.axes[1:])
    gathers = qs.rebin(Dataset(np.stack([source.data, -source.data], axis=2), axes, source.header), target)
    assert gathers.axes == (coarse, axes[1], *target.axes[1:])
    assert nrms(gathers.data, np.stack([target.data, -target.data], axis=2)) < 0.5


@quiet
def test_crooked_lines_are_cut_from_cubes_and_put_on_each_other(tmp_path):
    x, y = crooked(40)
    line = qs.read_segy(tape(tmp_path / "line.sgy", x, y, numbered=False), grid=True)
    assert nrms(qs.rebin(cube((30, 30), shift=(-50, -50))[0], line).data, line.data) < 1
    between = [(values[1:] + values[:-1])[::-1] / 2 for values in (x, y)]
    reshot = qs.read_segy(tape(tmp_path / "reshot.sgy", *between, numbered=False, first_cdp=500), grid=True)
    assert nrms(qs.rebin(reshot, line).data[2:-2], line.data[2:-2]) < 1
    beside = qs.read_segy(tape(tmp_path / "beside.sgy", x, y + 15, numbered=False), grid=True)
    with pytest.raises(QscatterError, match=r"no node.*reach="):
        qs.rebin(beside, line)
    assert qs.rebin(beside, line, reach=20).data.any(axis=-1).mean() > 0.9
