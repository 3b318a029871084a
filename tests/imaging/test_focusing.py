"""Velocity, eta and the ellipse are recovered from earths whose traveltimes the package had no part in."""

from dataclasses import replace

import numpy as np
import pytest

import velocity_earths as earths
from qscatter import Axis, QscatterError, QscatterWarning, pick_velocity
from qscatter.imaging.focusing import flatness
from qscatter.imaging.focusing.curve import Picks, fit_curve

pytestmark = pytest.mark.filterwarnings("ignore:offsets of", "ignore:the pick still changed", "ignore:an ellipse")

TOLERANCE = 0.02
SMALL = {"size": 800.0, "longest": 600.0}


def time_of(shots):
    return Axis(shots.traces.shape[1], 0.0, shots.interval)


def canvas_of(shots, step):
    middle = (shots.sources + shots.receivers)[:, :2].T / 2
    return [time_of(shots), *(Axis(int(np.ptp(x) / step) + 1, x.min(), step) for x in middle if np.ptp(x))]


def pick(shots, step=10.0, **options):
    ends = (shots.sources[:, :2], shots.receivers[:, :2])
    return pick_velocity(shots.traces, time_of(shots), *ends, canvas_of(shots, step), threads=1, **options)


def at_events(values, shots):
    return np.interp(shots.times, time_of(shots).values, values)


def misfit(picked, shots):
    return np.abs(at_events(picked.velocity, shots) / shots.velocities - 1).max()


@pytest.mark.parametrize(
    "make",
    [
        lambda: earths.gradient_line(0, v0=3400.0, gradient=0.0, longest=1200.0, shot_step=80.0),
        lambda: earths.gradient_line(1, dip=10.0),
        lambda: earths.layered_line(2, multiple=True),
    ],
    ids=["constant", "gradient with dip", "layers with multiples"],
)
def test_velocity_is_found_and_its_error_covers_the_truth(make):
    shots = make()
    picked = pick(shots)
    assert picked.method == "flatness"
    assert misfit(picked, shots) < TOLERANCE
    errors = at_events(picked.error, shots)
    assert (np.abs(at_events(picked.velocity, shots) - shots.velocities) < errors).all()
    assert np.median(errors / shots.velocities) < 1.5 * TOLERANCE < picked.error[0] / picked.velocity[0]


def test_migration_removes_the_bias_of_dip(monkeypatch):
    first = []
    original = flatness._first_picks
    monkeypatch.setattr(flatness, "_first_picks", lambda *given: first.append(original(*given)) or first[0])
    shots = earths.gradient_line(3, gradient=0.0, dip=15.0)
    assert misfit(pick(shots), shots) < TOLERANCE / 2
    assert np.median(first[0].velocity) / 1800 - 1 > TOLERANCE


def test_sparse_noisy_land_data_need_their_elevations():
    shots = earths.gradient_line(4, hills=25.0, statics=0.003, noise=0.7, lost=0.2)
    shots.traces[::17] = 0
    shots.traces[5, 9] = np.nan
    with pytest.warns(QscatterWarning, match="1 of .* NaN"):
        picked = pick(shots, selev=shots.sources[:, 2], gelev=shots.receivers[:, 2], datum=0.0)
        flat = pick(shots, method="flatness")
    assert misfit(picked, shots) < TOLERANCE
    assert flat.semblance.max() < picked.semblance.max() / 2


def test_a_field_follows_a_lateral_gradient():
    rng = np.random.default_rng(5)
    sources, receivers = earths.line(rng, length=3000.0, longest=700.0, shot_step=80.0)
    times = np.array([0.35, 0.55])

    def truth(x):
        return 2000 + 0.07 * x

    moveout = (sources - receivers)[:, 0] / truth((sources + receivers)[:, 0] / 2)
    traces = earths.record([np.hypot(time, moveout) for time in times], 0.8, rng, noise=0.3)
    shots = earths.Shots(traces, sources, receivers, times, None)
    expected = truth(canvas_of(shots, 10.0)[1].values)[:, None]
    samples = np.rint(times / shots.interval).astype(int)
    assert np.abs(pick(shots, lateral=True).velocity[:, samples] / expected - 1).max() < TOLERANCE
    assert np.abs(pick(shots).velocity[samples] / expected - 1).max() > 2 * TOLERANCE


@pytest.mark.parametrize("eta", [0.0, 0.12])
def test_eta_is_found_from_long_offsets(eta):
    shots = earths.layered_line(6, (2000, 2000), eta=eta, length=2400.0, longest=1600.0, shot_step=80.0)
    picked = pick(shots, eta=True)
    assert at_events(picked.eta, shots) == pytest.approx(eta, abs=0.02)
    assert misfit(picked, shots) < TOLERANCE
    if eta:
        assert misfit(pick(shots), shots) > TOLERANCE


def test_short_offsets_are_flagged_and_shorter_ones_refused():
    shots = earths.gradient_line(7, longest=300.0)
    with pytest.warns(QscatterWarning) as caught:
        picked = pick(shots, eta=True)
    said = " ".join(str(warning.message) for warning in caught)
    assert "too short" in said and "no event resolves eta" in said
    assert not picked.eta.any()
    assert at_events(picked.error / picked.velocity, shots)[-1] > 2 * TOLERANCE
    with pytest.raises(QscatterError, match="offsets can tell"):
        pick(earths.gradient_line(7, longest=60.0), vmin=1500, vmax=3000)


def test_a_four_percent_ellipse_is_found_under_dip_on_a_turned_survey():
    azimuth = 175
    shots = earths.elliptic_survey(8, azimuth=azimuth, rotation=25, dip=10, **SMALL)
    picked = pick(shots, 20.0, ellipse=True)
    assert np.abs((at_events(picked.azimuth, shots) - azimuth + 90) % 180 - 90).max() < 10
    assert at_events(picked.ellipse, shots) == pytest.approx(0.96, abs=0.012)
    assert misfit(picked, shots) < TOLERANCE


def test_dip_in_an_isotropic_earth_is_no_ellipse():
    """Its moveout alone is an ellipse of 3.4%."""
    shots = earths.elliptic_survey(9, ratio=1.0, dip=15, **SMALL)
    picked = pick(shots, 20.0, ellipse=True)
    assert (picked.ellipse == 1).all()
    assert at_events(picked.ellipse_error, shots).min() < 0.02


def test_diffractions_among_strong_reflections_give_the_velocity():
    shots = earths.zero_offset_line(10)
    picked = pick(shots, 8.0)
    assert picked.method == "focusing"
    assert misfit(picked, shots) < TOLERANCE


def test_prestack_diffractors_without_reflectors_are_focused():
    rng = np.random.default_rng(12)
    sources, receivers = earths.line(rng, length=1200.0, longest=200.0, shot_step=20.0)
    depths = [300, 450, 600]
    arrivals = [
        sum(earths.gradient_time(ends, x, depth, 2000, 0.5) for ends in (sources, receivers))
        for x, depth in zip((400, 800, 600), depths, strict=True)
    ]
    traces = earths.record(arrivals, 0.9, rng, amplitudes=[(times.min() / times) ** 1.5 for times in arrivals])
    shots = earths.Shots(traces, sources, receivers, *earths.gradient_truth(depths, 2000, 0.5))
    picked = pick(shots)
    assert picked.method == "focusing"
    assert misfit(picked, shots) < TOLERANCE


def test_what_holds_no_velocity_is_refused():
    rng = np.random.default_rng(11)
    reflections = earths.zero_offset_line(11, diffractors=0)
    reflections.traces *= (rng.random((200, 1)) > 0.1) * rng.uniform(0.7, 1.3, (200, 1))
    with pytest.raises(QscatterError, match="nothing focuses"):
        pick(reflections, 8.0)
    shots = earths.gradient_line(11, shot_step=80.0)
    with pytest.raises(QscatterError, match="no reflection"):
        pick(replace(shots, traces=rng.standard_normal(shots.traces.shape)), method="flatness")


def test_the_reflections_of_one_shot_are_not_taken_for_diffractions():
    with pytest.raises(QscatterError, match="16 shots"):
        pick(earths.gradient_line(0, shot_step=1600.0, step=10.0), method="focusing")


@pytest.mark.parametrize(
    ("prestack", "options", "cause"),
    [
        (True, {"vmin": 3000, "vmax": 2000}, "vmin= below vmax="),
        (True, {"ellipse": True}, "3-D survey"),
        (True, {"method": "best"}, "must be one of"),
        (True, {"replacement": 2000}, "datum="),
        (False, {"method": "flatness"}, "3 offsets"),
        (False, {"eta": True}, "several offsets"),
    ],
)
def test_impossible_requests_are_refused(prestack, options, cause):
    shots = earths.gradient_line(0, shot_step=400.0) if prestack else earths.zero_offset_line(0)
    with pytest.raises(QscatterError, match=cause):
        pick(shots, **options)


def test_the_curve_ignores_an_outlier_and_keeps_interval_velocities_real():
    times = np.linspace(0.2, 1.0, 9)
    truth = 1800 + 600 * times
    measured = np.where(np.arange(9) == 4, 0.8, 1) * truth
    axis = Axis(120, 0.0, 0.01)
    curve = fit_curve(Picks(times, measured, np.full(9, 0.005), np.ones(9)), axis)
    assert np.interp(times, axis.values, curve.velocity) == pytest.approx(truth, rel=0.01)
    assert np.sqrt(np.diff(curve.velocity**2 * axis.values) / axis.d).min() > 1500
