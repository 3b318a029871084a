"""The migration against closed forms."""

import pickle

import numpy as np
import pytest

from closed_forms import envelope, ricker, scattered, vti_time
from qscatter import Axis, QscatterError, QscatterWarning, demigrate, migrate

TIME, X = Axis(300, 0.0, 0.002, "Time", "s"), Axis(101, 0.0, 10.0, "X", "m")


def line(x, halves):
    middle, half = (values.ravel() for values in np.meshgrid(x, halves))
    return middle - half, middle + half


def decibels(scatter, full):
    return 10 * np.log10(np.sum(scatter**2) / np.sum(full**2))


def focus(image):
    return np.array(np.unravel_index(envelope(image).argmax(), image.shape))


def test_gaps_raise_scattered_energy():
    time, x = Axis(480, 0.0, 0.001, unit="s"), Axis(561, -200.0, 2.5, unit="m")
    sources, receivers = line(x.values, [0, 40, 80])
    points = np.arange(0.25, 1000, 0.5)
    depth = 200 + (points - 500) * np.tan(np.radians(1))
    down, up = (np.hypot(end[:, None] - points, depth) for end in (sources, receivers))
    amplitude = (depth / down + depth / up) / np.sqrt(down * up * (down + up))
    ratios = {}
    for name, period, gap in (("A", 100, 0), ("B", 100, 20), ("C", 20, 10), ("D", 10, 5)):
        traces = scattered(time.n, time.d, 120, (down + up) / 2000, amplitude * (points % period < period - gap), 0.5)
        full, scatter, _ = migrate(traces, time, sources, receivers, [time, x], 2000)
        inside = np.s_[np.abs(x.values - 500) < 300, 170:230]
        ratios[name] = decibels(scatter[inside], full[inside])
    print(ratios)
    assert ratios["A"] <= -28
    assert ratios["B"] - ratios["A"] >= 10 and ratios["C"] - ratios["A"] >= 18 and ratios["D"] - ratios["A"] >= 15


@pytest.mark.parametrize("eta", [0.0, 0.15])
def test_diffractor_focuses_in_2d(eta):
    sources, receivers = line(X.values, [0, 100, 200])
    arrival = sum(vti_time(0.15, np.abs(end - 430), 2200, eta) for end in (sources, receivers))
    traces = scattered(TIME.n, TIME.d, 40, arrival[:, None], 1.0, 0.5)
    image = migrate(traces, TIME, sources, receivers, [TIME, X], 2200, eta=eta).full
    assert tuple(focus(image)) == (43, 150) == np.unravel_index(image.argmax(), image.shape)
    assert image.max() > 1.15 * migrate(traces, TIME, sources, receivers, [TIME, X], 2200, eta=0.15 - eta).full.max()


def test_diffractor_focuses_in_3d_with_eta_and_an_ellipse():
    rng = np.random.default_rng(0)
    middle, half = rng.uniform(0, 800, (4000, 2)), rng.uniform(-150, 150, (4000, 2))
    fast = np.array([np.sin(np.radians(30)), np.cos(np.radians(30))])

    def leg(end):
        arm = end - [380, 420]
        return vti_time(0.15, np.hypot(arm @ fast, arm @ [fast[1], -fast[0]] / 0.9), 2400, 0.1)

    traces = scattered(TIME.n, TIME.d, 40, (leg(middle - half) + leg(middle + half))[:, None], 1.0, 1)
    axes = [TIME, Axis(11, 330.0, 10.0), Axis(9, 390.0, 10.0)]
    right, wrong = (
        migrate(traces, TIME, middle - half, middle + half, axes, 2400, eta=0.1, ellipse=0.9, azimuth=azimuth).full
        for azimuth in (30, 150)
    )
    assert tuple(focus(right)) == (3, 5, 150)
    assert right.max() > 1.5 * wrong.max()


def test_velocity_is_taken_at_the_image_point():
    velocity = 1800 + 1500 * TIME.values + 0.4 * X.values[:, None]
    sources, receivers = line(X.values, [0, 150])
    for trace, sample in ((30, 100), (70, 200)):
        legs = [
            np.hypot(sample * TIME.d / 2, (end - 10 * trace) / velocity[trace, sample]) for end in (sources, receivers)
        ]
        traces = scattered(TIME.n, TIME.d, 40, sum(legs)[:, None], 1.0, 0.5)
        assert tuple(focus(migrate(traces, TIME, sources, receivers, [TIME, X], velocity).full)) == (trace, sample)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_reflector_keeps_phase_and_amplitude(dimensions):
    grid = np.stack(np.meshgrid(*[X.values, X.values if dimensions == 3 else [500.0]]), -1).reshape(-1, 2)
    traces = np.tile(ricker(TIME.values - np.hypot(0.3, 60 / 2000), 30), (len(grid), 1))
    axes = [TIME, Axis(2, 500.0, 10.0), Axis(dimensions - 1, 500.0, 10.0)]
    image = migrate(traces, TIME, grid - [30, 0], grid + np.array([30, 0]), axes, 2000).full[0, 0]
    assert np.abs(image - ricker(TIME.values - 0.3, 30))[100:200].max() < 0.06


def test_antialiasing_clears_the_noise_above_a_coarsely_sampled_reflector():
    x = Axis(61, 0.0, 30.0, "X", "m")
    survey = (np.tile(ricker(TIME.values - 0.5, 50), (x.n, 1)), TIME, x.values, x.values, [TIME, x], 2000)
    above = np.s_[30, :220]
    assert migrate(*survey).full[above].std() < 0.1 * migrate(*survey, antialias=0).full[above].std()


def test_dip_field_keeps_a_steep_reflector_out_of_the_scatter_image():
    time, x = Axis(500, 0.0, 0.002, unit="s"), Axis(321, 0.0, 5.0, unit="m")
    sources, receivers = line(x.values, [0, 50, 100])
    slope = np.radians(25)
    normal = [(100 + end * np.tan(slope)) * np.cos(slope) for end in (sources, receivers)]
    traces = ricker(time.values - np.sqrt((receivers - sources) ** 2 + 4 * normal[0] * normal[1])[:, None] / 2000, 40)
    inside = (np.abs(time.values - (100 + x.values[:, None] * np.tan(slope)) / 1000) < 0.04) & (
        np.abs(x.values - 650) < 250
    )[:, None]
    flat, dipping = (migrate(traces, time, sources, receivers, [time, x], 2000, dips=dips) for dips in (False, True))
    print([decibels(result.scatter[inside], result.full[inside]) for result in (flat, dipping)])
    assert decibels(flat.scatter[inside], flat.full[inside]) > -10
    assert decibels(dipping.scatter[inside], dipping.full[inside]) <= -20
    true_slope = 2 * np.tan(slope) / 2000
    assert np.median(dipping.dipx[inside]) == pytest.approx(true_slope, rel=0.05)
    given = migrate(traces, time, sources, receivers, [time, x], 2000, dipx=true_slope)
    assert decibels(given.scatter[inside], given.full[inside]) <= -20


@pytest.mark.parametrize("error", [0.98, 1.02])
@pytest.mark.parametrize("own_pilot", [True, False])
def test_adaptive_operator_refocuses_a_diffractor(error, own_pilot):
    time, x = Axis(700, 0.0, 0.002, unit="s"), Axis(201, 0.0, 10.0, unit="m")
    sources, receivers = line(x.values, [0, 100])
    traces = scattered(
        time.n, time.d, 40, sum(np.hypot(0.3, (end - 1000) / 2000) for end in (sources, receivers))[:, None], 1.0, 0.5
    )
    survey = (traces, time, sources, receivers, [time, x])
    pilot = None if own_pilot else migrate(*survey, 2000).full
    plain = migrate(*survey, 2000 * error).full
    adapted = migrate(*survey, 2000 * error, adaptive=True, pilot=pilot).full
    print(np.abs(adapted).max() / np.abs(plain).max(), envelope(adapted).max() / envelope(plain).max())
    assert envelope(adapted).max() > 1.2 * envelope(plain).max()
    assert np.abs(adapted).max() > 1.2 * np.abs(plain).max()


@pytest.mark.parametrize("kind", ["reflectors", "diffractor", "noise"])
def test_adaptive_operator_does_not_turn_noise_into_the_pilot(kind):
    rng = np.random.default_rng(1)
    sources, receivers = line(X.values, [0, 100])

    def noise(count):
        return scattered(TIME.n, TIME.d, 40, np.tile(TIME.values, (count, 1)), rng.standard_normal((count, TIME.n)), 0)

    pilot = {
        "reflectors": np.tile(noise(1), (X.n, 1)),
        "diffractor": ricker(TIME.values - 0.3, 40) * np.exp(-(((X.values[:, None] - 500) / 20) ** 2)),
        "noise": noise(X.n),
    }[kind]
    image = migrate(noise(len(sources)), TIME, sources, receivers, [TIME, X], 2000, pilot=pilot).full
    print(np.corrcoef(image.ravel(), pilot.ravel())[0, 1])
    assert np.corrcoef(image.ravel(), pilot.ravel())[0, 1] < 0.2


@pytest.mark.parametrize("rows", [1, 4])
def test_modelling_is_the_adjoint(rows):
    rng = np.random.default_rng(rows)
    time, axes = Axis(131, 0.1, 0.004), [Axis(300, 0.05, 0.002), Axis(19, 0.0, 20.0), Axis(rows, 0.0, 20.0)]
    ends = rng.uniform(0, 400, (2, 60, 2)) * [1, 0.2 * (rows > 1)]
    velocity = rng.uniform(1900, 2100, (rows, 19, 300))
    options = {"eta": 0.1 * (rows > 1), "ellipse": 0.9 if rows > 1 else 1}
    image, traces = rng.standard_normal(velocity.shape), rng.standard_normal((60, time.n))
    modelled = demigrate(image, time, *ends, axes, velocity, **options)
    migrated = migrate(traces, time, *ends, axes, velocity, **options).full
    assert np.vdot(modelled, traces) == pytest.approx(np.vdot(image, migrated), rel=1e-4)


def test_bad_traces_are_skipped_and_counted():
    sources, receivers = line(X.values, [0])
    traces = np.random.default_rng(0).standard_normal((X.n, TIME.n))
    spoiled = traces.copy()
    spoiled[[3, 50], 7], traces[[3, 50]] = (np.nan, np.inf), 0
    with pytest.warns(QscatterWarning, match="2 of 101 traces"):
        image = migrate(spoiled, TIME, sources, receivers, [TIME, X], 2000).full
    np.testing.assert_allclose(image, migrate(traces, TIME, sources, receivers, [TIME, X], 2000).full, atol=1e-5)
    with pytest.raises(QscatterError, match="velocity must be positive"):
        migrate(traces, TIME, sources, receivers, [TIME, X], -1)


def small_survey():
    """Noise at offsets of 0, 100 and 200 m, as the leading arguments of `migrate`."""
    sources, receivers = line(X.values[:20], [0, 50, 100])
    traces = np.random.default_rng(0).standard_normal((len(sources), TIME.n))
    return traces, TIME, sources, receivers, [TIME, Axis(20, 0.0, 10.0)]


def test_offset_and_scan_gathers_hold_the_images_of_each_offset_and_velocity():
    traces, time, sources, receivers, axes = small_survey()
    result = migrate(*small_survey(), 2000, offsetgather=True, scan=True, scales=(1, 1.2), nscan=3)
    assert result.offset_axis.values.tolist() == [0, 100, 200]
    far = migrate(traces[40:], time, sources[40:], receivers[40:], axes, 2000).full
    np.testing.assert_allclose(result.offset_gather[:, 2], far, atol=1e-4)
    assert result.scan_axis.values == pytest.approx([1, 1.1, 1.2])
    faster = migrate(*small_survey(), 2400).full
    assert np.linalg.norm(result.scan_gather[:, 2] - faster) < 0.02 * np.linalg.norm(faster)


def test_the_result_unpacks_as_three_and_keeps_the_rest_when_copied():
    result = migrate(*small_survey(), 2000, offsetgather=True, frequency=50)
    full, scatter, gather = result
    assert full is result.full and scatter is result.scatter and gather is None
    assert result._fields == ("full", "scatter", "gather")
    assert result.scan_gather is None
    for copy in (pickle.loads(pickle.dumps(result)), result._replace(full=-full)):
        np.testing.assert_array_equal(copy.offset_gather, result.offset_gather)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"source": "line"}, "point"),
        ({"source": "plane", "dips": True}, "point sources"),
        ({"antialias": -1}, "antialias"),
        ({"oversample": 2.5}, "oversample"),
        ({"dimensions": 1}, "2 or 3"),
        ({"radius": 0}, "radius"),
        ({"taugather": True, "ntau": 1}, "ntau"),
        ({"offsetgather": True, "doffset": 0}, "doffset"),
        ({"scan": True, "scales": (0, 1)}, "scales"),
        ({"ratio": True, "rect": 3}, "rect"),
        ({"adaptive": True, "frequency": 40, "window": 0.1}, "0.2 s or more"),
        ({"eta": np.zeros(20)}, "eta is shaped"),
        ({"pilot": np.zeros((3, 3))}, "pilot is shaped"),
        ({"horizon": np.zeros(7)}, "horizon is shaped"),
        ({"partition": "rows"}, "canvas"),
    ],
)
def test_bad_arguments_are_named(options, cause):
    with pytest.raises(QscatterError, match=cause):
        migrate(*small_survey(), 2000, **options)
