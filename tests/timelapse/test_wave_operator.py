"""The wave fit's operator: its gradient, and what it must do to simple earths."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lenses
from qscatter import Axis
from qscatter.timelapse.waves.chambers import Chambers, Objective, Scales
from qscatter.timelapse.waves.grid import Grid
from qscatter.timelapse.waves.illumination import AngleRange, Illumination
from qscatter.timelapse.waves.misfit import Misfit, StackPredictor
from qscatter.timelapse.waves.screens import PROCESSING_TERMS, SCREENS, Background, Extrapolation, Screens
from qscatter.timelapse.waves.survey import _spans
from qscatter.timelapse.waves.window import Pair, Reservoir, Stack, Window

TIME = Axis(lenses.SAMPLES, 0.0, lenses.INTERVAL)
SCALES = Scales(period=0.02, wavelength=48.0, thickness=0.04)


def objective_and_start(shape, degrees, dimensions):
    """Random surveys under a reservoir with relief, and random chambers."""
    rng = np.random.default_rng(0)
    grid = Grid.around(shape, (12.0, 8.0), 60.0, dimensions)
    base = lenses.BASE + 0.0005 * np.arange(shape[1]) * np.ones(shape)
    reservoir = Reservoir(base - SCALES.thickness, base)
    window = Window(grid, TIME, reservoir, SCALES.period, 0.08)
    pair = Pair(*rng.standard_normal((2, *shape, TIME.n), np.float32))
    angles = AngleRange(*np.radians(degrees))
    stack = Stack(window, pair, TIME, reservoir, lenses.VELOCITY, plane_wave=angles.most == 0)
    background = Background(lenses.VELOCITY, SCALES.thickness, window.depths, 1 / SCALES.period)
    misfit = Misfit([StackPredictor(window, stack, angles, background, 1)], 2.4, np.zeros(grid.shape))
    start = Chambers(
        delay=rng.uniform(0, 0.002, (SCREENS, *grid.shape)),
        loss_per_delay=rng.uniform(0, 1.2, grid.shape),
        other_loss=rng.uniform(0, 0.001, grid.shape),
        processing=rng.uniform(-0.3, 0.3, PROCESSING_TERMS),
    )
    return Objective(misfit, grid, SCALES, start, unexplained=0.002), start


@pytest.mark.parametrize(
    ("shape", "degrees", "dimensions"),
    [((1, 30), (0, 0), 2), ((1, 30), (0, 22), 2), ((3, 16), (12, 30), 2), ((9, 12), (0, 18), 3)],
)
def test_gradient_against_finite_differences(shape, degrees, dimensions):
    objective, start = objective_and_start(shape, degrees, dimensions)
    _, gradient = objective(start)
    for name, size in {"delay": 5e-6, "loss_per_delay": 4e-3, "other_loss": 4e-6, "processing": 1e-2}.items():
        # Every value of one unknown moves uphill, by an amount of its own.
        slope = getattr(gradient, name)
        move = start.like(0 * start.flat())
        getattr(move, name)[...] = size * np.sign(slope) * np.random.default_rng(1).uniform(0.2, 1, slope.shape)
        above, below = (objective(start.like(start.flat() + sign * move.flat()))[0] for sign in (1, -1))
        assert (above - below) / 2 == pytest.approx(gradient.flat() @ move.flat(), rel=1e-3), name


@pytest.mark.parametrize("degrees", [(0, 0), (24, 26)])
def test_a_uniform_slab_delays_and_damps_by_its_slant_path(degrees):
    """In the image, a thin layer's delay grows as 1 / cos^2 of the angle: once by the path, and once by moveout.

    The screens bend the ray as steamed rock would, which takes 2% off that; either factor alone would take 9%.
    """
    grid = Grid.around((1, 8), (10.0, 10.0), 0.0, 2)
    frequencies = np.array([20.0, 50.0])
    background = Background(lenses.VELOCITY, 0.04, np.array([0.02, 0.05]), dominant=50.0)
    reflections = np.full((2, 2, *grid.shape), 0.5, np.complex64)
    illumination = Illumination(AngleRange(*np.radians(degrees)), 1)
    operator = Extrapolation(grid, background, illumination, frequencies, reflections, threads=1)
    slab = np.ones((SCREENS, *grid.shape)) / SCREENS
    image = operator.forward(Screens(0.004 * slab, 0.002 * slab, 0 * slab[0]), np.zeros(PROCESSING_TERMS), 2)
    slant = 1 / np.cos(np.radians(np.mean(degrees))) ** 2
    assert np.log(image[0, 1, 0]) == pytest.approx(slant * (-np.pi * 50 * 0.002 - 2j * np.pi * 50 * 0.004), rel=0.04)


@given(st.integers(1, 400), st.integers(8, 120), st.integers(1, 40))
def test_tiles_own_every_trace_once_and_weigh_it_fully(count, longest, halo):
    spans = _spans(count, longest, halo)
    assert [trace for span in spans for trace in range(count)[span.own]] == list(range(count))
    total = np.zeros(count)
    for span in spans:
        assert len(span.weights) <= longest + 1
        total[span.read] += span.weights
    np.testing.assert_allclose(total, 1)
