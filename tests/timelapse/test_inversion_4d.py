"""The inversion of two surveys in one call, against the chain of programs and against a slowed layer."""

from pathlib import Path

import numpy as np
import pytest
from pylops.avo.avo import zoeppritz_pp
from scipy.ndimage import gaussian_filter1d

from closed_forms import ricker
from qscatter import Axis, QscatterError, QscatterWarning, invert_4d, invert_angles, read_rsf, write_rsf
from qscatter.figures.model_update import draw_update
from qscatter.rocks.template import UNITS
from qscatter.timelapse.inversion_4d import template_updater

TIME = Axis(160, 0.1, 0.002, "Time", "s")
MILLISECONDS = Axis(160, 100.0, 2.0, "Time", "ms")
ANGLE = Axis(2, 8.0, 16.0, "Angle", "degrees")
ACROSS = Axis(8, 0.0, 10.0, "X", "m")
WAVELET = ricker(np.arange(-25, 26) * TIME.d, 45)
RESERVOIR = slice(60, 90)
ZONE = {"top": 0.22, "base": 0.28}
STRAIN = 0.2
DENSITY_CHANGE = -80.0


def one_rock_template():
    """A rock that loses 80 kg/m3 by a strain of 0.2, and keeps its Vp/Vs."""
    steps = np.linspace(0, 1, 11)[None]
    blank = {name: np.zeros_like(steps) for name in UNITS}
    return blank | {"VP": 2400 / (1 + 2 * STRAIN * steps), "DRHO": 2 * DENSITY_CHANGE * steps, "A": np.ones_like(steps)}


def write_template(path):
    template = one_rock_template()
    write_rsf(
        path,
        np.concatenate(list(template.values())),
        [Axis(11, label="Step"), Axis(len(template), label="Curve")],
        {"curves": ",".join(template)},
    )


def angle_stacks(earth, intervals):
    coefficients = np.array([zoeppritz_pp(*earth[:, k], *earth[:, k + 1], ANGLE.values) for k in range(TIME.n - 1)])
    times = TIME.o - TIME.d / 2 + np.cumsum(intervals)[:-1]
    return coefficients.T @ ricker(TIME.values - times[:, None], 45)


@pytest.fixture(scope="module")
def surveys():
    """Both surveys as (x, angle, time), one trace of a smooth model, and the true change of impedance."""
    rng = np.random.default_rng(0)
    beds = np.repeat(rng.standard_normal(TIME.n // 4), 4)
    cold = np.array([[2400], [1050], [2100]]) * np.exp(np.outer([0.04, 0.05, 0.012], beds))
    hot = cold.copy()
    hot[:2, RESERVOIR] /= 1 + STRAIN
    hot[2, RESERVOIR] += DENSITY_CHANGE
    intervals = np.full(TIME.n, TIME.d)
    noise = 0.001 * rng.standard_normal((2, ACROSS.n, ANGLE.n, TIME.n))
    baseline = angle_stacks(cold, intervals) + noise[0]
    monitor = angle_stacks(hot, intervals * cold[0] / hot[0]) + noise[1]
    return baseline, monitor, gaussian_filter1d(cold, 8), hot[0] * hot[2] - cold[0] * cold[2]


def test_a_slowed_layer_is_recovered(surveys):
    baseline, monitor, model, truth = surveys
    found = invert_4d(
        baseline, monitor, TIME, ANGLE.values, *model, wavelet=WAVELET, template=one_rock_template(), **ZONE
    )
    assert found.shift[:, 110].mean() == pytest.approx(STRAIN * 0.06, abs=0.0005)
    assert found.p_change[:, RESERVOIR].mean() == pytest.approx(truth[RESERVOIR].mean(), rel=0.1)
    assert found.density_change[:, RESERVOIR].mean() == pytest.approx(DENSITY_CHANGE, rel=0.25)
    # The control inverts both surveys from the baseline's model.
    before, after = (invert_angles(stacks, ANGLE.values, *model, WAVELET).p for stacks in (baseline, monitor))
    assert abs((after - before)[:, RESERVOIR].mean()) < 0.6 * abs(truth[RESERVOIR].mean())


def test_the_program_equals_the_chain_and_the_function(sh, surveys):
    """In milliseconds, with a one-trace model, an estimated wavelet and a dead trace."""
    baseline, monitor, model, _ = surveys
    monitor = monitor.copy()
    monitor[3] = 0
    for name, stacks in {"base": baseline, "monitor": monitor}.items():
        write_rsf(f"{name}.rsf", stacks, [MILLISECONDS, ANGLE, ACROSS])
        write_rsf(f"{name}_full.rsf", stacks.mean(1), [MILLISECONDS, ACROSS])
        write_rsf(f"{name}_near.rsf", stacks[:, 0], [MILLISECONDS, ACROSS])
        write_rsf(f"{name}_far.rsf", stacks[:, 1], [MILLISECONDS, ACROSS])
    for name, values in zip(("vp", "vs", "rho"), model, strict=True):
        write_rsf(f"{name}.rsf", values, [MILLISECONDS])
    write_template("template.rsf")
    sh(
        """set -e
        sfwarp4d < base_full.rsf monitor=monitor_full.rsf top=220 base=280 > shift.rsf
        sfmodelupdate < vp.rsf shift=shift.rsf vs=vs.rsf rho=rho.rsf template=template.rsf scaling=template \\
            vsout=new_vs.rsf rhoout=new_rho.rsf crossplot=chain.svg > new_vp.rsf
        sfavoinv < base.rsf vp=vp.rsf vs=vs.rsf rho=rho.rsf waveletout=w.rsf rhoout=base_rho.rsf > base_ip.rsf
        for name in vp vs rho; do sfwarp4d < new_$name.rsf shift=shift.rsf inverse=y linear=y > late_$name.rsf; done
        sfavoinv < monitor.rsf vp=late_vp.rsf vs=late_vs.rsf rho=late_rho.rsf wavelet=w.rsf rhoout=late.rsf |
            sfwarp4d shift=shift.rsf linear=y > monitor_ip.rsf
        sfwarp4d < late.rsf shift=shift.rsf linear=y > monitor_rho.rsf"""
    )
    shared = "sfinvert4d vp=vp.rsf vs=vs.rsf rho=rho.rsf template=template.rsf top=220 base=280"
    files = "< base_near.rsf stacks=base_far.rsf angles=8,24 monitor=monitor_near.rsf"
    outputs = "rhoout=drho.rsf shiftout=delay.rsf baseip=ip.rsf crossplot=one.svg > dip.rsf"
    assert "1 of 8 traces" in sh(f"{shared} {files},monitor_far.rsf {outputs}").stderr
    sh.refuses(f"{shared} {files} > bad.rsf", "as many files")

    def samples(name):
        return read_rsf(f"{name}.rsf").data

    assert np.isnan(samples("dip")).any(1).tolist() == [k == 3 for k in range(8)]
    np.testing.assert_allclose(samples("delay"), samples("shift"), atol=1e-3)
    np.testing.assert_allclose(samples("ip"), samples("base_ip"), rtol=1e-5)
    np.testing.assert_allclose(samples("dip"), samples("monitor_ip") - samples("base_ip"), atol=2000)
    np.testing.assert_allclose(samples("drho"), samples("monitor_rho") - samples("base_rho"), atol=0.5)
    assert Path("one.svg").read_bytes() == Path("chain.svg").read_bytes()

    with pytest.warns(QscatterWarning):
        found = invert_4d(read_rsf("base.rsf"), read_rsf("monitor.rsf"), *model, template=one_rock_template(), **ZONE)
    np.testing.assert_allclose(found.p_change.data, samples("dip"), atol=2000)
    np.testing.assert_allclose(found.wavelet.data, samples("w"), atol=1e-4)


def test_surveys_on_different_scales_and_an_open_reservoir_are_reported(surveys):
    baseline, monitor, model, _ = surveys
    given = {"wavelet": WAVELET, "template": one_rock_template()}
    with pytest.warns(QscatterWarning, match="times the baseline's"):
        invert_4d(baseline, 0.3 * monitor, TIME, ANGLE.values, *model, **given, **ZONE)
    with pytest.warns(QscatterWarning, match="top= and base="):
        invert_4d(baseline, monitor, TIME, ANGLE.values, *model, **given)


def test_a_wavelet_of_the_wrong_scale_is_noticed(surveys):
    baseline, _, model, _ = surveys
    with pytest.warns(QscatterWarning, match="too weak"):
        invert_angles(baseline, ANGLE.values, *model, WAVELET / 8)
    with pytest.warns(QscatterWarning, match="too strong"):
        invert_angles(baseline, ANGLE.values, *model, WAVELET * 100)
    # One bright event leaves the RMS of the data plausible.
    bright = np.tile(2 * ricker(TIME.values - 0.25, 20), (ANGLE.n, 1))
    with pytest.raises(QscatterError, match="too weak"):
        invert_angles(bright, ANGLE.values, *model, WAVELET)


@pytest.mark.filterwarnings("error::qscatter.QscatterWarning")
@pytest.mark.parametrize("gain", [0.5, 1, 2])
def test_a_wavelet_of_about_the_right_scale_passes(surveys, gain):
    baseline, _, model, _ = surveys
    assert np.isfinite(invert_angles(baseline, ANGLE.values, *model, gain * WAVELET).p).all()


def test_the_crossplots_draw_the_linear_rule():
    shift = 0.1 * (TIME.values - TIME.o)[None]
    template = one_rock_template()
    upper, lower, _ = draw_update(template, template_updater(TIME, template, "linear", [shift])).axes
    strain, density_change = upper.lines[0].get_data()
    np.testing.assert_allclose(density_change, 2 * DENSITY_CHANGE * np.minimum(strain / 0.1, 1), atol=1e-6)
    np.testing.assert_allclose(upper.collections[0].get_offsets()[-1], [2 * STRAIN, 2 * DENSITY_CHANGE])
    np.testing.assert_allclose(lower.lines[0].get_ydata(), 1)
