"""The VSP chain against closed forms, and on the SAFOD shot."""

from pathlib import Path

import numpy as np
import pytest

from closed_forms import arrivals, layered_times, layered_vsp, ricker
from qscatter import (
    Axis,
    correlate_sweep,
    downgoing_wave,
    interval_q,
    interval_velocity,
    perturb,
    pick_first_arrivals,
    read_rsf,
    rotate_components,
    write_rsf,
)

TOPS = [0, 200, 400, 600, 800, 1000]
V = np.array([1900, 2050, 2300, 2600, 3000, 3300.0])
Q = np.array([30, 25, 45, 70, 120, 90.0])
TIME = Axis(700, 0.0, 0.001, "Time", "s")
LEVELS = Axis(101, 200.0, 10.0, "Depth", "m")
Z = LEVELS.values
MIDDLES = np.arange(10, 100, 20)  # the level in the middle of each layer


def direct(depths=Z, q=Q):
    times = layered_times(depths, TOPS, 1 / V)
    tstars = layered_times(depths, TOPS, 1 / V / q)
    return arrivals(TIME.n, TIME.d, 60, times[:, None], 1.0, tstars[:, None]), times


def with_multiples(roughness, seed=0):
    cells = np.arange(0, 1400, 1.0)
    layer = np.searchsorted(TOPS, cells, "right") - 1
    beds = np.exp(np.repeat(np.random.default_rng(seed).standard_normal(350), 4) * roughness)
    logs = cells + 0.5, V[layer] * beds, (2000 + 60 * layer) * np.sqrt(beds)
    return *layered_vsp(TIME.n, TIME.d, 60, 1.0, *logs[1:], Q[layer], Z.astype(int)), logs


def test_picks_survive_bad_levels_in_any_order():
    rng = np.random.default_rng(0)
    depths = rng.permutation(Z + rng.uniform(-3, 3, len(Z)))
    traces, times = direct(depths)
    traces = perturb(traces, TIME, snr=30, level="peak", coupling=0.5)
    traces[3] = 0
    traces[4] = 50 * rng.standard_normal(TIME.n)
    traces[5, 9] = np.nan
    traces[6] = np.sin(2 * np.pi * 60 * TIME.values)  # Hum.
    traces[7] *= -1  # A reversed geophone is still picked.
    picks = pick_first_arrivals(traces, TIME, depths)
    assert np.flatnonzero(np.isnan(picks)).tolist() == [3, 4, 5, 6]
    assert np.nanmax(np.abs(picks - times)) < 0.6 * TIME.d


def test_velocity_allows_for_the_offset_and_ignores_time_zero():
    np.testing.assert_allclose(interval_velocity(0.03 + np.hypot(Z, 150) / 2400, Z, 150), 2400, 0.005)


def test_velocity_is_exact_in_uniform_rock_from_a_source_further_off_than_the_top_level_is_deep():
    depths = np.arange(100.0, 400, 10)
    np.testing.assert_allclose(interval_velocity(np.hypot(depths, 150) / 2000, depths, 150), 2000, 5e-4)


def test_velocity_allows_for_rays_that_bend():
    """Where v = v0 + k z, rays are circles and the time over a distance r is arccosh(1 + (k r)^2 / (2 v0 v)) / k."""
    velocity = 1800 + 1.2 * Z
    times = np.arccosh(1 + (1.2 * np.hypot(Z, 300)) ** 2 / (2 * 1800 * velocity)) / 1.2
    error = np.abs(interval_velocity(times, Z, 300) / velocity - 1)
    assert error[Z >= 600].max() < 0.01
    # The bending above the top level is only estimated, which costs most where the ray is far from vertical.
    assert error.max() < 0.055


@pytest.mark.parametrize("wave", ["p", "s"])
def test_rotation(wave):
    traces, times = direct()
    turn = np.random.default_rng(0).uniform(0, 2 * np.pi, len(Z))
    tilt = {"p": np.arctan(200 / Z), "s": np.full(len(Z), np.pi / 2)}[wave]
    components = np.array([np.cos(tilt), np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn)])[..., None] * traces
    components += (
        0.003 * np.abs(traces).max(1, keepdims=True) * np.random.default_rng(1).standard_normal(components.shape)
    )
    turned = rotate_components(components, TIME, Z, times, wave)
    assert np.abs((turned.azimuth - np.degrees(turn) + 180) % 360 - 180).max() < 3
    assert np.abs(turned.inclination - np.degrees(tilt)).max() < 3
    assert np.linalg.norm(turned.components[0] - traces) < 0.05 * np.linalg.norm(traces)


@pytest.mark.parametrize("method", ["fk", "median"])
def test_separation_removes_the_upgoing_wave(method):
    down, up, _ = with_multiples(0)
    gains = np.exp(0.3 * np.random.default_rng(0).standard_normal((len(Z), 1)))
    found = downgoing_wave((down + up) * gains, TIME, Z, layered_times(Z, TOPS, 1 / V), method) / gains
    assert np.linalg.norm((found - down)[4:]) < 0.4 * np.linalg.norm(up[4:])


@pytest.mark.parametrize("method", ["weighted", "ratio", "centroid"])
def test_layer_q(method):
    result = interval_q(direct()[0], TIME, Z, layers=TOPS, method=method)
    np.testing.assert_allclose(result.q[MIDDLES], Q[1:], 0.02)
    np.testing.assert_allclose(
        result.cumulative, np.pi * (layered_times(Z, TOPS, 1 / V / Q) - 200 / V[0] / Q[0]), atol=2e-4
    )


def test_smoothing_keeps_a_constant_q_to_the_ends():
    result = interval_q(direct(q=40)[0], TIME, Z)
    np.testing.assert_allclose(np.r_[result.q, result.average[1:]], 40, 0.02)


@pytest.mark.parametrize("separation", [None, ("fk", 9)])
def test_error_bars_cover_the_truth(separation):
    traces = direct()[0]
    covered = []
    for seed in range(60):
        noisy = perturb(traces, TIME, snr=40, level="peak", coupling=0.3, seed=seed)
        picks = pick_first_arrivals(noisy, TIME, Z)
        noisy = downgoing_wave(noisy, TIME, Z, picks, *separation) if separation else noisy
        result = interval_q(noisy, TIME, Z, picks, layers=TOPS, separation=separation)
        covered.append(np.abs(result.q[MIDDLES] - Q[1:]) <= result.error[MIDDLES])
    assert 0.90 <= np.mean(covered) <= 0.98


def test_smoothed_error_bars_match_the_scatter_between_surveys():
    traces, times = direct(q=40)
    results = [interval_q(perturb(traces, TIME, snr=40, level="peak", seed=seed), TIME, Z, times) for seed in range(25)]
    losses = np.array([result.loss for result in results])
    stated = np.mean([result.loss_error for result in results], axis=0)
    # A 95% interval reaches 1.96 standard deviations each way.
    assert np.median(stated / (1.96 * losses.std(0, ddof=1))) == pytest.approx(1, abs=0.25)
    assert 0.88 <= np.mean([np.abs(result.q - 40) <= result.error for result in results]) <= 0.995


@pytest.mark.parametrize("wavelet", [None, ricker(np.arange(-100, 101) * TIME.d, 60)], ids=["top level", "source"])
def test_layer_q_from_a_source_at_an_offset(wavelet):
    """At one velocity the rays are straight, and each layer holds the same share of a ray as of its depth."""
    q = np.array([40, 40, 40, 90, 25, 60.0])
    times = np.hypot(Z, 400) / 2500
    tstars = times * layered_times(Z, TOPS, 1 / q) / Z
    traces = arrivals(TIME.n, TIME.d, 60, times[:, None], 1.0, tstars[:, None])
    allowed_for = interval_q(traces, TIME, Z, times, layers=TOPS, offset=400, wavelet=wavelet)
    ignored = interval_q(traces, TIME, Z, times, layers=TOPS, wavelet=wavelet)
    np.testing.assert_allclose(allowed_for.q[MIDDLES], q[1:], 0.03)
    assert np.abs(ignored.q[MIDDLES] / q[1:] - 1).max() > 0.15


@pytest.mark.parametrize("upgoing", [0, -1, 1])
def test_thin_layering_is_corrected(upgoing):
    down, up, logs = with_multiples(0.08, seed=upgoing + 1)
    plain, corrected = (
        interval_q(down + upgoing * up, TIME, Z, layers=TOPS, logs=given).loss[MIDDLES] - 1 / Q[1:]
        for given in (None, logs)
    )
    assert np.linalg.norm(corrected) < 0.3 * np.linalg.norm(plain)


def test_negative_attenuation_is_reported(sh):
    write_rsf("v.rsf", direct(q=Q * [1, 1, 1, -1, 1, 1])[0], [TIME, LEVELS])
    assert "negative" in sh("sfvspq < v.rsf layers=400,600,800,1000 flag=f.rsf > q.rsf").stderr
    assert read_rsf("q.rsf").data[50] == pytest.approx(-70, rel=0.03)
    assert read_rsf("f.rsf").data[MIDDLES].tolist() == [0, 0, 1, 0, 0]


def test_a_vibrator_survey_against_its_sweep(sh):
    t = np.arange(4000) * TIME.d
    sweep = np.sin(2 * np.pi * (10 * t + 15 * t**2)) * np.clip(np.minimum(t, 4 - t) / 0.4, 0, 1)
    f = np.fft.rfftfreq(8192, TIME.d) + 1e-9
    earth = np.exp(Z[:, None] / 2500 * (-2j * np.pi * f + (-np.pi * f + 2j * f * np.log(f / 60)) / 60))
    write_rsf(
        "raw.rsf", np.fft.irfft(earth * np.fft.rfft(sweep, 8192))[:, :4800], [Axis(4800, 0.0, 1.0, unit="ms"), LEVELS]
    )
    write_rsf("sweep.rsf", sweep, [Axis(4000, 0.0, TIME.d, unit="s")])
    sh("sfvsppick < raw.rsf sweep=sweep.rsf correlated=c.rsf > p.rsf")
    sh("sfvspq < c.rsf picks=p.rsf sweep=sweep.rsf average=a.rsf > q.rsf")
    np.testing.assert_allclose(read_rsf("p.rsf").data, Z / 2.5, atol=0.5)
    np.testing.assert_allclose(np.r_[read_rsf("q.rsf").data, read_rsf("a.rsf").data], 60, 0.1)


def test_three_components_from_segy_with_uneven_depths(sh):
    depths = np.delete(Z, [7, 33, 34])[::-1]
    traces = direct(depths)[0][:, None] * [[0.9], [0.3], [-0.2]]
    headers = np.zeros((len(depths), 3, 91), int)
    headers[..., 12], headers[..., 19], headers[..., 7] = -10 * depths[:, None], -10, [12, 13, 14]
    write_rsf("h.rsf", headers.reshape(-1, 91))
    write_rsf("v.rsf", traces.reshape(-1, TIME.n), [TIME, Axis(3 * len(depths))])
    sh("sftosegy < v.rsf tfile=h.rsf tape=v.sgy; sffromsegy tape=v.sgy tfile=t.rsf > raw.rsf")
    sh("sfvsprotate < raw.rsf tfile=t.rsf | sfvspdown | sfvspq layers=400,600,800,1000 | sftotable table=q.csv")
    table = np.loadtxt("q.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(np.interp(Z[MIDDLES], *table.T), Q[1:], 0.04)


def test_safod_as_it_comes(sh, data):
    Path("shot.rsf").write_text(f'n1=2001 d1=0.00025 n2=80 in="{data}/safod/geo_surv_shot_1"')
    result = sh(
        "sfvsppick < shot.rsf depths=$D/safod/PGSIarray_rec_coords_pos1.txt offset=40 velocity=v.rsf smooth=15 > p.rsf"
    )
    picks = read_rsf("p.rsf").data[::-1]
    velocity = read_rsf("v.rsf").data[::-1]
    assert "reverse order" in result.stderr
    assert np.isnan(picks[[40, 72, 77, 79]]).all() and np.isnan(picks).sum() <= 8
    assert np.nanmedian(velocity[:10]) == pytest.approx(2650, rel=0.06)
    assert np.nanmedian(velocity[55:]) == pytest.approx(5000, rel=0.1)
    sh("sfvspdown < shot.rsf picks=p.rsf | sfvspq picks=p.rsf layers=600 error=e.rsf > q.rsf")
    q = read_rsf("q.rsf").data[-10]
    error = read_rsf("e.rsf").data[-10]
    assert 10 < q < 100 and error > 0.1 * q


def assert_holds(path, expected):
    np.testing.assert_allclose(read_rsf(path).data, expected, rtol=1e-4, atol=1e-6 * np.nanmax(np.abs(expected)))


def noisy_survey():
    """Traces with a dead level, and picks, as RSF would hold them."""
    traces, times = direct()
    traces = perturb(traces, TIME, snr=40, level="peak").astype(np.float32)
    traces[12] = 0
    write_rsf("v.rsf", traces, [TIME, LEVELS])
    write_rsf("p.rsf", times, [LEVELS])
    return traces, times.astype(np.float32)


def test_sfvsppick_equals_its_functions(sh):
    traces, _ = noisy_survey()
    sweep = np.array([1.0, 0.5, -0.2])
    write_rsf("sweep.rsf", sweep, [Axis(3, 0.0, TIME.d, unit="s")])
    sh("sfvsppick < v.rsf sweep=sweep.rsf correlated=c.rsf offset=80 smooth=11 velocity=velocity.rsf > picks.rsf")
    correlated = correlate_sweep(traces, sweep)
    picks = pick_first_arrivals(correlated, Axis(TIME.n - 2, 0.0, TIME.d), Z)
    assert_holds("c.rsf", correlated)
    assert_holds("picks.rsf", picks)
    assert_holds("velocity.rsf", interval_velocity(picks, Z, offset=80, smooth=11))


def test_sfvsprotate_equals_its_function(sh):
    traces, times = noisy_survey()
    noise = 0.01 * np.random.default_rng(0).standard_normal((3, *traces.shape))
    components = np.array([0.8, 0.1, -0.5])[:, None, None] * traces + noise
    write_rsf("three.rsf", components, [TIME, LEVELS, Axis(3)])
    sh("sfvsprotate < three.rsf picks=p.rsf wave=s vertical=2 window=0.05 azimuth=a.rsf > r.rsf")
    turned = rotate_components(components, TIME, Z, times, wave="s", window=0.05, vertical=2)
    assert_holds("r.rsf", turned.components)
    assert_holds("a.rsf", turned.azimuth)
    np.testing.assert_allclose(turned.components[2], components[1], atol=1e-6)


def test_sfvspdown_equals_its_function(sh):
    traces, times = noisy_survey()
    sh("sfvspdown < v.rsf picks=p.rsf method=median length=5 flatten=y > down.rsf")
    assert_holds("down.rsf", downgoing_wave(traces, TIME, Z, times, method="median", length=5, flatten=True))


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("", {}),
        ("method=ratio reference=500 smooth1=5 smooth2=13", {"method": "ratio", "reference": 500, "smooth": (5, 13)}),
        ("layers=400,800 window=0.09 fmin=20 fmax=90", {"layers": [400, 800], "window": 0.09, "fmin": 20, "fmax": 90}),
        ("sweep=sweep.rsf offset=90", {"sweep": ricker(np.arange(-60, 61) * TIME.d, 60), "offset": 90}),
    ],
)
def test_sfvspq_equals_its_function(sh, words, options):
    traces, times = noisy_survey()
    write_rsf("filtered.rsf", traces, [TIME, LEVELS], {"separation": "median", "separation_length": 11})
    if "sweep" in options:
        write_rsf("sweep.rsf", options["sweep"], [Axis(len(options["sweep"]), 0.0, TIME.d, unit="s")])
    sh(f"sfvspq < filtered.rsf picks=p.rsf {words} error=e.rsf average=a.rsf cumulative=c.rsf > q.rsf")
    result = interval_q(traces, TIME, Z, times, separation=("median", 11), **options)
    assert_holds("q.rsf", result.q)
    assert_holds("e.rsf", result.error)
    assert_holds("a.rsf", result.average)
    assert_holds("c.rsf", result.cumulative)


def test_a_dry_run_ends_before_the_picking(sh):
    """Dead traces cannot be picked, so only a program that stops at its header succeeds."""
    write_rsf("dead.rsf", np.zeros((3, len(Z), TIME.n)), [TIME, LEVELS, Axis(3)])
    assert "n1=101" in sh("sfvsppick < dead.rsf --dryrun=y").stdout
    assert "rotated=" in sh("sfvsprotate < dead.rsf --dryrun=y").stdout


def test_refusals(sh):
    traces = direct()[0]
    write_rsf("v.rsf", traces, [TIME, LEVELS])
    write_rsf("few.rsf", traces[:3], [TIME, Axis(3, 200.0, 10.0, "Depth", "m")])
    write_rsf("bare.rsf", traces, [TIME, Axis(101)])
    write_rsf(
        "logs.rsf",
        np.full((1, 50), 400.0),
        [Axis(50, 2000.0, 1.0, "Depth", "m"), Axis(1)],
        {"curves": "DT", "units": "us/m"},
    )
    np.savetxt("twice.txt", np.r_[Z[:-1], 500])
    np.savetxt("gap.txt", np.r_[Z[:-1], -999.25])
    sh.refuses("sfvspq < few.rsf > q.rsf", "too few levels", "3")
    sh.refuses("sfvspq < bare.rsf > q.rsf", "depths are missing")
    sh.refuses("sfvspq < bare.rsf depths=twice.txt > q.rsf", "500 m is repeated")
    sh.refuses("sfvspq < bare.rsf depths=gap.txt > q.rsf", "missing", "level 101")
    sh.refuses("sfvspq < v.rsf fmin=80 fmax=40 > q.rsf", "empty")
    sh.refuses("sfvspq < v.rsf logs=logs.rsf > q.rsf", "do not overlap", "2000")
    sh.refuses("sfvspq < v.rsf | sfqlogs logs=logs.rsf > t.rsf", "do not overlap", "1200")
