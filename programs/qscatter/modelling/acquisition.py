"""Where sources and receivers stand. Positions are rows of (z, x) or (z, x, y), in metres."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis

# The columns of a position, and the order of a model's axes.
Z = 0
X = 1
Y = 2
_ROUNDING = 1e-6  # steps, so that a receiver on the model's last node is counted


@dataclass(frozen=True)
class Shot:
    """One source and its receivers. A plane wave starts from the depth of `source`."""

    source: Array
    receivers: Array
    line: int = 0  # which of several models the shot is fired over

    def trace_positions(self, y: float, plane: bool) -> tuple[Array, Array]:
        """The source and the receiver (z, x, y) of each trace, where a 2-D line lies at `y`."""
        sources = np.tile(self.source, (len(self.receivers), 1))
        if plane:  # Each receiver records the part of the wave that starts straight above or below it.
            sources[:, X:] = self.receivers[:, X:]
        if len(self.source) == 3:
            return sources, self.receivers
        return np.insert(sources, Y, y, axis=1), np.insert(self.receivers, Y, y, axis=1)


def shots_over_lines(sources: Array, spreads: Array, lines: int) -> list[Shot]:
    """Every source with its own spread (shot, receiver, coordinate), over each of the models in turn."""
    return [
        Shot(source, spread, line) for line in range(lines) for source, spread in zip(sources, spreads, strict=True)
    ]


class Stations(NamedTuple):
    positions: Array
    axes: list[Axis]  # along which their traces lie


def _middle(axis: Axis) -> float:
    return axis.o + axis.d * (axis.n // 2)


def _given_or(value: float | None, default: float) -> float:
    if value is None:
        return default
    return value


def source_line(
    model: Sequence[Axis], *, z: float | None, x: float | None, y: float | None, count: int, dx: float, dy: float
) -> Stations:
    """Evenly spaced sources, by default from the middle of the model's top."""
    first = [_given_or(z, model[Z].o), _given_or(x, _middle(model[X]))]
    step = [0.0, dx]
    if len(model) == 3:
        first.append(_given_or(y, _middle(model[Y])))
        step.append(dy)
    positions = np.array(first) + np.arange(count)[:, None] * np.array(step)
    if count == 1:
        return Stations(positions, [])
    if not any(step):
        raise QscatterError(f"ns={count} shots need a step between them: give dsx=")
    if dx:
        return Stations(positions, [Axis(count, first[X], dx, "Shot X", "m")])
    return Stations(positions, [Axis(count, first[Y], dy, "Shot Y", "m")])


def _how_many_fit(axis: Axis, first: float, step: float) -> int:
    end = axis.last if step > 0 else axis.o
    return max(1, int((end - first) / step + _ROUNDING) + 1)


def receiver_line(
    model: Sequence[Axis],
    source: Array,
    *,
    z: float | None,
    x: float | None,
    count: int | None,
    dz: float,
    dx: float | None,
    moving: bool,
) -> Stations:
    """Receivers (z, x) along x from the model's edge or, with `dz`, down a borehole in its middle.

    If they are `moving`, `x` is an offset from the `source`.
    """
    if dx is None:
        dx = 0.0 if dz else model[X].d
    if not (dz or dx) and count != 1:
        raise QscatterError("the receivers need a step between them: give drx= or drz=")
    first_z = _given_or(z, model[Z].o)
    if moving:
        first_x = source[X] + _given_or(x, 0.0)
    elif dx:
        first_x = _given_or(x, model[X].o)
    else:
        first_x = _given_or(x, _middle(model[X]))

    if dz:
        axis = Axis(count or _how_many_fit(model[Z], first_z, dz), first_z, dz, "Depth", "m")
    else:
        count = count or _how_many_fit(model[X], first_x, dx)
        if moving:
            axis = Axis(count, first_x - source[X], dx or 1.0, "Offset", "m")
        else:
            axis = Axis(count, first_x, dx or 1.0, "X", "m")
    positions = np.array([first_z, first_x]) + np.arange(axis.n)[:, None] * np.array([dz, dx])
    return Stations(positions, [axis])


def receiver_patch(
    model: Sequence[Axis], source: Array, line: Stations, *, y: float | None, count: int, dy: float | None
) -> Stations:
    """A receiver line repeated along y, by default from the source's y and in the model's steps."""
    along = Axis(count, _given_or(y, source[Y]), _given_or(dy, model[Y].d), "Y", "m")
    positions = np.concatenate([np.insert(line.positions, Y, value, axis=1) for value in along.values])
    if count == 1:
        return Stations(positions, line.axes)
    return Stations(positions, [*line.axes, along])


def shot_spreads(sources: Array, receivers: Array, moving: bool) -> Array:
    """The receivers (shot, receiver, coordinate) of every shot, from those of the first."""
    travel = np.zeros_like(sources)
    if moving:
        travel = sources - sources[0]
    return receivers + travel[:, None]
