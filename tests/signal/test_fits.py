"""Line fits and their intervals, against SciPy, tables and simulated noise."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from qscatter.signal.fits import correlation_length, fit_line, local_slopes, slope_weights, student95


def test_student_factors_are_the_tabulated_ones():
    np.testing.assert_allclose(student95([1, 2, 10, 1e9]), [12.706, 4.303, 2.228, 1.960], atol=1e-3)


@pytest.mark.parametrize("points", [3, 8, 60])
@pytest.mark.parametrize("state_independence", [False, True])
def test_a_line_and_its_interval_are_those_of_scipy(points, state_independence):
    rng = np.random.default_rng(points)
    x = rng.uniform(10, 90, points)
    y = 2 - 0.03 * x + rng.normal(0, 0.2, points)
    expected = stats.linregress(x, y)
    line = fit_line(x, y, np.eye(points) if state_independence else None)
    assert line.slope == pytest.approx(expected.slope)
    assert line.intercept == pytest.approx(expected.intercept)
    assert line.error == pytest.approx(expected.stderr * stats.t.ppf(0.975, points - 2))


def test_the_interval_covers_the_slope_in_correlated_noise():
    x = np.arange(60.0)
    correlation = np.exp(-0.5 * ((x[:, None] - x) / 3) ** 2)
    noise = np.random.default_rng(0).multivariate_normal(np.zeros(len(x)), correlation, 4000, method="eigh")

    def coverage(line):
        return np.mean(np.abs(line.slope - 0.5) <= line.error)

    assert coverage(fit_line(x, 0.5 * x + noise, correlation)) == pytest.approx(0.95, abs=0.015)
    assert coverage(fit_line(x, 0.5 * x + noise)) < 0.7


def test_two_points_give_a_slope_but_no_interval():
    line = fit_line(np.array([1.0, 3.0]), np.array([2.0, 8.0]))
    assert line.slope == pytest.approx(3)
    assert np.isnan(line.error)


@given(st.floats(-100, 100), st.floats(-100, 100))
def test_adding_a_line_moves_the_fit_and_leaves_the_interval(slope, intercept):
    x = np.arange(9.0)
    plain = fit_line(x, np.sin(x))
    tilted = fit_line(x, np.sin(x) + intercept + slope * x)
    assert tilted.slope - plain.slope == pytest.approx(slope, abs=1e-9)
    assert tilted.error == pytest.approx(plain.error)


def test_weighted_slope_is_that_of_polyfit():
    x, y, weights = np.random.default_rng(0).uniform(0.1, 1, (3, 12))
    assert slope_weights(x, weights) @ y == pytest.approx(np.polyfit(x, y, 1, w=np.sqrt(weights))[0])


def test_local_slopes_of_a_parabola_hold_at_the_ends():
    x = np.arange(7.0)
    np.testing.assert_allclose(local_slopes(x, x**2, 3), [2, 2, 4, 6, 8, 10, 10])


def test_repeated_residuals_count_as_one():
    independent = np.random.default_rng(0).standard_normal(40_000)
    assert correlation_length(independent) == pytest.approx(1, rel=0.25)
    assert correlation_length(np.repeat(independent, 4)) == pytest.approx(4, rel=0.25)
