"""The warning about surveys that need equalising: given when they plainly do, and only then."""

import warnings

import numpy as np
import pytest

from closed_forms import shifted_pair
from qscatter import Axis, QscatterWarning
from qscatter.signal.mismatch import warn_if_unequalized
from vintages import earth, record

TIME = Axis(600, 0.0, 0.001, "Time", "s")


@pytest.fixture(scope="module", params=[1, 2])
def model(request):
    return earth(request.param, (40,))


@pytest.fixture(params=["overburden", "one reflector"])
def stretch(request, model):
    return (0.05, 0.27) if request.param == "overburden" else (model.t1 - 0.02, model.t1 + 0.02)


def pair(model, **differences):
    rng = np.random.default_rng(0)
    return record(model.baseline, rng), record(model.monitor, rng, **differences)


@pytest.mark.parametrize(
    ("differences", "cause"),
    [
        ({"gain": -1}, "polarity"),
        ({"phase": 90, "delay": 0.004}, "phase"),
        ({"phase": -60}, "phase"),
        ({"peak": 40}, "band"),
        ({"decibels": -30}, "correlate"),
    ],
)
def test_plain_differences_are_named(model, stretch, differences, cause):
    with pytest.warns(QscatterWarning, match=f"{cause}.*sfequalize4d"):
        warn_if_unequalized(*pair(model, **differences), TIME, *stretch)


def test_a_long_stretch_shows_a_peak_frequency_that_is_a_fifth_lower(model):
    with pytest.warns(QscatterWarning, match="band"):
        warn_if_unequalized(*pair(model, peak=48), TIME, 0.05, 0.27)


@pytest.mark.parametrize(
    "differences",
    [{"peak": 55.2, "gain": 3, "statics": 0.0005}, {"peak": 64.8}, {"decibels": 10}, {"delay": 0.006}, {"gain": 0}],
)
def test_mild_differences_pass(model, stretch, differences):
    with warnings.catch_warnings(action="error"):
        warn_if_unequalized(*pair(model, **differences), TIME, *stretch)


@pytest.mark.parametrize("seed", range(8))
def test_a_delay_that_grows_through_the_window_is_no_turn_of_phase(seed):
    shift = np.tile(7 * np.sin(np.arange(200) / 90), (4, 1))
    with warnings.catch_warnings(action="error"):
        warn_if_unequalized(*shifted_pair(shift, 0.004, 30, seed=seed), Axis(200, 0.0, 0.004), 0.0, 0.667)


@pytest.mark.parametrize("stretch", [(np.nan, 0.2), (0.2, 0.2), (0.3, 0.1), (0.7, 0.9)])
def test_a_stretch_that_cannot_be_judged_passes(model, stretch):
    with warnings.catch_warnings(action="error"):
        warn_if_unequalized(*pair(model, gain=-1), TIME, *stretch)
