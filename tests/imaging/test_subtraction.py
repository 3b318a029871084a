"""The subtraction of reflections, and residual statics and gains, against closed forms."""

import numpy as np
import pytest

from closed_forms import envelope, ricker, scattered, vti_time
from land_lines import VELOCITY, land_survey, line_stations, orthogonal_stations, peaks_and_artefact
from qscatter import Axis, QscatterError, QscatterWarning, migrate
from qscatter.imaging.arguments import medium_of
from qscatter.imaging.reflections import fit_reflections
from qscatter.imaging.settings import MigrationSettings
from qscatter.machine import slices

TIME, X = Axis(300, 0.0, 0.002, "Time", "s"), Axis(161, 100.0, 5.0, "X", "m")
DIFFRACTORS = np.array([[300, 0, 200], [500, 0, 300], [700, 0, 400.0]])
PEAK = 60.0  # Hz
ALL = slice(None)


def decibels(ratio):
    return 20 * np.log10(ratio)


def land_line(seed, diffractors=DIFFRACTORS, bend=0.0, **earth):
    rng = np.random.default_rng(seed)
    return land_survey(rng, line_stations(rng, bend=bend), diffractors, **earth)


def migrated(survey, traces, **options):
    ends = survey.surface
    if ends[:, 4:].any():
        options |= {"selev": ends[:, 4], "gelev": ends[:, 5], "datum": 0.0}
    return migrate(traces, TIME, ends[:, :2], ends[:, 2:4], [TIME, X], VELOCITY, frequency=PEAK, **options)


def fit(traces, surface, time=TIME, velocity=VELOCITY, plane=False, block=1000, anisotropy=(), **options):
    canvas = (time, X, Axis(1))
    medium = medium_of(canvas, velocity=velocity, **{"eta": 0, "ellipse": 1, "azimuth": 0, **dict(anisotropy)})
    settings = MigrationSettings(plane=plane, replacement=VELOCITY)
    blocks = [(rows, traces[rows]) for rows in slices(len(traces), block)]
    options = {"statics": False} | options
    return fit_reflections(lambda: blocks, time, canvas, surface, medium, settings, 1 / PEAK, **options)


def left(traces, surface, **options):
    """The level in dB of what subtraction leaves."""
    return decibels(fit(traces, surface, **options).residual(traces, ALL).std() / traces.std())


@pytest.mark.parametrize(
    ("earth", "target"),
    [
        ({}, 14),
        ({"hills": 12}, 12),
        ({"dips": 10}, 12),
        ({"statics": 0.002}, 12),
        ({"hills": 12, "dips": 10, "statics": 0.002}, 12),
    ],
    ids=["flat", "hills", "dips", "statics", "together"],
)
def test_weak_diffractors_stand_above_the_artefacts(earth, target):
    survey = land_line(11, **earth)
    plain = migrated(survey, survey.traces)
    subtracted = migrated(survey, survey.traces, subtract=True)
    contrasts = []
    for result in (plain, subtracted):
        peaks, artefact = peaks_and_artefact(result.scatter, TIME.values, X.values, np.zeros(1), survey)
        contrasts.append(decibels(peaks.min() / artefact))
    print(contrasts)
    assert contrasts[0] < 6 and contrasts[1] >= target
    np.testing.assert_allclose(subtracted.full, plain.full, atol=1e-4 * plain.full.max())


def test_subtraction_takes_little_from_a_diffractor_among_reflectors():
    survey = land_line(12, coupling=0)
    images = migrated(survey, survey.traces, subtract=True), migrated(survey, survey.diffractions)
    found, alone = (peaks_and_artefact(r.scatter, TIME.values, X.values, np.zeros(1), survey)[0] for r in images)
    assert np.abs(decibels(found / alone)).max() < 2


@pytest.mark.parametrize("depth", [100, 600])
def test_a_lone_diffraction_is_not_taken_for_a_dipping_reflector(depth):
    time, x = Axis(550, 0.0, 0.002), np.arange(0, 1001, 5.0)
    traces = scattered(time.n, time.d, 30, np.hypot(x - 500, depth)[:, None] / 1000, 1.0, 0.5)
    survey = (traces, time, x, x, [time, Axis(21, 450.0, 5.0)], VELOCITY)
    plain = envelope(migrate(*survey).scatter).max()
    assert decibels(envelope(migrate(*survey, subtract=True).scatter).max() / plain) > -2
    assert decibels(envelope(migrate(*survey, subtract=True, length=15).scatter).max() / plain) < -2


def test_gaps_keep_their_scattered_energy_and_are_not_taken_for_statics():
    """Barrett's models. The offsets are multiples of the gaps' period, at which geology looks most like stations."""
    time, x = Axis(330, 0.0, 0.001), Axis(161, 300.0, 2.5)
    middle, half = (values.ravel() for values in np.meshgrid(np.arange(150, 850, 2.5), [0, 20, 40, 60, 80]))
    points = np.arange(0.5, 1000)
    depth = 200 + (points - 500) * np.tan(np.radians(1))
    down, up = (np.hypot(end[:, None] - points, depth) for end in (middle - half, middle + half))
    amplitude = (depth / down + depth / up) / np.sqrt(down * up * (down + up))
    plain, subtracted = {}, {}
    for name, period, gap in (("A", 100, 0), ("B", 100, 20), ("C", 20, 10), ("D", 10, 5)):
        traces = scattered(time.n, time.d, 120, (down + up) / 2000, amplitude * (points % period < period - gap), 0.5)
        for ratios, subtract in ((plain, False), (subtracted, True)):
            result = migrate(traces, time, middle - half, middle + half, [time, x], VELOCITY, subtract=subtract)
            ratios[name] = decibels(result.scatter[:, 170:230].std() / result.full[:, 170:230].std())
    print(plain, subtracted)
    assert subtracted["A"] < plain["A"] - 10
    for name, margin in {"B": 10, "C": 18, "D": 15}.items():
        assert subtracted[name] - subtracted["A"] >= margin
        assert abs(subtracted[name] - plain[name]) < 2


@pytest.mark.parametrize("dimensions", [2, 3])
def test_statics_and_gains_are_recovered(dimensions):
    rng = np.random.default_rng(13)
    stations = line_stations(rng) if dimensions == 2 else orthogonal_stations(rng, size=400)
    survey = land_survey(rng, stations, DIFFRACTORS, spread=300, statics=0.002, hills=12, dips=5, noise=15)
    table = fit(survey.traces, survey.surface, statics=True).stations
    for kind, places, delays, gains in zip(("source", "receiver"), stations, survey.delays, survey.gains, strict=True):
        own = table.kind == kind
        order = np.lexsort(places.T[::-1])
        np.testing.assert_array_equal(np.c_[table.x[own], table.y[own]], places[order])
        print(np.std(table.static[own] - delays[order]), np.std(np.log(table.gain[own] / gains[order])))
        assert np.std(table.static[own] - delays[order]) < 0.35 * delays.std()
        assert np.std(np.log(table.gain[own] / gains[order])) < 0.35 * np.log(gains).std()


def test_the_end_of_a_reflector_is_not_taken_for_weak_stations():
    time, points = Axis(380, 0.0, 0.001), np.arange(0.5, 500)
    sources, offsets = (v.ravel() for v in np.meshgrid(np.arange(-200, 701, 10.0), np.arange(-100, 101, 5.0)))
    down, up = (np.hypot(end[:, None] - points, 200) for end in (sources, sources + offsets))
    traces = scattered(time.n, time.d, 120, (down + up) / VELOCITY, 1 / (down * up), 0.5)
    result = migrate(traces, time, sources, sources + offsets, [time, Axis(2, 250.0, 5.0)], VELOCITY, statics=True)
    assert np.abs(np.log(result.stations.gain)).max() < 0.5


@pytest.mark.parametrize(
    "earth",
    [{"dips": [-8, -4, 6, 10], "depths": (140, 230, 380, 480)}, {"sag": 8}, {"bend": 30, "dips": 10, "strike": 60}],
    ids=["fanned", "folded", "crooked"],
)
def test_reflections_are_followed(earth):
    survey = land_line(14, diffractors=np.zeros((0, 3)), **earth)
    assert left(survey.traces, survey.surface) < -25


def test_a_reflector_that_crosses_another_is_subtracted_in_a_second_round():
    survey = land_line(19, diffractors=np.zeros((0, 3)), dips=[0, 0, 10, 0], depths=(150, 250, 260, 450))
    traces, surface = survey.traces, survey.surface
    one_round = left(traces, surface, subtract=False)
    residual = fit(traces, surface).residual(traces, ALL)
    print(one_round, decibels(residual.std() / traces.std()))
    assert decibels(residual.std() / traces.std()) < one_round - 4
    other = fit(traces, surface, threads=2, block=97)
    np.testing.assert_array_equal(other.residual(traces[900:1100], slice(900, 1100)), residual[900:1100])


def test_stations_of_reversed_polarity_are_found_and_turned_over():
    survey = land_line(20, diffractors=np.zeros((0, 3)), statics=0.002)
    shots, receivers = (places[:, 0] for places in survey.stations)
    reversed_places = [shots[7], *receivers[[12, 40, 41, 77]]]
    at_source = survey.surface[:, 0] == reversed_places[0]
    at_receiver = np.isin(survey.surface[:, 2], reversed_places[1:])
    traces = np.where((at_source != at_receiver)[:, None], -survey.traces, survey.traces)
    with pytest.warns(QscatterWarning, match="1 of the sources and 4 of the receivers have reversed polarity"):
        reflections = fit(traces, survey.surface, statics=True)
    assert reflections.stations.x[reflections.stations.gain < 0].tolist() == reversed_places
    assert decibels(reflections.residual(reflections.corrected(traces, ALL), ALL).std() / traces.std()) < -30


def test_the_first_receivers_of_an_end_on_spread_have_statics():
    survey = land_line(21, diffractors=np.zeros((0, 3)), statics=0.002)
    ahead = survey.surface[:, 2] > survey.surface[:, 0]
    table = fit(survey.traces[ahead], survey.surface[ahead], statics=True).stations
    places, fold = np.unique(survey.surface[ahead, 2], return_counts=True)
    sparse = np.isin(fold, (2, 3))  # With one trace, a receiver cannot be told from the geology.
    found = table.static[table.kind == "receiver"][sparse]
    true = survey.delays[1][np.isin(survey.stations[1][:, 0], places[sparse])]
    print(np.std(found - true), true.std())
    assert np.std(found - true) < 0.8 * true.std()


def test_a_velocity_that_is_two_percent_wrong_does_little_harm():
    survey = land_line(14, diffractors=np.zeros((0, 3)))
    assert left(survey.traces, survey.surface, velocity=1.02 * VELOCITY) < -25


def test_an_oblique_dip_is_followed_in_a_sparse_3d_survey_on_map_coordinates():
    rng = np.random.default_rng(15)
    survey = land_survey(rng, orthogonal_stations(rng, size=400), np.zeros((0, 3)), spread=300, dips=12, strike=40)
    assert left(survey.traces, survey.surface[:, :4] + [480000, 6250000] * 2) < -25


def test_moveout_has_eta_the_ellipse_and_a_velocity_that_rises():
    rng = np.random.default_rng(16)
    middle, half = rng.uniform(0, 200, (1500, 2)), rng.uniform(-180, 180, (1500, 2))
    fast = np.array([np.sin(np.radians(30)), np.cos(np.radians(30))])
    distance = np.hypot(half @ fast, half @ [fast[1], -fast[0]] / 0.9)
    traces = sum(
        ricker(TIME.values - 2 * vti_time(t / 2, distance, 1800 + 1000 * t, 0.1)[:, None], PEAK) for t in (0.2, 0.4)
    )
    survey = {"traces": traces, "surface": np.c_[middle - half, middle + half], "velocity": 1800 + 1000 * TIME.values}
    right, wrong = (
        left(**survey, anisotropy={"eta": 0.1, "ellipse": 0.9, "azimuth": azimuth}) for azimuth in (30, 120)
    )
    assert right < -25 and wrong > right + 10


def test_a_plane_wave_has_no_moveout():
    x = np.arange(0, 1000, 5.0)
    traces = ricker(TIME.values - 0.2 - 1e-4 * x[:, None], PEAK)
    surface = np.c_[0 * x, 0 * x, x, 0 * x]
    assert left(traces, surface, plane=True) < -30
    assert left(traces, surface) > -15


def test_mutes_bad_traces_a_late_start_and_tiny_amplitudes():
    survey = land_line(17, diffractors=np.zeros((0, 3)))
    time = Axis(240, 0.12, TIME.d)
    surface = survey.surface.copy()
    muted = time.values < 0.05 + np.abs(surface[:, 2] - surface[:, 0])[:, None] / 1500
    traces = np.where(muted, 0, survey.traces[:, 60:] * 1e-12)
    traces[::7] = 0
    traces[3, 9] = np.nan
    surface[5] = np.nan
    residual = fit(traces, surface, time=time).residual(traces, ALL)
    assert np.flatnonzero(np.isnan(residual).any(1)).tolist() == [3]
    assert not residual[::7].any()
    np.testing.assert_array_equal(residual[5] != 0, traces[5] != 0)
    assert decibels(residual[6:].std() / traces[6:].std()) < -22


def test_threads_and_blocks_change_nothing_and_order_only_the_rounding():
    survey = land_line(18, statics=0.002)
    traces, surface = survey.traces, survey.surface
    first = fit(traces, surface).residual(traces, ALL)
    other = fit(traces, surface, threads=3, block=97)
    np.testing.assert_array_equal(other.residual(traces[100:300], slice(100, 300)), first[100:300])
    assert other.stations is None and other.corrected(traces, ALL) is traces
    order = np.random.default_rng(0).permutation(len(traces))
    shuffled = fit(traces[order], surface[order]).residual(traces[order], ALL)
    assert (shuffled - first[order]).std() < 0.05 * first.std()


def test_a_single_trace_is_kept_and_has_no_statics():
    trace = ricker(TIME.values - 0.2, PEAK)[None].astype(np.float32)
    with pytest.warns(QscatterWarning, match="none are applied"):
        reflections = fit(trace, np.zeros((1, 4)), statics=True)
    np.testing.assert_allclose(reflections.residual(reflections.corrected(trace, ALL), ALL), trace, atol=1e-6)
    with pytest.raises(QscatterError, match="length=0 must be positive"):
        fit(trace, np.zeros((1, 4)), length=0)
