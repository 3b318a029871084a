"""Q against time from stacks of thin beds, whose loss comes from an independent constant-Q filter."""

from functools import cache

import numpy as np
import pytest

import qscatter as qs
from closed_forms import arrivals
from lossy_stacks import noisy, reflection_responses, thin_beds
from qscatter import Axis, QscatterError, QscatterWarning, q_against_time

TIME = Axis(750, 0.0, 0.002, "Time", "s")
TIMES = TIME.values
LOSSLESS = 1e9
MIDDLE = TIME.n // 2

pytestmark = pytest.mark.filterwarnings("ignore::qscatter.QscatterWarning")


@cache
def responses(upper, lower=None, boundary=0.7):
    return reflection_responses(np.where(boundary > TIMES, upper, lower or upper), TIME.d, 40)


def stack(seed, *q, traces=128, reach=6):
    rng = np.random.default_rng(seed)
    return noisy(rng, thin_beds(rng, traces, TIME.n, reach) @ responses(*q))


@pytest.mark.parametrize("q", [40, 80, 120])
def test_constant_q_among_thin_beds_at_20_db(q):
    result = q_against_time(stack(q, q), TIME)
    assert np.abs(result.q / q - 1).max() < 0.25
    assert (np.abs(result.q - q) < result.error).all()
    assert result.loss_error[MIDDLE] < 0.3 / q


def test_a_lossless_twin_shows_no_loss_and_still_gives_a_usable_q():
    with pytest.warns(QscatterWarning, match="whitened"):
        result = q_against_time(stack(120, LOSSLESS), TIME)
    assert (np.abs(result.loss) < result.loss_error).all()
    assert 400 < result.q.min() <= result.q.max() <= 1000
    assert result.error.min() > 100


def test_layers_that_are_given_and_layers_that_are_found():
    traces = stack(1, 40, 120, traces=256)
    for times in ([0.7], []):
        result = q_against_time(traces, TIME, times=times)
        samples = [150, 550]
        np.testing.assert_allclose(result.q[samples], [40, 120], rtol=0.25)
        assert (np.abs(result.q[samples] - [40, 120]) < result.error[samples]).all()


@pytest.mark.parametrize(
    ("reach", "times", "measured_within", "measured_cover"),
    [(10, [0.6, 1.2], 0.96, 0.96), (10, [], 0.76, 0.96), (None, [0.6, 1.2], 0.55, 0.97), (None, [], 0.38, 0.80)],
    ids=["changing beds, layers given", "changing beds", "flat beds, layers given", "flat beds"],
)
def test_three_layers_miss_the_target_by_no_more_than_was_measured(reach, times, measured_within, measured_cover):
    """The target is every time within 25%. The deepest layer loses too little, in too narrow a band, for that."""
    time = Axis(1000, 0.0, 0.002, "Time", "s")
    q = np.array([40.0, 80.0, 120.0])[np.searchsorted([0.6, 1.2], time.values, side="right")]
    response = reflection_responses(q, time.d, 40)
    within = []
    covered = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        result = q_against_time(noisy(rng, thin_beds(rng, 200, time.n, reach) @ response), time, times=times)
        within.append(np.abs(result.q / q - 1) < 0.25)
        covered.append(np.abs(result.loss - 1 / q) < result.loss_error)
    print(f"MISS: {np.mean(within):.0%} of the times are within 25%; the bars cover {np.mean(covered):.0%}")
    assert np.mean(within) > measured_within - 0.03
    assert np.mean(covered) > measured_cover - 0.03


def test_flat_beds_keep_a_wide_bar_that_covers():
    flat = [q_against_time(stack(seed, 60, traces=32, reach=None), TIME, times=[0.7]) for seed in range(20)]
    misses = np.array([np.abs(result.loss - 1 / 60) / result.loss_error for result in flat])[:, [0, -1]]
    assert np.mean(misses < 1) >= 0.85
    assert np.mean(misses < 1 / np.sqrt(32)) < 0.5  # A bar that shrank with the traces would fail.
    many = q_against_time(stack(0, 60, reach=None), TIME).loss_error[MIDDLE]
    assert many > 2 * q_against_time(stack(0, 60), TIME).loss_error[MIDDLE]


def test_gain_mutes_dead_traces_a_filter_and_a_late_start_do_no_harm():
    traces = stack(2, 60)
    wavelet = np.interp(np.fft.rfftfreq(TIME.n, TIME.d), [5, 15, 35, 90, 120], [0, 1, 0.4, 2, 0])
    traces = np.fft.irfft(np.fft.rfft(traces) * wavelet) * (0.1 + TIMES) ** 2
    traces *= np.linspace(0.1, 0.5, len(traces))[:, None] < TIMES
    traces[5] = 0
    traces[40, 300] = np.nan
    traces[70] *= 1000
    result = q_against_time(traces.reshape(4, 32, -1)[..., 50:], Axis(700, 100.0, 2.0, "Time", "ms"))
    assert result.q[MIDDLE] == pytest.approx(60, rel=0.25)
    assert abs(result.q[MIDDLE] - 60) < result.error[MIDDLE]


def test_a_vsp_takes_out_the_stacks_bias_and_brings_its_error():
    """Thin beds add 0.008 to the stack's 1/Q at all times. The VSP sees the upper layer alone."""
    traces = stack(3, 1 / (1 / 50 + 0.008), 1 / (1 / 100 + 0.008), traces=256)
    well = {"vsp": np.full(20, 50.0), "vsp_times": np.linspace(0.15, 0.65, 20), "times": [0.7]}
    alone = q_against_time(traces, TIME, times=[0.7])
    tied = q_against_time(traces, TIME, vsp_error=np.full(20, 2.0), **well)
    loose = q_against_time(traces, TIME, vsp_error=np.full(20, 15.0), **well)
    assert alone.q[-1] < 70
    np.testing.assert_allclose(tied.q[[0, -1]], [50, 100], rtol=0.25)
    assert abs(tied.q[-1] - 100) < tied.error[-1]
    assert tied.bias == pytest.approx(0.008, abs=0.003)
    assert loose.loss_error[0] == pytest.approx(15 / 50**2, rel=0.05)
    assert loose.loss_error[-1] > tied.loss_error[-1]


def test_sfqtime_equals_its_function_with_a_horizon_and_a_vsp(sh):
    rng = np.random.default_rng(4)
    picks = np.repeat([0.6, 0.65, 0.7, 0.75], 32)
    beds = thin_beds(rng, len(picks), TIME.n, 4)
    traces = noisy(rng, np.array([row @ responses(40, 100, pick) for row, pick in zip(beds, picks, strict=True)]))
    picks[3] = np.nan
    line = Axis(len(picks), 0.0, 10.0, "X", "m")
    qs.write_rsf("stack.rsf", traces, [Axis(TIME.n, 0.0, 2.0, "Time", "ms"), line])
    qs.write_rsf("top.rsf", qs.Dataset(1000 * picks, (line,), {"unit": "ms"}))
    depths = Axis(30, 150.0, 15.0, "Depth", "m")
    one_way = depths.values[:, None] / 2000
    records = noisy(rng, arrivals(500, 0.001, 60, one_way, 1.0, one_way / 40), 50)
    well = qs.interval_q(qs.Dataset(records, (Axis(500, 0.0, 0.001, "Time", "s"), depths), {}), layers=[370])
    qs.write_rsf("vsp.rsf", well.q)
    qs.write_rsf("bar.rsf", well.error)

    run = sh("sfqtime < stack.rsf times=top.rsf vsp=vsp.rsf vsperror=bar.rsf error=e.rsf loss=l.rsf fig=q.png > q.rsf")
    assert "1 of 128 traces lack a pick" in run.stderr
    saved = {name: qs.read_rsf(f"{name}.rsf") for name in ("stack", "top", "vsp", "bar", "q", "e", "l")}
    result = q_against_time(saved["stack"], times=[saved["top"]], vsp=saved["vsp"], vsp_error=saved["bar"])
    for name, field in (("q", result.q), ("e", result.error), ("l", result.loss)):
        np.testing.assert_allclose(saved[name].data, field.data, rtol=1e-3)
    np.testing.assert_allclose(saved["q"].data[[0, -1], 340], [100, 40], rtol=0.25)
    sh("sfinverseq < stack.rsf q=q.rsf adaptive=y > sharp.rsf")
    expected = qs.inverse_q(
        saved["stack"], result.q, adaptive=True, reference=float(qs.read_rsf("sharp.rsf").header["reference"])
    )
    np.testing.assert_allclose(qs.read_rsf("sharp.rsf").data, expected.data, atol=1e-3 * traces.std())


def test_a_stack_that_was_overcompensated_is_called_out():
    with pytest.warns(QscatterWarning, match="gains high frequencies"):
        q_against_time(qs.inverse_q(stack(5, LOSSLESS), TIME, 200, adaptive=True), TIME)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"times": [0.9, 0.5]}, "shallowest"),
        ({"times": [3.0]}, "layer 2"),
        ({"times": [np.zeros(5)]}, "horizon shaped"),
        ({"tmin": 1.45}, "tmin="),
        ({"fmin": 200.0}, "above the noise"),
        ({"vsp": [50, 50]}, "vsp_times"),
        ({"vsp": [50, 50], "vsp_times": [2, 3]}, "in common"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(QscatterError, match=cause):
        q_against_time(stack(0, 60, traces=16), TIME, **options)


@pytest.mark.parametrize("traces", [1, 32])
def test_noise_alone_has_no_q(traces):
    with pytest.raises(QscatterError, match="above the noise"):
        q_against_time(np.random.default_rng(0).normal(size=(traces, TIME.n)), TIME)
