"""The grid that a table lands on, and where it lies on the map."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qscatter.files.segy.map_line import MapLine
from qscatter.files.segy.survey_grid import MapTransform, node_indices, node_positions, node_values, placing_on
from qscatter.signal.axes import Array, Axis, shape_of
from qscatter.signal.units import measures, unit_factor

_HALF_STEP = 0.5  # A row lands on the nearest node, if it is within this of one.


class Places(NamedTuple):
    """Where rows lie on a grid."""

    along: list[Array]  # each row's value along every axis
    nodes: Array  # the flat index of its nearest node, or -1 outside the grid
    distances: Array  # from that node, in steps


@dataclass(frozen=True)
class Target:
    axes: Sequence[Axis]
    header: Mapping[str, str]

    @property
    def size(self) -> int:
        return int(np.prod(shape_of(self.axes)))

    @cached_property
    def mapping(self) -> MapTransform | MapLine | None:
        """What gives X and Y to axes of line or trace numbers."""
        if self.length_axes:
            return placing_on(self.axes, self.header)
        return placing_on(self.axes, self.header) or MapTransform.from_header(self.header)

    @property
    def length_axes(self) -> list[Axis]:
        """The axes that are themselves lengths across the map: X, then Y."""
        lengths = [axis for axis in self.axes if measures(axis.unit, "m") and axis.label.lower() != "depth"]
        return sorted(lengths, key=lambda axis: axis.label.lower() == "y")

    @property
    def covers_an_area(self) -> bool:
        return not any(measures(axis.unit, "s") or axis.label.lower() in ("time", "depth") for axis in self.spanned)

    @property
    def spanned(self) -> list[Axis]:
        return [axis for axis in self.axes if axis.n > 1]

    @property
    def map_unit(self) -> str:
        if self.mapping is None and self.length_axes:
            return self.length_axes[0].unit
        return self.header.get("length_unit", "m")

    @cached_property
    def positions(self) -> tuple[Array, Array] | None:
        """X and Y of every node in `map_unit`, if they are known."""
        if positions := node_positions(self.axes, self.header):
            return positions
        if len(self.length_axes) != 2:
            return None
        along = dict(zip(self.axes, node_values(self.axes, np.arange(self.size)), strict=True))
        x, y = (along[axis] * unit_factor(axis.unit, self.map_unit) for axis in self.length_axes)
        return x, y

    def by_axes(self, along: list[Array]) -> Places:
        steps = [(values - axis.o) / (axis.d or 1.0) for values, axis in zip(along, self.axes, strict=True)]
        distances = np.sqrt(sum((step - np.rint(step)) ** 2 for step in steps))
        return Places(along, node_indices(along, self.axes, _HALF_STEP), distances)

    def by_position(self, x: Array, y: Array) -> Places:
        assert self.mapping is not None
        return self.by_axes(self.mapping.lines(x, y, self.axes))
