"""Maps, against the integrals of a ramp and a cosine."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import qscatter as qs

pytestmark = pytest.mark.filterwarnings("ignore::qscatter.QscatterWarning")

TIME = qs.Axis(200, 0.1, 0.002, "Time", "s")
TOP = np.linspace(0.2003, 0.2507, 12).reshape(3, 4)
BASE = TOP + 0.1013
RAMP = np.tile(TIME.values - 0.32, (3, 4, 1))
A = TOP - 0.32
B = BASE - 0.32


@pytest.mark.parametrize(
    ("statistic", "expected", "tolerance"),
    [
        ("mean", (A + B) / 2, 1e-5),
        ("rms", np.sqrt((B**3 - A**3) / (3 * (B - A))), 2e-5),
        ("integral", (B**2 - A**2) / 2, 1e-6),
        ("sum", (B**2 - A**2) / 2 / TIME.d, 5e-4),
        ("min", A, 0.00101),
        ("max", B, 0.00101),
        ("extreme", A, 0.00101),
    ],
)
def test_statistics_of_a_ramp(statistic, expected, tolerance):
    assert_allclose(qs.extract_map(RAMP, TIME, TOP, BASE, statistic=statistic), expected, atol=tolerance)


def test_thickness_is_measured_between_samples():
    assert_allclose(qs.extract_map(RAMP, TIME, TOP, BASE, threshold=-0.0105), (B + 0.0105).clip(min=0), atol=1e-9)
    assert_allclose(qs.extract_map(-RAMP, TIME, TOP, BASE, threshold=0.0505), -0.0505 - A, atol=1e-9)


def test_values_keep_peaks_and_do_not_ring_at_steps():
    wave = np.cos(2 * np.pi * 60 * (TIME.values - TOP[..., None]))
    assert_allclose(qs.extract_map(wave, TIME, TOP), 1, atol=0.01)  # A straight line loses up to 0.07.
    step = np.tile(np.where(TIME.values > 0.301, 3.0, 1.0), (3, 1))
    assert_allclose(qs.extract_map(step, TIME, [0.299, 0.3015, 0.303]), [1, 2.5, 3])
    classes = qs.Dataset(step, (TIME, qs.Axis(3)), {"classes": "a,b,c,d"})
    assert_array_equal(qs.extract_map(classes, 0.3015).data, 3)


def test_gaps_stay_where_they_are():
    traces = np.ones((6, TIME.n))
    traces[0] = 0
    traces[1, 75] = np.nan
    traces[5, 0] = np.nan
    top = [0.2, 0.2, np.nan, 0.05, 0.4, 0.2]
    with pytest.warns(qs.QscatterWarning, match="5 of 6"):
        assert_allclose(qs.extract_map(traces, TIME, top, 0.3), [*[np.nan] * 5, 1])
    assert qs.extract_map(traces, TIME, top, 0.3, zeros=True)[0] == 0


def test_a_volume_in_depth():
    depth = qs.Axis(50, 0.1, 0.01, "Depth", "km")
    volume = qs.Dataset(np.tile(depth.values, (2, 1)), (depth, qs.Axis(2, 0, 10, "X", "m")), {})
    thickness = qs.extract_map(volume.to_xarray().T, 200, 400, threshold=0.333)
    assert thickness.units == "m" and np.allclose(thickness, 67)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"top": 300}, "outside"),
        ({"top": 0.3, "base": 0.2}, "swap"),
        ({"top": 0.3, "statistic": "rms"}, "needs a window"),
        ({"top": 0.3, "below": 0.1, "statistic": "thickness"}, "threshold"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(qs.QscatterError, match=cause):
        qs.extract_map(RAMP, TIME, **arguments)


def test_the_program_equals_the_function(sh):
    grid = (qs.Axis(4, 0, 10, "X", "m"), qs.Axis(3, 0, 10, "Y", "m"))
    volume = qs.Dataset(RAMP, (TIME.to("ms"), *grid), {"label": "Change", "unit": "%"})
    top = qs.Dataset(TOP, grid, {"unit": "s"})
    qs.write_rsf("volume.rsf", volume)
    qs.write_rsf("top.rsf", top)
    for words, arguments, unit, factor in (
        ("", {}, "%", 1),
        ("above=10 below=30 statistic=rms", {"above": 0.01, "below": 0.03, "statistic": "rms"}, "%", 1),
        ("base=400 threshold=0.01", {"base": 0.4, "threshold": 0.01}, "ms", 1000),
    ):
        sh(f"sfextractmap < volume.rsf top=top.rsf {words} > map.rsf")
        found = qs.read_rsf("map.rsf")
        expected = qs.extract_map(volume, top, **arguments)
        assert (found.axes, found.header["unit"], found.header["label"]) == (grid, unit, expected.header["label"])
        assert_allclose(found.data, factor * expected.data, rtol=1e-5)
