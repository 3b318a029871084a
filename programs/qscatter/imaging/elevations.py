"""The elevations of sources and receivers, checked and turned into heights above the datum."""

import math
from dataclasses import dataclass, replace

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.imaging.geometry import has_heights, heights, is_placed
from qscatter.imaging.settings import MigrationSettings
from qscatter.signal.axes import Array, Axis

# All in m.
_FLAT_RELIEF = 1.0  # Less moves a reflection by about a millisecond.
_DOUBTFUL_STEP = 5.0  # from zero to the nearest other elevation: a zero may then be an empty field
_IMPOSSIBLE_STEP = 25.0  # Ground that all lies higher than this has no station at exactly zero.
_LARGEST_STEP = 300.0  # between elevations in sorted order: a larger one is a null value or a wrong scalar

_LARGEST_SHIFT = 0.5  # of the record's length: a datum that moves most traces further is probably a mistake


@dataclass(frozen=True)
class Elevations:
    """Values for each trace, in m. Elevations count upwards, from any one level."""

    selev: Array  # of the ground at the source
    gelev: Array  # of the receiver
    sdepth: Array | float = 0.0  # of the source below that ground
    name: str = "the survey"  # where they came from, for messages


def with_heights(surface: Array, elevations: Elevations | None, datum: float | None) -> Array:
    """Rows of sx, sy, gx, gy, and with a `datum` also the heights of the source and the receiver above it."""
    placed = is_placed(surface)
    if datum is None:
        if elevations is not None:
            _warn_of_relief(elevations, placed)
        return surface
    if not math.isfinite(datum):
        raise QscatterError(f"datum={datum} must be an elevation")
    if elevations is None:
        raise QscatterError(
            "datum= needs the elevations of sources and receivers, and there are none: give selev and gelev, "
            "in the trace headers or as named columns of the geometry"
        )
    above_datum = np.column_stack([elevations.selev - elevations.sdepth, elevations.gelev]) - datum
    if missing := np.count_nonzero(~np.isfinite(above_datum[placed]).all(1)):
        raise QscatterError(f"{elevations.name} lacks an elevation for {missing} of {len(surface)} traces: fill it in")
    if placed.any():
        _check_zeros(elevations, placed)
        _check_spread(elevations, placed)
    return np.hstack([surface, above_datum])


def with_replacement(settings: MigrationSettings, surface: Array, time: Axis, velocity: Array) -> MigrationSettings:
    """Settings with a replacement velocity if `surface` has heights: by default the median `velocity` at time zero."""
    if not has_heights(surface):
        if settings.replacement is not None:
            raise QscatterError("replacement= is the velocity between the ground and the datum: give datum= with it")
        return settings
    replacement = settings.replacement or float(np.median(velocity))
    settings = replace(settings, replacement=replacement)
    both_ends = heights(surface[is_placed(surface)]).sum(1)
    height = float(np.median(both_ends)) / 2 if len(both_ends) else 0.0
    if 2 * abs(height) / replacement > _LARGEST_SHIFT * time.last:
        warn(
            f"the ground lies about {abs(height):.0f} m {'above' if height > 0 else 'below'} the datum, which moves "
            f"the image by {2 * abs(height) / replacement:.3g} s: check datum= and the elevations' unit"
        )
    return settings


def _warn_of_relief(elevations: Elevations, placed: Array) -> None:
    sides = [side[placed & np.isfinite(side)] for side in (elevations.selev, elevations.gelev)]
    if any(len(side) and np.ptp(side) > _FLAT_RELIEF for side in sides):
        ground = np.concatenate(sides)
        warn(
            f"the elevations in {elevations.name} run from {ground.min():g} to {ground.max():g} m and are ignored: "
            "give datum=, unless the traces already have elevation statics"
        )


def _check_zeros(elevations: Elevations, placed: Array) -> None:
    """Zero is what an empty field holds, so a zero far from every other elevation is not believed."""
    sides = {"selev": elevations.selev[placed], "gelev": elevations.gelev[placed]}
    ground = np.concatenate(list(sides.values()))
    others = ground[ground != 0]
    if len(others) in (0, len(ground)):
        return
    counts = [f"{name} is zero on {np.sum(side == 0)}" for name, side in sides.items() if not side.all()]
    finding = (
        f"in {elevations.name}, {' and '.join(counts)} of {placed.sum()} traces, "
        f"and the other elevations run from {others.min():g} to {others.max():g} m"
    )
    if others.min() > _IMPOSSIBLE_STEP:
        raise QscatterError(f"{finding}: fill in the missing ones, or leave out datum=")
    one_side_empty = not all(side.any() for side in sides.values())
    if one_side_empty or np.abs(others).min() > _DOUBTFUL_STEP:
        warn(f"{finding}; the zeros are taken as true elevations")


def _check_spread(elevations: Elevations, placed: Array) -> None:
    levels = np.unique([elevations.selev[placed], elevations.gelev[placed]])
    steps = np.diff(levels)
    if len(steps) and steps.max() > _LARGEST_STEP:
        below = steps.argmax()
        warn(
            f"the elevations in {elevations.name} jump from {levels[below]:g} to {levels[below + 1]:g} m with none "
            "between: look for null values, and check their scalar and unit"
        )
