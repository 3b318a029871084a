"""Dips of plane events, and the energy ratio by hand."""

import numpy as np
import pytest

from qscatter import Axis, energy_ratio
from qscatter.imaging.dips import estimate_dips


def test_a_plane_wave_gives_its_slopes_along_x_and_y():
    time = Axis(120, 0.0, 0.002)
    across = Axis(40, 0.0, 10.0)
    along = Axis(40, 0.0, 15.0)
    delay = 3e-4 * across.values[:, None] - 1e-4 * along.values[:, None, None]
    image = np.cos(2 * np.pi * 30 * (time.values - delay))
    dip_x, dip_y = estimate_dips(image, (time, across, along), period=1 / 30, velocity=1000)
    assert dip_x[20, 20, 60] == pytest.approx(3e-4, rel=0.03)
    assert dip_y[20, 20, 60] == pytest.approx(-1e-4, rel=0.03)


def test_the_ratio_is_of_smoothed_and_damped_energies():
    """A triangle of radius 2 has the weights 1/4, 1/2, 1/4, so the full image's mean energy is 16 * 4.5 / 5."""
    ratio = energy_ratio([0, 0, -2, 0, 0], [4, -4, 4, -4, 4], rect=[2])
    assert ratio == pytest.approx(np.array([0, 1, 2, 1, 0]) / (16 + 0.01 * 14.4))
