"""sfviscomod's operator against Devito's example viscoacoustic solver, for each update of a grid point; and what
several runs at once cost.
"""

import math
import os

import numpy as np
from harness import best_time, process, report, scratch

from qscatter import Axis
from qscatter.modelling.acquisition import Shot
from qscatter.modelling.propagator import PADS
from qscatter.modelling.survey import Medium, ModellingSettings, Survey

os.environ |= {"DEVITO_LANGUAGE": "openmp", "DEVITO_LOGGING": "ERROR"}


def ours(shape, duration):
    axes = [Axis(n, 0.0, 10.0) for n in shape]
    ones = np.ones((1, *shape), np.float32)
    medium = Medium(velocity=2000 * ones, density=2000 * ones, q=60 * ones)
    middle = 5.0 * np.array(shape)
    shot = Shot(source=middle, receivers=middle[None] + 50)
    time = Axis(round(duration / 0.004), 0.0, 0.004)
    survey = Survey(axes, medium, time, [shot], ModellingSettings(frequency=15))
    survey.record(0)
    updates = survey.timing.steps * math.prod(n + 2 * PADS[len(shape)] for n in shape)
    return best_time(lambda: survey.record(0)) / updates


def example(shape, duration):
    """Its default kernel, which has one relaxation mechanism, at the same order and padding."""
    from examples.seismic.viscoacoustic import viscoacoustic_setup

    solver = viscoacoustic_setup(shape, [10.0] * len(shape), 1000 * duration, space_order=8, nbl=PADS[len(shape)])
    solver.forward()
    return best_time(solver.forward) / (solver.geometry.nt * math.prod(solver.model.grid.shape))


def sharing():
    """Each run asks for every core, so that n of them should take no more than n times as long as one."""
    shoot = "sfviscomod < v.rsf q=60 frequency=30 nt=1500 dt=0.002"
    with scratch():
        process("sfearthmodel n1=300 n2=400 d1=4 > v.rsf", 1)
        alone = process(f"{shoot} > a.rsf").seconds
        spinning = process(f"OMP_WAIT_POLICY=active {shoot} > a.rsf").seconds
        report("a lone run, over one whose idle threads spin", alone / spinning)
        for count in (2, 3):
            crowd = process(f"for k in $(seq {count}); do {shoot} > a$k.rsf & done; wait", 1).seconds
            report(f"{count} runs at once, over one alone", crowd / alone)


if __name__ == "__main__":
    sharing()
    for shape, duration in (((600, 600), 2.0), ((100, 100, 100), 0.3)):
        report(f"faster than the example solver in {len(shape)}-D", example(shape, duration) / ours(shape, duration))
