"""Initial models, against an earth whose layers are a closed form."""

import numpy as np
import pytest

import qscatter as qs

pytestmark = pytest.mark.filterwarnings("error::qscatter.QscatterWarning")
TIME = qs.Axis(300, 0.2, 0.002, "Time", "s")
LINE = qs.Axis(21, 1000, 10, "Distance", "m")
TOP = np.linspace(0.35, 0.45, LINE.n)
BASE = np.linspace(0.55, 0.75, LINE.n)
STACK = np.zeros((LINE.n, TIME.n), np.float32)
TIMES = np.arange(0, 1.1, 2e-4)  # of the logs' samples


def true_vp(times, trace):
    """A smooth slow layer between the horizons."""
    share = np.clip((times - TOP[trace]) / (BASE[trace] - TOP[trace]), 0, 1)
    return 2600 * np.exp(-0.2 * np.sin(np.pi * share) ** 2)


def logs_at(trace, factor=1.0):
    """With beds at 60 Hz, which the model must not keep."""
    vp = factor * true_vp(TIMES, trace) * np.exp(0.1 * np.sin(2 * np.pi * 60 * TIMES))
    return {"VP": vp, "VS": vp / 2.2, "RHO": 0.85 * vp}


def test_logs_follow_the_horizons_and_lose_their_thin_beds():
    truth = np.array([true_vp(TIME.values, trace) for trace in range(LINE.n)])
    model = qs.log_model(STACK, TIME, [logs_at(3)], [TIMES], at=[[1030]], axes=[LINE], horizons=[BASE, TOP])
    np.testing.assert_allclose(model.vp, truth, rtol=0.01)
    np.testing.assert_allclose(model.vs, truth / 2.2, rtol=0.01)
    np.testing.assert_allclose(model.density, 0.85 * truth, rtol=0.01)
    flat = qs.log_model(STACK, TIME, [logs_at(3)], [TIMES])
    assert np.abs(flat.vp / truth - 1).max() > 0.1


def test_each_well_is_honoured_and_a_short_one_yields_beyond_its_logs():
    short = np.where(TIMES < 0.5, TIMES, np.nan)
    vp = qs.log_model(STACK, TIME, [logs_at(0), logs_at(0, 1.2)], [TIMES, short], at=[[0], [20]]).vp
    ratio = vp / true_vp(TIME.values, 0)
    np.testing.assert_allclose(ratio[[0, 10, 20], 30], [1, 1.2**0.5, 1.2], rtol=0.01)
    np.testing.assert_allclose(ratio[:, -1], 1, rtol=0.01)


def test_vs_and_density_are_predicted_where_they_are_not_logged():
    vp = np.full(len(TIMES), 3100.0)
    with pytest.warns(qs.QscatterWarning, match="no well has a"):
        model = qs.log_model(STACK[0], TIME, [{"VP": vp}], [TIMES])
    np.testing.assert_allclose(model.vs, 1500, rtol=1e-4)
    np.testing.assert_allclose(model.density, 2313, rtol=1e-3)
    partial = np.where(TIMES < 0.3, 1.0, np.nan)
    model = qs.log_model(STACK[0], TIME, [{"VP": vp, "VS": 1200 * partial, "RHO": 2100 * partial}], [TIMES])
    np.testing.assert_allclose(model.vs, 1200, rtol=1e-4)
    np.testing.assert_allclose(model.density, 2100, rtol=1e-4)


def test_a_missing_pick_blanks_its_trace_alone():
    top = np.where(np.arange(LINE.n) == 7, np.nan, TOP)
    with pytest.warns(qs.QscatterWarning, match="1 of 21 traces lack a pick"):
        vp = qs.log_model(STACK, TIME, [logs_at(3)], [TIMES], at=[[3]], horizons=[top, BASE]).vp
    assert (np.isnan(vp) == np.isnan(top)[:, None]).all()


@pytest.mark.parametrize(
    ("cause", "times", "options"),
    [
        ("outside the survey", TIMES, {"at": [[21]]}),
        ("miss the traces' times", TIMES + 1, {}),
        ("miss the horizons", TIMES / 4, {"at": [[3]], "horizons": [TOP, BASE]}),
        ("give at=", TIMES, {"horizons": [TOP]}),
        ("Nyquist", TIMES, {"cutoff": 300}),
    ],
)
def test_refusals(cause, times, options):
    with pytest.raises(qs.QscatterError, match=cause):
        qs.log_model(STACK, TIME, [logs_at(3)], [times], **options)


def test_the_program_equals_the_function_on_angle_stacks_in_ms(sh):
    in_ms = TIME.to("ms")
    qs.write_rsf("stack.rsf", STACK, [in_ms, LINE])
    qs.write_rsf("stacks.rsf", np.zeros((LINE.n, 3, TIME.n)), [in_ms, qs.Axis(3, 5, 10, "Angle", "deg"), LINE])
    depth = qs.Axis(len(TIMES), 0, 0.25, "Depth", "m")
    keys = {"curves": "VP,VS,RHOB", "units": "m/s,m/s,kg/m3"}
    qs.write_rsf("logs.rsf", np.array(list(logs_at(3).values())), [depth, qs.Axis(3, label="Curve")], keys)
    qs.write_rsf("tie.rsf", 1e3 * TIMES, [depth], {"unit": "ms", "well_at": "1030"})
    qs.write_rsf("top.rsf", 1e3 * TOP, [LINE], {"unit": "ms"})
    sh("sflogmodel < stacks.rsf logs=logs.rsf ties=tie.rsf horizons=top.rsf,700 vsout=vs.rsf rhoout=rho.rsf > vp.rsf")
    read = qs.read_rsf
    model = qs.log_model(read("stack.rsf"), [read("logs.rsf")], [read("tie.rsf")], horizons=[read("top.rsf"), 0.7])
    for name, expected in zip(("vp", "vs", "rho"), model, strict=True):
        np.testing.assert_allclose(read(f"{name}.rsf").data, expected.data, rtol=1e-3)
    np.testing.assert_allclose(read("vp.rsf").data[3], true_vp(TIME.values, 3), rtol=0.01)
