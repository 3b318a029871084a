"""Rows that lie on a regular grid of their own, and bilinear interpolation on such a grid."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from qscatter.signal.axes import Array, Axis

_OFF_NODE = 0.02  # steps by which rounded coordinates may miss their node
_LEAST_FILL = 0.2  # of its nodes, that a grid has rows for; packages leave out those with no value
_MOST_ELONGATED = 20  # A grid of n rows has at most this times sqrt(n) lines each way.
_KNOWN_WEIGHT = 0.999  # A gap with less than the rest of the weight does not spoil a point.


def bilinear(values: Array, rows: Array, columns: Array) -> Array:
    """A 2-D array at fractional indices; NaN outside it, and where a gap is among the four corners that count."""
    # With a border of NaN, points outside need no case of their own.
    bordered = np.pad(values.astype(float), 1, constant_values=np.nan)
    down = np.nan_to_num(rows + 1).clip(0, values.shape[0] + 1)
    across = np.nan_to_num(columns + 1).clip(0, values.shape[1] + 1)
    top = np.minimum(down.astype(int), values.shape[0])
    left = np.minimum(across.astype(int), values.shape[1])
    total = np.zeros(down.shape)
    known_weight = np.zeros(down.shape)
    for row, column in itertools.product((top, top + 1), (left, left + 1)):
        corner = bordered[row, column]
        known = np.isfinite(corner)
        weight = known * (1 - np.abs(down - row)) * (1 - np.abs(across - column))
        total += weight * np.where(known, corner, 0.0)
        known_weight += weight
    return total / np.where(known_weight >= _KNOWN_WEIGHT, known_weight, np.nan)


def _turned(x: Array, y: Array, angle: float) -> tuple[Array, Array]:
    """Coordinates along the direction at `angle` radians from X, and across it."""
    return x * math.cos(angle) + y * math.sin(angle), y * math.cos(angle) - x * math.sin(angle)


def _even_axis(coordinates: Array, fewest: int) -> Axis | None:
    """The axis of at least `fewest` samples on which every coordinate lies, if there is one."""
    ordered = np.sort(coordinates)
    extent = ordered[-1] - ordered[0]
    least_step = extent / (_MOST_ELONGATED * math.sqrt(len(ordered)))
    lines = np.r_[ordered[0], ordered[1:][np.diff(ordered) > least_step]]
    if len(lines) < fewest:
        return None
    spacings = np.diff(lines)
    steps = int(np.rint(spacings / np.median(spacings)).sum())
    axis = Axis(steps + 1, lines[0], (lines[-1] - lines[0]) / steps)
    indices = (ordered - axis.o) / axis.d
    return axis if np.abs(indices - np.rint(indices)).max() <= _OFF_NODE else None


def _direction_of_rows(x: Array, y: Array) -> float:
    """The angle from X of the usual move from one row to the next."""
    moves = np.diff(x) + 1j * np.diff(y)
    usual = moves[np.argsort(np.abs(moves))[len(moves) // 2]]
    alike = np.abs(moves - usual) <= 2 * _OFF_NODE * np.abs(usual)
    return float(np.angle(moves[alike].sum()))


@dataclass(frozen=True)
class Lattice:
    """A rectangular grid on the map, and the node of each row of a table."""

    angle: float  # of the first axis from X, in radians
    along: Axis
    across: Axis
    nodes: Array

    @classmethod
    def fit(cls, x: Array, y: Array, fewest_lines: int) -> "Lattice | None":
        """The grid, north-up or rotated, that has one point to a node; None for scattered points."""
        if len(x) < fewest_lines**2 or not np.isfinite(x + y).all():
            return None
        for angle in dict.fromkeys([0.0, _direction_of_rows(x, y)]):
            u, v = _turned(x, y, angle)
            along = _even_axis(u, fewest_lines)
            across = along and _even_axis(v, fewest_lines)
            if along and across and len(x) >= _LEAST_FILL * along.n * across.n:
                nodes = (np.rint((v - across.o) / across.d) * along.n + np.rint((u - along.o) / along.d)).astype(int)
                if np.bincount(nodes).max() == 1:
                    return cls(angle, along, across, nodes)
        return None

    def sample(self, values: Array, x: Array, y: Array) -> Array:
        """The values of the rows, interpolated to other points."""
        grid = np.full((self.across.n, self.along.n), np.nan)
        grid.flat[self.nodes] = values
        u, v = _turned(x, y, self.angle)
        return bilinear(grid, (v - self.across.o) / self.across.d, (u - self.along.o) / self.along.d)
