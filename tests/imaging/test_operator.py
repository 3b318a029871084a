"""The Kirchhoff operator's weights, aperture, anti-aliasing and tau, each against its closed form."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from closed_forms import envelope, ricker
from qscatter import Axis, migrate
from qscatter.compiled import address
from qscatter.imaging.kirchhoff import Kirchhoff
from qscatter.imaging.settings import Medium, MigrationSettings
from qscatter.imaging.stages.lookup import look_up
from qscatter.imaging.stages.tile import LANES

TIME = Axis(300, 0.0, 0.002, "Time", "s")
VELOCITY = 2000.0  # m/s


def impulse_response(distances, **options):
    """The peak of the image at each distance from one zero-offset trace, whose wavelet arrives at 0.5 s."""
    trace = ricker(TIME.values - 0.5, 60)
    fine_time = Axis(1200, 0.0, 0.0005)
    across = Axis(50, 0.0, 10.0)
    result = migrate([trace], TIME, [0.0], [0.0], [fine_time, across], VELOCITY, antialias=0, oversample=16, **options)
    return np.abs(result.full[np.asarray(distances) // 10]).max(-1)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_impulse_response_falls_with_the_cosine_of_the_ray(dimensions):
    """The wavefront is a circle of 500 m, so the rays at 300 and 400 m have cosines of 0.8 and 0.6."""
    peaks = impulse_response([0, 300, 400], angle=90, dimensions=dimensions)
    assert peaks / peaks[0] == pytest.approx([1, 0.8, 0.6], abs=0.015)


def test_the_last_fifth_of_the_aperture_is_tapered():
    """Of 45 degrees, the rays at 250, 320 and 380 m lie at 30, 39.8 and 49.5."""
    distances = [250, 320, 380]
    inside, tapered, outside = impulse_response(distances, angle=45) / impulse_response(distances, angle=90)
    assert inside == pytest.approx(1, abs=0.001)
    assert 0.4 < tapered < 0.7
    assert outside < 0.001


def test_the_last_fifth_of_the_radius_is_tapered():
    distances = [240, 270, 300]
    shares = impulse_response(distances, angle=90, radius=300) / impulse_response(distances, angle=90)
    assert shares == pytest.approx([1, 0.5, 0], abs=0.001)


@pytest.mark.parametrize("coarse", ["x", "y"])
def test_antialiasing_works_along_each_direction_of_a_cube(coarse):
    """Above a flat reflector the true image is blank. Traces are 40 m apart one way and 5 m the other."""
    sparse = np.arange(-600, 601, 40.0)
    dense = np.arange(-600, 601, 5.0)
    x, y = np.meshgrid(*((sparse, dense) if coarse == "x" else (dense, sparse)))
    positions = np.column_stack([x.ravel(), y.ravel()])
    traces = np.tile(ricker(TIME.values - 0.5, 50), (len(positions), 1))
    survey = (traces, TIME, positions, positions, [TIME, Axis(1, 0.0, 10.0), Axis(1, 0.0, 10.0)], VELOCITY)
    aliased = migrate(*survey, antialias=0).full[0, 0]
    filtered = migrate(*survey).full[0, 0]
    assert filtered[:220].std() < 0.1 * aliased[:220].std()
    assert filtered[250] == pytest.approx(1, abs=0.2)


def test_a_plane_wave_images_a_reflector_and_a_diffractor():
    across = Axis(101, 0.0, 10.0)
    receivers = across.values
    sources = np.zeros(across.n)  # A plane wave ignores them.

    def image(arrival):
        traces = ricker(TIME.values - arrival[:, None], 30)
        return migrate(traces, TIME, sources, receivers, [TIME, across], VELOCITY, source="plane").full

    reflector = image(np.full(across.n, 0.3))
    assert np.abs(reflector[50] - ricker(TIME.values - 0.3, 30))[100:200].max() < 0.06
    diffractor = envelope(image(0.15 + np.hypot(0.15, (receivers - 430) / VELOCITY)))
    assert np.unravel_index(diffractor.argmax(), diffractor.shape) == (43, 150)


def test_tau_is_the_delay_after_the_specular_reflection():
    """The image point is 300 m deep. Its legs are 500 and 780 m long, and those of the reflection 340 m each."""
    time = Axis(400, 0.0, 0.002)
    tau = (500 + 780 - 2 * 340) / VELOCITY
    trace = ricker(time.values - (500 + 780) / VELOCITY, 30)
    survey = ([trace], time, [400.0], [720.0], [time, Axis(1, 0.0, 10.0)], VELOCITY)
    bins = Axis(12, 0.0, 0.04)
    # The taper puts this tau half way up.
    full, scatter, gather = migrate(*survey, angle=90, tau=bins, taumin=tau - 0.05, taumax=tau + 0.05)
    sample = 150
    assert bins.values @ gather[0, :, sample] / full[0, sample] == pytest.approx(tau, abs=1e-4)
    assert scatter[0, sample] / full[0, sample] == pytest.approx(0.5, abs=0.002)


def test_two_dimensions_keep_the_lines_of_a_cube_apart():
    across = Axis(61, 0.0, 10.0)
    along = Axis(3, 0.0, 20.0)
    x, y = np.meshgrid(across.values, along.values)
    positions = np.column_stack([x.ravel(), y.ravel()])
    strengths = np.array([1.0, 0.0, -2.0])
    traces = np.repeat(strengths, across.n)[:, None] * ricker(TIME.values - 0.2, 30)
    image = migrate(traces, TIME, positions, positions, [TIME, across, along], VELOCITY, dimensions=2).full
    assert image[:, 30, 100] == pytest.approx(strengths, abs=0.06)


def test_tau_under_a_dip_is_zero_for_the_mirror_reflection():
    """The plane passes through the image point, 300 m deep, and the ends lie 20 degrees either side of its normal."""
    dip = np.radians(30)
    rays = dip + np.radians([-20, 20])
    source, receiver = 300 * np.tan(rays)
    trace = ricker(TIME.values - np.sum(300 / np.cos(rays)) / VELOCITY, 30)
    survey = ([trace], TIME, [source], [receiver], [TIME, Axis(1, 0.0, 10.0)], VELOCITY)
    # The scatter image holds the share 3 u^2 - 2 u^3, for u = tau / taumax. A tau below zero would not show in it,
    # so a dip that is two degrees out, either way, must give the delay of its own mirror image of the source.
    for trial in dip + np.radians([-2, 0, 2]):
        normal = np.array([np.sin(trial), np.cos(trial)])
        mirrored = np.array([source, 300]) - 2 * (normal @ [source, 300]) * normal
        tau = (np.sum(300 / np.cos(rays)) - np.linalg.norm(mirrored - [receiver, 300])) / VELOCITY
        full, scatter, _ = migrate(*survey, angle=90, dipx=2 * np.tan(trial) / VELOCITY, taumin=0, taumax=0.0005)
        u = tau / 0.0005
        assert scatter[0, 150] / full[0, 150] == pytest.approx(3 * u**2 - 2 * u**3, abs=0.005)


def summed(traces, surface, residuals=None, **options):
    one = np.ones((1, 1), np.float32)
    medium = Medium(velocity=VELOCITY * one, eta=0 * one, ellipse=one, direction=0 * one)
    canvas = (TIME, Axis(5, 0.0, 20.0), Axis(4, 0.0, 20.0))
    operator = Kirchhoff(TIME, canvas, surface, medium, MigrationSettings(**options))
    images = operator.empty()
    operator.add(images, np.float32(traces), surface, residuals=residuals)
    return images


def test_each_tile_holds_the_traces_of_its_offset_vector():
    """Offsets beyond the end tiles fall in them."""
    rng = np.random.default_rng(0)
    surface = rng.uniform(-150, 200, (60, 4))
    traces = rng.standard_normal((60, TIME.n))
    tiles = {"tiles_x": Axis(3, -100.0, 100.0), "tiles_y": Axis(2, -50.0, 100.0)}
    images = summed(traces, surface, offsets=Axis(3, 0.0, 150.0), **tiles)
    columns = np.digitize(surface[:, 2] - surface[:, 0], [-50, 50])
    rows = surface[:, 3] > surface[:, 1]
    for tile in range(6):
        alone = summed(traces * (3 * rows + columns == tile)[:, None], surface)["full"]
        assert alone.any()
        np.testing.assert_allclose(images["tiles"][:, tile], alone, atol=1e-5)
    np.testing.assert_allclose(images["offset"].sum(1), images["full"], atol=1e-5)


def test_residuals_make_the_scatter_image_and_traces_the_full_one():
    rng = np.random.default_rng(1)
    surface = rng.uniform(-150, 200, (40, 4))
    traces, residuals = rng.standard_normal((2, 40, TIME.n), np.float32)
    traces[0] = residuals[1] = 0
    options = {"taper": (0.01, 0.03), "tau": Axis(4, 0.0, 0.02), "offsets": Axis(3, 0.0, 150.0)}
    both = summed(traces, surface, residuals, **options)
    for source, names in ((traces, ["full", "offset"]), (residuals, ["scatter", "tau"])):
        alone = summed(source, surface, **options)
        for name in names:
            np.testing.assert_allclose(both[name], alone[name], atol=1e-5)


@numba.njit
def looked_up(bank, places):
    samples = np.zeros(LANES, np.float32)
    look_up(address(samples), address(places), 0, address(bank), len(bank))
    return samples


@settings(deadline=None)
@given(
    size=st.integers(1, 300),
    start=st.integers(-10, 300),
    steps=st.lists(st.integers(-2, 9), min_size=LANES, max_size=LANES),
    sign=st.sampled_from([-1, 1]),
)
def test_looking_up_is_indexing(size, start, steps, sign):
    """Places rise, fall and turn, within one window and beyond it, and up to both ends of the bank."""
    bank = np.arange(1, size + 1, dtype=np.float32)
    places = (start + sign * np.cumsum(steps)).clip(0, size - 1).astype(np.int32)
    np.testing.assert_array_equal(looked_up(bank, places), bank[places])
