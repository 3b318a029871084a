"""The model update against exact traveltimes, and against a template small enough to work by hand."""

import numpy as np
import pytest

from qscatter import Axis, QscatterError, read_rsf, update_model, write_rsf

SAMPLES = np.arange(500.0)
TIME = Axis(500, 0.0, 0.002, "Time", "s")
# Two rocks, at strains of 0, 0.25 and 1. The mean rock loses 20 and then 200 kg/m3, and has A of 1.25 and then 0.8.
TEMPLATE = {
    "VP": np.array([[2500.0, 2000, 1250], [3000, 2400, 1500]]),
    "DRHO": np.array([[0.0, -10, -150], [0, -30, -250]]),
    "A": np.array([[1.0, 1.2, 0.7], [1, 1.3, 0.9]]),
}


def slowed():
    """A baseline, a monitor whose reservoir is slower, and the exact PP and PS shifts."""
    vp, inside = 2000 + SAMPLES, (SAMPLES >= 200) & (SAMPLES < 240)
    vs, new_vp, new_vs = vp / 2.2, vp * (1 - 0.2 * inside), vp / 2.2 * (1 - 0.35 * inside)
    thickness = vp * TIME.d / 2
    pp, ps = 2 * (1 / new_vp - 1 / vp), 1 / new_vp + 1 / new_vs - 1 / vp - 1 / vs
    return vp, vs, new_vp, new_vs, np.cumsum(thickness * pp), np.cumsum(thickness * ps)


AWAY = np.r_[:198, 202:238, 242:500]


def test_update_equations():
    vp, vs, new_vp, new_vs, pp, ps = slowed()
    spiked = pp + 0.004 * (SAMPLES == 499)
    model = update_model(spiked, TIME, vp, vs, 2100 + 0 * vp, drhomax=-150, amax=0.8 / 0.65)
    np.testing.assert_allclose(
        np.array(model)[:, AWAY[:-2]], np.array([new_vp, new_vs, 2100 - 150 * (new_vp < vp)])[:, AWAY[:-2]], 0.005
    )
    np.testing.assert_allclose(update_model(pp, TIME, vp, vs, ps_shift=ps).vs[AWAY], new_vs[AWAY], 0.005)


def test_update_program(sh):
    vp, vs, new_vp, new_vs, pp, ps = slowed()
    for name, values, unit in (
        ("vp", vp / 1000, "km/s"),
        ("vs", vs, "m/s"),
        ("s", 1000 * pp, "ms"),
        ("zero", 0 * pp, "s"),
    ):
        write_rsf(f"{name}.rsf", values, [TIME], {"unit": unit})
    ps_time = Axis(900, 0.0, 0.002)
    write_rsf("ps.rsf", np.interp(ps_time.values, 1.6 * TIME.values, ps), [ps_time])
    command = "sfmodelupdate < vp.rsf vs=vs.rsf rho=2.1 vsout=vs2.rsf rhoout=rho2.rsf"
    sh(f"sfsteamrock > t.rsf; {command} shift=s.rsf template=t.rsf psshift=ps.rsf psdomain=ps > vp2.rsf")
    np.testing.assert_allclose(1000 * read_rsf("vp2.rsf").data[AWAY], new_vp[AWAY], 0.005)
    np.testing.assert_allclose(read_rsf("vs2.rsf").data[AWAY], new_vs[AWAY], 0.005)
    assert read_rsf("rho2.rsf").data[220] == pytest.approx(
        2.1 + float(read_rsf("t.rsf").header["drhomax"]) / 1000, rel=1e-3
    )
    for scaling in ("linear", "template"):
        sh(f"{command} shift=zero.rsf template=t.rsf scaling={scaling} > vp2.rsf")
        np.testing.assert_allclose(
            [read_rsf(f"{n}2.rsf").data for n in ("vp", "vs", "rho")], [vp / 1000, vs, 2.1 + 0 * vp], 1e-6
        )


@pytest.mark.parametrize(("strain", "density", "a"), [(0.125, 2090, 1.125), (0.25, 2080, 1.25), (1.0, 1900, 0.8)])
def test_density_and_vs_follow_the_template(strain, density, a):
    model = update_model(strain * TIME.values, TIME, 2400, 1000, 2100, template=TEMPLATE)
    np.testing.assert_allclose(model.density, density)
    np.testing.assert_allclose(model.vp / model.vs, 2.4 * a)


def test_linear_scaling_takes_the_last_step_of_the_template():
    options = {"template": TEMPLATE, "scaling": "linear", "emax": 0.5, "amax": None}
    model = update_model(0.25 * TIME.values, TIME, 2400, 1000, 2100, drhomax=None, **options)
    np.testing.assert_allclose(model.density, 2000)
    np.testing.assert_allclose(model.vs, 1000 * 1.125 / 1.25)
    np.testing.assert_allclose(update_model(0.25 * TIME.values, TIME, 2400, 1000, 2100, **options).density, 2100)


def test_by_default_the_function_keeps_density_and_vp_over_vs():
    model = update_model(0.25 * TIME.values, TIME, 2400, 1000, 2100)
    np.testing.assert_allclose(np.array(model).T, np.tile([1920, 800, 2100], (TIME.n, 1)))
    with pytest.raises(QscatterError, match="scaling"):
        update_model(0 * TIME.values, TIME, 2400, scaling="curved")


def test_the_program_equals_the_function(sh):
    vp, vs, _, _, pp, ps = slowed()
    ps_time = Axis(900, 0.0, 0.002)
    ps_shift = np.interp(ps_time.values, 1.6 * TIME.values, ps)
    for name, values in (("vp", vp), ("vs", vs), ("s", pp)):
        write_rsf(f"{name}.rsf", values, [TIME])
    write_rsf("ps.rsf", ps_shift, [ps_time])
    cases = {
        "": {"drhomax": None, "amax": None, "scaling": "linear"},
        "scaling=template": {"scaling": "template"},
        "drhomax=-90 emax=0.4 psshift=ps.rsf psdomain=ps": {
            "drhomax": -90,
            "emax": 0.4,
            "ps_shift": ps_shift,
            "ps_time": ps_time,
        },
    }
    for words, options in cases.items():
        sh(f"sfmodelupdate < vp.rsf shift=s.rsf vs=vs.rsf rho=2100 vsout=b.rsf rhoout=c.rsf {words} > a.rsf")
        written = [read_rsf(f"{name}.rsf").data for name in "abc"]
        np.testing.assert_allclose(written, update_model(pp, TIME, vp, vs, 2100, **options), rtol=1e-5)
        assert written[2][220] < 2095, "heated rock is lighter"
