"""Earth models against the geometry that was asked for."""

import numpy as np
import pytest

from qscatter import Axis, QscatterError, read_rsf
from qscatter.modelling.earth import earth_model

DEPTH = Axis(60, 0.0, 2.0, "Depth", "m")
ACROSS = Axis(51, 0.0, 2.0, "X", "m")


def test_a_barrier_deepens_with_x_and_has_its_mass():
    model = earth_model([DEPTH, ACROSS], tops=0, velocity=2000, barrier=60, dip=20, thickness=3, contrast=0.2)
    excess = np.log(model.density / 2000)
    centres = excess @ DEPTH.values / excess.sum(1)
    np.testing.assert_allclose(centres, 60 + (ACROSS.values - 50) * np.tan(np.radians(20)), atol=0.1)
    np.testing.assert_allclose(excess.sum(1) * DEPTH.d, 3 * np.log(1.2), rtol=0.01)


def test_a_chamber_is_slow_light_lossy_and_wider_at_the_top():
    model = earth_model([DEPTH, ACROSS], tops=0, velocity=2000, wells=50, reservoir=(30, 90), width=70)
    heat = (1 - model.velocity[25, 30] / 2000) / 0.12
    assert 0.6 <= heat <= 1
    assert model.density[25, 30] == pytest.approx(2000 * (1 - 0.04 * heat), rel=1e-4)
    assert 1 / model.q[25, 30] == pytest.approx(heat / 15 + (1 - heat) / 90, rel=0.01)
    slow = model.velocity < 1950
    assert slow[:, 20].sum() > slow[:, 40].sum() > slow[:, 50].sum() == 0


def depth_of_the_step(velocity, above, below):
    """The depth of the one interface, from the thickness of rock under it."""
    share_below = np.log(velocity / above) / np.log(below / above)
    return DEPTH.last + DEPTH.d / 2 - share_below.sum(-1) * DEPTH.d


@pytest.mark.parametrize("seed", range(3))
def test_relief_has_its_height_and_wavelength_and_varies_along_both_axes(seed):
    axes = [DEPTH, Axis(200, 0.0, 10.0), Axis(5, 0.0, 40.0)]
    model = earth_model(axes, tops=(0, 60), velocity=(2000, 2500), relief=16, fold=200, seed=seed)
    depth = depth_of_the_step(model.velocity, 2000, 2500)
    assert depth.mean() == pytest.approx(60, abs=0.3)
    assert 15 < np.ptp(depth) < 16.2
    assert np.ptp(depth, axis=0).mean() > 4
    strongest = np.abs(np.fft.rfft(depth[0] - 60)).argmax()
    assert 2000 / strongest == pytest.approx(200, rel=0.15)


def test_chambers_and_the_barrier_are_folded_with_the_layers():
    folded = {"relief": 20, "fold": 150, "seed": 1}
    step = earth_model([DEPTH, ACROSS], tops=(0, 60), velocity=(2000, 2500), **folded)
    top = depth_of_the_step(step.velocity, 2000, 2500)
    assert np.ptp(top) > 8
    uniform = {"tops": 0, "velocity": 2000}
    barrier = np.log(earth_model([DEPTH, ACROSS], barrier=60, **uniform, **folded).density / 2000)
    np.testing.assert_allclose(barrier @ DEPTH.values / barrier.sum(1), top, atol=0.15)
    steamed = earth_model([DEPTH, ACROSS], wells=50, width=5000, reservoir=(40, 80), **uniform, **folded)
    chamber = np.log(steamed.velocity / 2000)
    np.testing.assert_allclose(chamber @ DEPTH.values / chamber.sum(1), top, atol=0.3)


def test_thin_beds_vary_by_the_stated_share_over_the_stated_length():
    axes = [Axis(300, 0.0, 4.0), Axis(9, 0.0, 50.0), Axis(9, 0.0, 50.0)]
    beds = {"tops": 0, "velocity": 2000, "thinbeds": 0.5, "seed": 2}
    even = np.log(earth_model(axes, **beds).velocity / 2000)
    varied = np.log(earth_model(axes, lateral=0.3, bedlength=100, **beds).velocity / 2000)
    assert np.ptp(even, axis=(0, 1)).max() < 1e-12
    wandering = varied - even
    assert wandering.std() / even.std() == pytest.approx(0.3, rel=0.15)
    along_x = np.mean(wandering[:, 2:] * wandering[:, :-2]) / wandering.var()
    along_y = np.mean(wandering[2:] * wandering[:-2]) / wandering.var()
    assert (along_x, along_y) == pytest.approx((1 / np.e, 1 / np.e), abs=0.07)


def test_a_part_of_an_uneven_earth_is_the_same_rock_as_the_whole():
    uneven = {"thinbeds": 0.4, "lateral": 0.3, "relief": 15, "seed": 4}
    whole = earth_model([DEPTH, ACROSS, Axis(2, -30.0, 30.0)], **uneven)
    part = earth_model([Axis(30, 0.0, 2.0), Axis(10, 40.0, 2.0)], **uneven)
    np.testing.assert_allclose(part.velocity, whole.velocity[1, 20:30, :30], rtol=1e-10)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tops": [0, 50]}, "2 tops but 6"),
        ({"velocity": -1}, "positive"),
        ({"wells": 5, "hotq": 0}, "hotq="),
        ({"relief": -1}, "relief="),
        ({"fold": 0}, "fold="),
        ({"lateral": np.nan}, "lateral="),
        ({"bedlength": 0}, "bedlength="),
    ],
)
def test_an_impossible_earth_is_refused(options, cause):
    with pytest.raises(QscatterError, match=cause):
        earth_model([DEPTH, ACROSS], **options)


EVERY_OPTION = {
    "tops": (0, 100, 300),
    "velocity": (1900, 2300, 2800),
    "quality": (50, 70, 120),
    "thinbeds": 0.3,
    "bed": 9,
    "lateral": 0.4,
    "bedlength": 60,
    "relief": 12,
    "fold": 250,
    "seed": 3,
    "wells": (30, 80),
    "heat": (1, 0.5),
    "reservoir": (100, 300),
    "width": 50,
    "hotvelocity": -0.2,
    "hotdensity": -0.07,
    "hotq": 20,
    "barrier": 200,
    "span": (10, 90),
    "thickness": 5,
    "dip": -10,
    "contrast": 0.3,
    "period": 30,
    "gap": 10,
}


@pytest.mark.parametrize("options", [{"wells": 50, "barrier": 330}, EVERY_OPTION], ids=["defaults", "every option"])
def test_the_program_equals_the_function(sh, options):
    words = " ".join(f"{name}={','.join(map(str, np.ravel(value)))}" for name, value in options.items())
    sh(f"sfearthmodel n1=90 d1=5 n2=21 n3=2 o3=40 d3=25 {words} rho=density.rsf q=q.rsf > velocity.rsf")
    model = earth_model([Axis(90, 0.0, 5.0), Axis(21, 0.0, 0.005, unit="km"), Axis(2, 40.0, 25.0)], **options)
    for name, values in model._asdict().items():
        np.testing.assert_allclose(read_rsf(f"{name}.rsf").data, values, rtol=1e-6)
