"""Traveltimes, tau and the aperture over hills, against straight rays, traced rays and mirror images."""

import numpy as np
import pytest

from closed_forms import ricker
from qscatter import Axis, QscatterError
from qscatter.imaging.kirchhoff import Kirchhoff
from qscatter.imaging.settings import Medium, MigrationSettings

TIME = Axis(400, 0.0, 0.002)
POINT = Axis(1, 0.0, 10.0)
VELOCITY = 2000.0  # m/s
DEPTH = 300.0  # m, of the image point below elevation zero
RELIEF = 25.0  # m either side of elevation zero
DATUMS = [40.0, 0.0, -30.0]  # above, within and below the hills
ROUNDING = 0.08e-3  # s: half a sample of a bank that is oversampled 16 times, and a little more


def operator(surface, canvas, velocity=VELOCITY, *, eta=0, ellipse=1, direction=0, dips=(), **settings):
    fields = (np.atleast_2d(np.float32(field)) for field in (velocity, eta, ellipse, direction, *dips))
    defaults = {"angle": 90, "antialias": 0, "oversample": 16, "dimensions": 3, "replacement": VELOCITY}
    return Kirchhoff(TIME, canvas, surface, Medium(*fields), MigrationSettings(**defaults | settings))


def migrated(kirchhoff, traces, surface, **options):
    images = kirchhoff.empty()
    kirchhoff.add(images, np.float32(traces), surface, **options)
    return images


def one_point(time):
    return Axis(1, time, TIME.d), POINT, POINT


def stations(count=100, seed=0):
    """Rows of x, y and elevation for the sources, and for the receivers."""
    return np.random.default_rng(seed).uniform(-1, 1, (2, count, 3)) * [300, 300, RELIEF]


def surface_of(sources, receivers, datum):
    return np.column_stack([sources[:, :2], receivers[:, :2], sources[:, 2] - datum, receivers[:, 2] - datum])


def time_errors(kirchhoff, surface, truth):
    """The operator's traveltimes less `truth`. A point is modelled as the derivative of a spike, over time."""
    spikes = kirchhoff.model(np.ones((1, 1)), surface) * TIME.values
    assert spikes.any(1).all()
    step = 1e-4
    early, late = ((spikes * ricker(TIME.values - truth[:, None] - lag, 20)).sum(1) for lag in (-step, step))
    return step * (early + late) / (early - late)


@pytest.mark.parametrize("datum", DATUMS)
def test_constant_velocity_gives_straight_rays_and_statics_do_not(datum):
    ends = stations()
    surface = surface_of(*ends, datum)
    truth = np.linalg.norm(ends - [0, 0, -DEPTH], axis=-1).sum(0) / VELOCITY
    canvas = one_point(2 * (DEPTH + datum) / VELOCITY)
    assert np.abs(time_errors(operator(surface, canvas), surface, truth)).max() < ROUNDING
    flat = surface[:, :4]
    after_statics = truth - surface[:, 4:].sum(1) / VELOCITY
    assert np.abs(time_errors(operator(flat, canvas), flat, after_statics)).max() > 3e-3


@pytest.mark.parametrize("datum", DATUMS)
def test_a_layered_earth_agrees_with_traced_rays(datum):
    """The replacement layer reaches down to -30 m. Rays leave the image point at up to 35 degrees."""
    speeds = np.array([1700.0, 2100.0, 2500.0])
    buried = [120.0, 150.0]  # thicknesses under the replacement layer
    rng = np.random.default_rng(1)
    elevations = rng.uniform(-RELIEF, RELIEF, (2, 100))
    sines = np.sin(np.radians(rng.uniform(-35, 35, (2, 100, 1)))) * speeds / speeds[-1]
    lengths = np.stack(np.broadcast_arrays(elevations + 30, *buried), -1) / np.sqrt(1 - sines**2)
    sx, gx = (lengths * sines).sum(-1)
    truth = (lengths / speeds).sum((0, 2))
    surface = np.column_stack([sx, 0 * sx, gx, 0 * gx, *(elevations - datum)])

    vertical_times = np.array([datum + 30, *buried]) / speeds
    rms = np.sqrt(np.average(speeds**2, weights=vertical_times))
    kirchhoff = operator(surface, one_point(2 * vertical_times.sum()), rms, replacement=speeds[0])
    # What remains is the hyperbola's own error, which a flat surface has too.
    assert np.abs(time_errors(kirchhoff, surface, truth)).max() < 0.5e-3
    wrong_layer = operator(surface, kirchhoff.canvas, rms, replacement=rms)
    assert np.abs(time_errors(wrong_layer, surface, truth)).max() > 3e-3


@pytest.mark.parametrize(("eta", "ellipse"), [(0.0, 0.9), (0.15, 1.0)])
def test_anisotropic_legs_follow_the_group_velocity(eta, ellipse):
    """Rays come from the acoustic dispersion relation q = sqrt(1 - p^2 / (1 - 2 eta p^2)), in units of 1 / v."""
    rng = np.random.default_rng(2)
    heights = rng.uniform(-RELIEF, RELIEF, (2, 100))
    p = rng.uniform(0, 0.55, (2, 100))
    q = np.sqrt(1 - p**2 / (1 - 2 * eta * p**2))
    tangent = p / (q * (1 - 2 * eta * p**2) ** 2)  # -dq/dp
    truth = ((DEPTH + heights) * (q + p * tangent)).sum(0) / VELOCITY
    # An ellipse is the same earth, squeezed across its fast direction.
    direction = 0.5
    azimuth = rng.uniform(0, 2 * np.pi, (2, 100))
    places = (DEPTH + heights) * tangent * (np.cos(azimuth) + 1j * ellipse * np.sin(azimuth)) * np.exp(1j * direction)
    surface = np.column_stack([places[0].real, places[0].imag, places[1].real, places[1].imag, *heights])
    kirchhoff = operator(surface, one_point(2 * DEPTH / VELOCITY), eta=eta, ellipse=ellipse, direction=direction)
    assert np.abs(time_errors(kirchhoff, surface, truth)).max() < 0.3e-3


def test_a_plane_wave_passes_the_datum_at_time_zero():
    sources, receivers = stations()
    surface = surface_of(sources, receivers, 0)
    truth = (DEPTH + np.linalg.norm(receivers - [0, 0, -DEPTH], axis=1)) / VELOCITY
    kirchhoff = operator(surface, one_point(2 * DEPTH / VELOCITY), plane=True)
    assert np.abs(time_errors(kirchhoff, surface, truth)).max() < ROUNDING


@pytest.mark.parametrize("dip", [None, 20])
@pytest.mark.parametrize("datum", DATUMS)
def test_tau_counts_from_the_reflection_between_the_same_two_stations(datum, dip):
    angle = np.radians(dip or 0)
    normal = np.array([np.sin(angle), 0, np.cos(angle)])
    dips = (2 * np.tan(angle) / VELOCITY, 0) if dip else ()
    bins = Axis(2, 0.0, 0.5)
    canvas = one_point(2 * (DEPTH + datum) / VELOCITY)
    sources, receivers = stations(8)
    for source, receiver, row in zip(sources, receivers, surface_of(sources, receivers, datum), strict=True):
        down, up = np.array([source, receiver]) - [0, 0, -DEPTH]
        arrival = (np.linalg.norm(down) + np.linalg.norm(up)) / VELOCITY
        mirrored = down - 2 * (down @ normal) * normal
        kirchhoff = operator(row[None], canvas, dips=dips, taper=(0.01, 0.03), tau=bins)
        images = migrated(kirchhoff, [ricker(TIME.values - arrival - 0.005, 30)], row[None])
        tau = bins.values @ images["tau"][0, :, 0] / images["full"][0, 0]
        assert tau == pytest.approx(arrival - np.linalg.norm(up - mirrored) / VELOCITY, abs=2e-6)


def hilly_line(datum):
    """A flat reflector at one offset under hills. The canvas is the middle of the line."""
    x = np.arange(-700, 701, 5.0)[:, None] + [-60, 60]
    elevations = 12 * np.sin(x / 60)
    arrival = np.hypot(120, 2 * DEPTH + elevations.sum(1)) / VELOCITY
    surface = np.column_stack([x[:, 0], 0 * arrival, x[:, 1], 0 * arrival, elevations - datum])
    return ricker(TIME.values - arrival[:, None], 40), surface, (TIME, Axis(33, -160.0, 10.0), POINT)


@pytest.mark.parametrize("datum", DATUMS)
def test_a_flat_reflector_under_hills_is_flat_and_does_not_scatter(datum):
    traces, surface, canvas = hilly_line(datum)
    settings = {"dimensions": 2, "angle": 60, "antialias": 1, "taper": (0.025, 0.075), "tau": Axis(2, 0.0, 0.5)}
    images = migrated(operator(surface, canvas, **settings), traces, surface)
    sample = round(2 * (DEPTH + datum) / VELOCITY / TIME.d)
    assert (images["full"].argmax(1) == sample).all()
    assert images["full"][:, sample] == pytest.approx(1, abs=0.1)
    assert np.abs(images["scatter"][:, sample - 5 : sample + 6]).max() < 0.01
    ignored = migrated(operator(surface[:, :4], canvas, **settings), traces, surface[:, :4])
    assert np.ptp(ignored["full"].argmax(1)) > 5


@pytest.mark.parametrize("heights", [(-41, 10), (10, -41), (21, 31), (-301, -301)])
def test_the_image_starts_at_the_lower_station(heights):
    """Above the datum that is a negative time."""
    surface = np.array([[-2.0, 0, 4, 0, *heights]])
    vertical = Axis(400, -0.06, 0.002)
    noise = np.random.default_rng(3).standard_normal((1, TIME.n))
    image = migrated(operator(surface, (vertical, POINT, POINT)), noise, surface)["full"][0]
    in_the_air = vertical.values < -2 * min(heights) / VELOCITY
    assert not image[in_the_air].any()
    assert image[~in_the_air][:100].all()


@pytest.mark.parametrize("height", [-150, 150])
@pytest.mark.parametrize("angle", [40, 90])
def test_a_plateau_is_a_flat_survey_with_another_time_zero(height, angle):
    """This holds the weights, the anti-aliasing and the bounds of the aperture to those without topography."""
    traces, surface, _ = hilly_line(0)
    traces += ricker(TIME.values - 0.77, 40)
    surface[:, 4:] = height
    across = Axis(30, -1500.0, 100.0)
    settings = {"dimensions": 2, "angle": angle, "antialias": 1}
    flat = migrated(operator(surface[:, :4], (TIME, across, POINT), **settings), traces, surface[:, :4])["full"]
    shifted = Axis(TIME.n, -2 * height / VELOCITY, TIME.d)
    raised = migrated(operator(surface, (shifted, across, POINT), **settings), traces, surface)["full"]
    assert np.linalg.norm(raised - flat) < 2e-3 * np.linalg.norm(flat)


@pytest.mark.parametrize("replacement", [800.0, 4000.0])
def test_modelling_is_the_adjoint(replacement):
    """The replacement velocities contradict the RMS velocity, so that some legs have none that is real."""
    rng = np.random.default_rng(4)
    surface = surface_of(*stations(40), 10)
    surface[3, 5] = np.nan
    canvas = (TIME, Axis(9, -100.0, 25.0), Axis(3, 0.0, 25.0))
    kirchhoff = operator(surface, canvas, 1800 + 900 * TIME.values, replacement=replacement, angle=70, antialias=1)
    traces = rng.standard_normal((40, TIME.n))
    image = rng.standard_normal((27, TIME.n))
    forward = migrated(kirchhoff, traces, surface)["full"]
    assert np.vdot(forward, image) == pytest.approx(np.vdot(kirchhoff.model(image, surface), traces), rel=1e-4)


def test_heights_need_a_replacement_velocity():
    with pytest.raises(QscatterError, match="replacement velocity"):
        operator(surface_of(*stations(), 0), one_point(0.3), replacement=None)
