"""Inversion against PyLops' own operator and against Zoeppritz data, and the steam classes."""

import numpy as np
import pytest
from pylops.avo.avo import zoeppritz_pp
from pylops.avo.prestack import PrestackLinearModelling
from scipy.ndimage import convolve1d, gaussian_filter1d

from closed_forms import ricker
from qscatter import (
    Axis,
    QscatterWarning,
    RockModel,
    classify,
    invert_angles,
    read_rsf,
    steam_rock,
    steam_template,
    write_rsf,
)
from qscatter.timelapse.avo import Forward
from qscatter.timelapse.wavelet import estimate_wavelet

TIME, ANGLES = Axis(200, 0.0, 0.002, "Time", "s"), np.array([5.0, 15, 25, 35])
WAVELET = ricker(np.arange(-25, 26) * TIME.d, 45)


def earth(seed=0):
    beds = np.repeat(np.random.default_rng(seed).standard_normal((3, 40)), 5, 1) * (np.abs(np.arange(200) - 100) < 85)
    true = np.array([[2400], [1050], [2100]]) * np.exp(
        [0.04 * beds[0], 0.05 * beds[0] + 0.03 * beds[1], 0.012 * beds[0] + 0.008 * beds[2]]
    )
    coefficients = np.array([zoeppritz_pp(*true[:, k], *true[:, k + 1], ANGLES) for k in range(199)])
    stacks = coefficients.T @ ricker(TIME.values - (np.arange(199)[:, None] + 0.5) * TIME.d, 45)
    return true, gaussian_filter1d(true, 8), stacks


def test_the_operator_is_pylops_and_has_its_adjoint():
    rng = np.random.default_rng(0)
    parameters, traces, ratio = (
        rng.standard_normal((1, 3, 200)),
        rng.standard_normal((1, 4, 200)),
        rng.uniform(0.3, 0.5, 200),
    )
    ours = Forward(ANGLES, WAVELET, 200)
    theirs = PrestackLinearModelling(WAVELET, ANGLES, ratio, 200, linearization="fatti", explicit=True)
    np.testing.assert_allclose(
        ours(parameters, ratio[None] ** 2).ravel(), np.ravel(theirs @ parameters.ravel()), atol=1e-9
    )
    np.testing.assert_allclose(
        ours.adjoint(traces, ratio[None] ** 2).ravel(), np.ravel(theirs.H @ traces.ravel()), atol=1e-9
    )


def test_inversion_improves_on_the_initial_model():
    true, initial, stacks = earth()
    found = invert_angles(stacks, ANGLES, *initial, WAVELET, snr=30)
    for k, most in ((0, 0.5), (1, 0.6)):
        assert np.std(found[k] - true[k] * true[2]) < most * np.std(initial[k] * initial[2] - true[k] * true[2])


def test_layouts_units_and_an_estimated_wavelet(sh):
    true, initial, stacks = earth()
    across, angles = Axis(5, 0.0, 10.0, "X", "m"), Axis(4, 5.0, 10.0, "Angle")
    gathers = np.tile(1000 * stacks, (5, 1, 1))
    gathers[3] = 0
    write_rsf("first.rsf", gathers, [TIME, angles, across])
    write_rsf("last.rsf", gathers.swapaxes(0, 1), [TIME, across, angles])
    for k in range(4):
        write_rsf(f"s{k}.rsf", gathers[:, k], [TIME, across])
    for name, values, exact, unit in zip(("vp", "vs", "rho"), initial, true, ("km/s", "km/s", "g/cc"), strict=True):
        write_rsf(f"{name}.rsf", np.tile(values / 1000, (5, 1)), [TIME, across], {"unit": unit})
        write_rsf(f"true_{name}.rsf", exact, [TIME])
    write_rsf("w.rsf", 1000 * WAVELET, [Axis(51, -0.05, 0.002)])
    expected = invert_angles(stacks, ANGLES, *initial, WAVELET).p
    for source in ("first.rsf", "last.rsf", "s0.rsf stacks=s1.rsf,s2.rsf,s3.rsf angles=5,15,25,35"):
        assert "1 of 5" in sh(f"sfavoinv vp=vp.rsf vs=vs.rsf rho=rho.rsf wavelet=w.rsf < {source} > ip.rsf").stderr
        np.testing.assert_allclose(read_rsf("ip.rsf").data, [expected] * 3 + [np.nan * expected, expected], 1e-4)
    sh("sfavoinv < first.rsf vp=true_vp.rsf vs=true_vs.rsf rho=true_rho.rsf waveletout=e.rsf > ip.rsf")
    estimated = read_rsf("e.rsf").data
    assert np.corrcoef(estimated, WAVELET)[0, 1] > 0.9 and estimated.max() == pytest.approx(1000, rel=0.3)
    write_rsf("unit.rsf", WAVELET, [Axis(51, -0.05, 0.002)])
    sh.refuses("sfavoinv < first.rsf vp=vp.rsf vs=vs.rsf rho=rho.rsf wavelet=unit.rsf > ip.rsf", "scale the wavelet")
    sh.refuses("sfavoinv < s0.rsf vp=vp.rsf vs=vs.rsf rho=rho.rsf > ip.rsf", "angles=")


def test_the_program_equals_the_functions(sh):
    true, _, stacks = earth()
    write_rsf("stacks.rsf", stacks, [TIME, Axis(4, 5.0, 10.0, "Angle")])
    for name, values in zip(("vp", "vs", "rho"), true, strict=True):
        write_rsf(f"{name}.rsf", values, [TIME])
    sh(
        "sfavoinv < stacks.rsf vp=vp.rsf vs=vs.rsf rho=rho.rsf length=0.06 snr=26 spreads=0.03,0.1,0.02 "
        "waveletout=w.rsf isout=s.rsf rhoout=density.rsf > p.rsf"
    )
    wavelet = estimate_wavelet(stacks, TIME, ANGLES, *true, length=0.06)
    np.testing.assert_allclose(read_rsf("w.rsf").data, wavelet, atol=1e-4)
    found = invert_angles(stacks, ANGLES, *true, wavelet, snr=26, spreads=(0.03, 0.1, 0.02))
    for name, values in found._asdict().items():
        np.testing.assert_allclose(read_rsf(f"{name}.rsf").data, values, rtol=1e-4)


def test_a_tied_wavelet_has_the_polarity_of_the_data():
    true, _, stacks = earth()
    wavelet = estimate_wavelet(-50 * stacks, TIME, ANGLES, *true)
    assert wavelet[25] == pytest.approx(-50, rel=0.3)


def test_the_wavelet_of_white_reflectivity_of_a_stated_size():
    reflectivity = 0.05 * np.random.default_rng(0).standard_normal((100, 1, TIME.n))
    stacks = convolve1d(reflectivity, 7 * WAVELET, mode="wrap")
    with pytest.warns(QscatterWarning, match="too smooth"):
        wavelet = estimate_wavelet(stacks, TIME, [10], 2400, 1100, 2100, reflectivity=0.05)
    np.testing.assert_allclose(wavelet, 7 * WAVELET, atol=0.35)


def test_the_result_is_the_gaussian_posterior_mean():
    """Against the dense solution m0 + C G' (G C G' + noise^2)^-1 d, with PyLops' G."""
    count = 60
    spreads = np.array([0.04, 0.06, 0.02])
    stacks = earth()[2][:, 70 : 70 + count]
    operator = PrestackLinearModelling(WAVELET, ANGLES, 1100 / 2400, count, linearization="fatti", explicit=True)
    matrix = operator.todense()
    between = np.array([[1, 0.8, 0.7], [0.8, 1, 0.5], [0.7, 0.5, 1]]) * np.outer(spreads, spreads)
    lags = np.abs(np.arange(count)[:, None] - np.arange(count))
    prior = np.kron(between, np.exp(-lags / 4))
    noise = 0.02 * np.linalg.norm(WAVELET) / 10  # 20 dB below reflections of RMS 0.02
    weights = np.linalg.solve(matrix @ prior @ matrix.T + noise**2 * np.eye(stacks.size), stacks.ravel())
    change = (prior @ matrix.T @ weights).reshape(3, count)

    found = invert_angles(stacks, ANGLES, 2400, 1100, 2100, WAVELET, snr=20, spreads=spreads)
    initial = np.array([[2400 * 2100], [1100 * 2100], [2100]])
    np.testing.assert_allclose(np.log(np.array(found) / initial), change, atol=1e-5)


def test_classes_of_another_rock_in_correlated_noise(sh):
    states = np.array([(10, 1, 0), (10, 3, 0), (40, 3, 0), (100, 3, 0), (190, 3, 0), (233, 3, 0.5)]).T
    rock = steam_rock(states[0], states[1], 0.31, 0.1, states[2], model=RockModel(contacts=13, glassy=0.38))
    truth = np.zeros((60, 100), int)
    truth[:, 40:60] = np.arange(60)[:, None] // 10
    noise = np.random.default_rng(0).multivariate_normal(
        [0, 0], [[4e4**2, 0.9 * 4e4 * 12], [0.9 * 4e4 * 12, 144]], truth.shape
    )
    impedance, density = (
        (v - v[0])[truth] + noise[..., k] for k, v in enumerate((rock.vp * rock.density, rock.density))
    )
    found = classify(impedance, density, steam_template())
    recalls = [np.mean(found.classes[truth == k] == k) for k in range(6)]
    assert np.mean(recalls) >= 0.75 and recalls[0] >= 0.97
    np.testing.assert_allclose(found.probabilities.sum(0), 1, 1e-5)
    blind = classify(impedance, density, steam_template(), noise=np.diag([4e4, 12]) ** 2).classes
    assert recalls[1] > np.mean(blind[truth == 1] == 1) + 0.2
    axes = [Axis(100, 0.0, 0.002, "Time", "s"), Axis(60)]
    write_rsf("dip.rsf", impedance, axes)
    write_rsf("drho.rsf", density / 1000, axes, {"unit": "g/cm3"})
    sh(
        "sfsteamclass < dip.rsf rho=drho.rsf probability=p.rsf horizon=0.09 below=0.01 slice=m.rsf "
        "crossplot=x.png > c.rsf"
    )
    assert np.mean(read_rsf("c.rsf").data == found.classes) > 0.999
    np.testing.assert_array_equal(read_rsf("m.rsf").data, read_rsf("p.rsf").data[..., 50].argmax(1))
