"""Steam classes against Bayes's rule by SciPy, and the program against the function."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from qscatter import Axis, QscatterError, classify, read_rsf, steam_rock, steam_template, write_rsf
from qscatter.timelapse.change_noise import noise_covariance
from qscatter.timelapse.classes import class_of, horizon_slice

NOISE = np.array([[4e4**2, 0.5 * 4e4 * 12], [0.5 * 4e4 * 12, 12**2]])
TIME = Axis(30, 0.0, 0.002, "Time", "s")

# One rock, with one step in each class.
SIX_STEPS = {
    "T": np.array([[10.0, 10, 40, 100, 190, 230]]),
    "P": np.array([[1.0, 3, 3, 3, 3, 3]]),
    "STEAM": np.array([[0, 0, 0, 0, 0, 0.5]]),
    "DIP": -1e5 * np.array([[0, 1, 2, 3, 4, 5]]),
    "DRHO": np.array([[0.0, 0, -5, -15, -30, -60]]),
}


def test_steam_outranks_heat_and_heat_outranks_pressure():
    temperature = [10, 19, 20, 60, 140, 230, 230]
    pressured = [False, True, False, True, True, True, True]
    steam = [0, 0, 0, 0, 0, 0.09, 0.1]
    assert class_of(temperature, pressured, steam).tolist() == [0, 1, 2, 3, 4, 4, 5]


def test_the_odds_of_the_changed_classes_follow_bayes_rule():
    points = np.array([[-1.5e5, -4], [-3.4e5, -20], [-4.6e5, -45]])
    found = classify(*points.T, SIX_STEPS, noise=NOISE, mismatch=0.2)
    likelihoods = []
    for impedance, density in zip(SIX_STEPS["DIP"][0, 1:], SIX_STEPS["DRHO"][0, 1:], strict=True):
        model_errors = [0.2 * impedance, 0.4 * np.hypot(density, 2e-5 * impedance)]
        likelihoods.append(multivariate_normal([impedance, density], NOISE + np.diag(model_errors) ** 2).pdf(points))
    changed = found.probabilities[1:]
    np.testing.assert_allclose(changed / changed.sum(0), likelihoods / np.sum(likelihoods, 0), atol=1e-5)


def test_the_prior_decides_where_the_data_say_nothing():
    found = classify(0.0, 0.0, SIX_STEPS, noise=[1e9, 1e5, 0], unaffected=0.4)
    np.testing.assert_allclose(found.probabilities, [0.4, 0.12, 0.12, 0.12, 0.12, 0.12], 1e-4)


def test_known_states_of_the_rock_get_their_classes():
    rock = steam_rock([10, 10, 40, 100, 200, 233], [1, 3, 3, 3, 3, 3], steam=[0, 0, 0, 0, 0, 0.5])
    impedance = rock.vp * rock.density
    # Each state is a trace of its own, so that none leaks into another.
    changes = [(values - values[0])[:, None] for values in (impedance, rock.density)]
    found = classify(*changes, steam_template(), noise=[5e3, 1, 0])
    assert found.classes.ravel().tolist() == [0, 1, 2, 3, 4, 5]


def test_the_noise_is_measured_in_spite_of_changed_rock():
    points = np.random.default_rng(0).multivariate_normal([0, 0], NOISE, 100_000)
    points[:10_000] += [-1e6, -100]
    np.testing.assert_allclose(noise_covariance(*points.T), NOISE, 0.04)


def test_a_small_change_beside_a_large_one_is_taken_for_leakage():
    impedance = np.array([[-7e4, 0], [-7e4, -3e6]])
    density = np.array([[-5, 0], [-5, -200]])
    alone, beside_steam = classify(impedance, density, SIX_STEPS, noise=[1e4, 5, 0]).classes[:, 0]
    assert (alone, beside_steam) == (1, 0)


def test_a_slice_takes_the_nearest_sample():
    classes = np.tile(np.arange(30.0), (5, 1))
    found = horizon_slice(classes, TIME, [0.0029, 0.0031, -0.01, 0.06, np.nan])
    np.testing.assert_array_equal(found, [1, 2, np.nan, np.nan, np.nan])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"base": 5e6}, "go together"),
        ({"quiet": (0, 0.01)}, "needs time="),
        ({"noise": (4e4, 12, 1)}, "correlation"),
        ({"rect2": 0}, "at least 1"),
        ({"temperatures": (60, 20, 140)}, "three that rise"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(QscatterError, match=cause):
        classify(np.zeros(30), np.zeros(30), SIX_STEPS, **options)


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("", {"noise_traces": 500}),
        ("rect2=3 rect3=2 quiet=0,0.02", {"rect2": 3, "rect3": 2, "quiet": (0, 0.02), "noise_traces": 500}),
        (
            "noise=5e4,10,0.3 temperatures=30,80,150 unaffected=0.5 mismatch=0.2",
            {"noise": (5e4, 10, 0.3), "temperatures": (30, 80, 150), "unaffected": 0.5, "mismatch": 0.2},
        ),
    ],
)
def test_the_program_equals_the_function(sh, words, options):
    rng = np.random.default_rng(0)
    axes = [TIME, Axis(30), Axis(20)]
    change = rng.multivariate_normal([0, 0], NOISE, (20, 30, TIME.n))
    change[:, :, 15:20] += np.linspace(0, 1, 30)[:, None, None] * [-2e6, -150]
    change[3, 4, 5] = np.nan
    base = np.full(change.shape[:-1], 5e6, np.float32)
    rhobase = np.full(change.shape[:-1], 2100, np.float32)
    impedance = base + change[..., 0].astype(np.float32)
    density = rhobase + change[..., 1].astype(np.float32)
    for name, values in {"ip": impedance, "rho": density, "base": base, "rhobase": rhobase}.items():
        write_rsf(f"{name}.rsf", values, axes)
    sh(
        f"sfsteamclass < ip.rsf rho=rho.rsf base=base.rsf rhobase=rhobase.rsf {words} probability=p.rsf "
        "horizon=0.03 below=0.004 slice=slice.rsf > classes.rsf"
    )
    expected = classify(impedance, density, steam_template(), base=base, rhobase=rhobase, time=TIME, **options)
    assert np.isnan(expected.probabilities[0]).sum() == 1
    np.testing.assert_array_equal(read_rsf("classes.rsf").data, expected.classes)
    np.testing.assert_allclose(np.moveaxis(read_rsf("p.rsf").data, -2, 0), expected.probabilities, atol=1e-5)
    np.testing.assert_array_equal(read_rsf("slice.rsf").data, expected.classes[..., 17])
