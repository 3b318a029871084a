"""A VSP's depths, offset and components, however its trace headers hold them."""

import numpy as np
import pytest

from closed_forms import ricker
from qscatter import Axis, QscatterError, QscatterWarning, read_rsf, write_rsf
from qscatter.files.segy.keys import COLUMN
from qscatter.files.vsp_components import gather_levels, level_of_each_trace
from qscatter.files.vsp_headers import VspHeaders, depth_word, header_depths, source_offset

TIME = Axis(300, 0.0, 0.001, "Time", "s")
Z = np.arange(100.0, 300, 20)
VELOCITY = 2000
WAVE = ricker(TIME.values - Z[:, None] / VELOCITY, 50).astype(np.float32)
GAINS = {"z": 1.0, "x": 0.5, "y": -0.25, "h": 0.7}
ZXY = np.array([GAINS[letter] * WAVE for letter in "zxy"])


def headers_of(count=None, metres=1.0, **words):
    rows = np.zeros((count or len(Z), len(COLUMN)), int)
    for word, values in words.items():
        rows[:, COLUMN[word]] = np.round(values)
    return VspHeaders("h.rsf", rows, metres)


def depths_of(headers, times=Z / VELOCITY, depthkind=None, kb=None):
    key = depth_word(headers, None)
    return header_depths(headers, key, lambda depths: times, depthkind=depthkind, kb=kb, offset=None)


@pytest.mark.parametrize("ground", [80, 200, 600, -30])
@pytest.mark.parametrize("word", ["selev", "gdel", "sdel"])
def test_true_elevations(word, ground):
    headers = headers_of(gelev=10 * (ground - Z), scalel=-10, **{word: 10 * ground})
    np.testing.assert_allclose(depths_of(headers), Z)


@pytest.mark.parametrize(
    "words",
    [
        {"gelev": -Z},
        {"gelev": Z},
        {"gelev": -Z, "selev": 80},
        {"gelev": -Z, "gdel": 600},
        {"gelev": Z, "selev": 600},
        {"gelev": -Z, "selev": -5, "swdep": 40},
        {"gelev": 600, "gwdep": Z},
        {"offset": Z},
        {"gelev": (600 - Z) / 0.003048, "selev": 600 / 0.003048, "scalel": -100, "metres": 0.3048},
    ],
)
def test_other_ways_to_give_the_depth(words):
    np.testing.assert_allclose(depths_of(headers_of(**words)), Z, atol=0.01)


@pytest.mark.parametrize(("ground", "offset"), [(5, 0), (15, 0), (80, 150)])
@pytest.mark.parametrize("is_elevation", [False, True])
def test_one_velocity_that_fits_every_arrival_decides(ground, offset, is_elevation):
    headers = headers_of(gelev=is_elevation * ground - Z, selev=ground, offset=offset)
    np.testing.assert_allclose(depths_of(headers, times=np.hypot(Z, offset) / VELOCITY), Z)


def test_a_fast_overburden_leaves_a_doubt():
    headers = headers_of(gelev=-Z, selev=10)
    times = Z / VELOCITY - 0.002
    with pytest.raises(QscatterError, match="depthkind=tvd"):
        depths_of(headers, times)
    np.testing.assert_allclose(depths_of(headers, times, depthkind="tvd"), Z)


def test_a_reading_that_only_the_standard_overrules_is_named(caplog):
    depths_of(headers_of(gelev=20 - Z, selev=20), times=0.02 + Z / VELOCITY)
    assert "depthkind=tvd" in caplog.text


def test_a_slow_overburden_is_possible():
    np.testing.assert_allclose(depths_of(headers_of(gelev=40 - Z, selev=40), times=0.03 + Z / VELOCITY), Z)


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ({"gelev": 600 - Z}, {"kb": 600}),
        ({"gelev": 200 - Z}, {"kb": 200}),
    ],
)
def test_doubt_is_settled_by_a_parameter(words, options):
    with pytest.raises(QscatterError, match=f"{next(iter(options))}="):
        depths_of(headers_of(**words))
    np.testing.assert_allclose(depths_of(headers_of(**words), **options), Z)


@pytest.mark.parametrize(
    ("words", "offset"),
    [
        ({"offset": 150}, 150),
        ({"offset": -150, "sx": 480000, "gx": 480000}, 150),
        ({"offset": 150, "sx": 480000}, 150),
        ({"offset": np.hypot(Z, 150)}, 150),
        ({"offset": Z}, 0),
        ({"offset": 1.2 * Z + 7}, 0),
        ({"offset": 600 - Z}, 0),
        ({"offset": Z, "sx": 900, "sy": 1200, "scalco": -10}, 150),
    ],
)
def test_offset(words, offset):
    assert source_offset(headers_of(**words), Z) == pytest.approx(offset, abs=0.5)


def test_offsets_that_disagree():
    with pytest.warns(QscatterWarning, match="50 m.*150 m.*offset="):
        assert source_offset(headers_of(offset=150, sx=50), Z) == 50


def survey(order, codes, by_component=False, gains=GAINS):
    """Traces, and the words of their headers."""
    traces = np.array([gains[letter] * WAVE for letter in order])
    words = {"gelev": -Z, "trid": np.array(codes)[..., None], "tracf": np.arange(len(order))[:, None]}
    words = {word: np.broadcast_to(values, traces.shape[:2]) for word, values in words.items()}
    if not by_component:
        traces = traces.swapaxes(0, 1)
        words = {word: values.T for word, values in words.items()}
    return traces.reshape(-1, TIME.n).copy(), {word: values.flatten() for word, values in words.items()}


def gathered(traces, words, letters="", hydrophone=False):
    headers = headers_of(len(traces), **words)
    return gather_levels(traces, words["gelev"], headers, letters=letters, hydrophone=hydrophone).records


@pytest.mark.parametrize("by_component", [False, True])
@pytest.mark.parametrize(
    ("order", "codes", "letters"),
    [
        ("hyzx", [11, 14, 12, 13], ""),
        ("zxyh", [15, 16, 17, 11], ""),
        ("hzxy", [11, 1, 1, 1], ""),
        ("hzxy", [6, 12, 13, 14], ""),
        ("yxz", [3, 2, 1], ""),
        ("zxyzxy", [12, 13, 14] * 2, ""),
        ("zxyzxy", 1, ""),
        ("xhzy", 1, "xhzy"),
    ],
)
def test_components(order, codes, letters, by_component):
    np.testing.assert_allclose(gathered(*survey(order, codes, by_component), letters), ZXY, atol=1e-6)


def test_the_hydrophone():
    np.testing.assert_allclose(gathered(*survey("zxhy", [12, 13, 11, 14]), hydrophone=True), [GAINS["h"] * WAVE])
    np.testing.assert_allclose(gathered(*survey("hzxy", 1, gains=GAINS | {"h": 900.0})), ZXY)
    with pytest.raises(QscatterError, match="components="):
        gathered(*survey("hzxy", 1))


@pytest.mark.parametrize("codes", [[12, 13, 14], 1])
@pytest.mark.parametrize("fate", ["dead", "dead throughout", "missing"])
def test_a_lost_trace_keeps_its_place(codes, fate):
    traces, words = survey("zxy", codes)
    levels = np.arange(len(Z)) if fate == "dead throughout" else np.array([4])
    lost = 3 * levels + 1
    words["trid"][lost] = 2
    if fate == "missing":
        traces = np.delete(traces, lost, 0)
        words = {word: np.delete(values, lost) for word, values in words.items()}
    expected = ZXY.copy()
    expected[1, levels] = 0
    with pytest.warns(QscatterWarning, match=f"x is dead or missing at {len(levels)} of"):
        np.testing.assert_allclose(gathered(traces, words), expected)


def test_a_repeated_shot_that_came_late_is_not_stacked():
    traces = np.r_[WAVE, WAVE[[2]], 0.1 + np.roll(WAVE[[5]], 8)]
    with pytest.warns(QscatterWarning, match="1 repeated traces are unlike"):
        np.testing.assert_allclose(gathered(traces, {"gelev": np.r_[Z, Z[[2, 5]]]}), [WAVE])


@pytest.mark.parametrize("by_component", [False, True])
def test_the_order_of_traces_without_headers(by_component):
    traces, words = survey("zxy", 1, by_component)
    np.testing.assert_array_equal(Z[level_of_each_trace(traces, len(Z), 3)], -words["gelev"])


def test_the_programs_read_four_components_at_true_elevations(sh):
    traces, words = survey("hxzy", [11, 13, 12, 14], by_component=True)
    words["gelev"] += 80
    write_rsf("v.rsf", traces, [TIME, Axis(len(traces))])
    write_rsf("h.rsf", headers_of(len(traces), gdel=80, **words).rows)
    np.savetxt("z.txt", Z)
    assert "true elevation" in sh("sfvsppick < v.rsf tfile=h.rsf > p.rsf").stderr
    sh("sfvsppick < v.rsf depths=z.txt components=hxzy hydrophone=y > hydrophone.rsf")
    for name in ("p.rsf", "hydrophone.rsf"):
        picks = read_rsf(name)
        np.testing.assert_allclose(picks.axes[0].values, Z)
        np.testing.assert_allclose(picks.data, Z / VELOCITY, atol=5e-4)
