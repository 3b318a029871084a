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


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"tops": [0, 50]}, "2 tops but 6"), ({"velocity": -1}, "positive"), ({"wells": 5, "hotq": 0}, "hotq=")],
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
