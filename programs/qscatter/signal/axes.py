"""A regularly sampled axis as one value, and grids made of axes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qscatter.errors import QscatterError
from qscatter.signal.units import parse_unit, unit_factor

Array = NDArray[Any]


@dataclass(frozen=True)
class Axis:
    """`n` samples from the origin `o` in steps of `d`, both in `unit`."""

    n: int
    o: float = 0.0
    d: float = 1.0
    label: str = ""
    unit: str = ""

    @property
    def values(self) -> Array:
        return self.o + self.d * np.arange(self.n, dtype=float)

    @property
    def last(self) -> float:
        return self.o + self.d * (self.n - 1)

    def to(self, unit: str) -> "Axis":
        """Return the same axis in another unit. An axis with no unit is taken to be in it already."""
        factor = unit_factor(self.unit, unit, f"the axis {self.label}".strip())
        return replace(self, o=self.o * factor, d=self.d * factor, unit=unit)

    def __str__(self) -> str:
        span = f"{self.n} from {self.o:.10g} by {self.d:.10g} {self.unit}".strip()
        return f"{self.label}: {span}" if self.label else span


def in_seconds(time: Axis) -> Axis:
    """Return a time axis in seconds, refusing one that cannot be a trace's."""
    time = time.to("s")
    if not time.d > 0:
        raise QscatterError(f"the sample interval d1={time.d:g} must be positive")
    return time


def shape_of(axes: Sequence[Axis]) -> tuple[int, ...]:
    """The NumPy shape of a grid: axis 1 comes last."""
    return tuple(axis.n for axis in reversed(axes))


def nearest_index(axis: Axis, value: float, name: str) -> int:
    """The sample nearest to `value`, which may lie up to one step beyond the ends."""
    position = (value - axis.o) / axis.d if axis.d else 0.0
    if axis.n > 1 and not -1 <= position <= axis.n:
        raise QscatterError(f"{name}={value:g} lies outside the axis ({axis})")
    return min(max(round(position), 0), axis.n - 1)


def sample_indices(part: Axis, whole: Axis) -> Array | None:
    """The index in `whole` of each sample of `part`; None unless all are samples of it."""
    units = parse_unit(part.unit), parse_unit(whole.unit)
    if units[0] and units[1]:
        if units[0][0] != units[1][0]:
            return None
        part = part.to(whole.unit)
    if (part.n, part.o, part.d) == (whole.n, whole.o, whole.d):
        return np.arange(whole.n)
    if part.n > whole.n or not whole.d:
        return None
    positions = (part.values - whole.o) / whole.d
    indices = np.rint(positions)
    # A hundredth of a step, or the six digits that Madagascar keeps of both the origin and the step.
    slack = min(0.01 + 1e-5 * max(abs(whole.o), abs(whole.last)) / abs(whole.d), 0.4)
    on_samples = np.abs(positions - indices).max() <= slack and np.diff(indices).all()
    return indices.astype(np.int64) if on_samples and 0 <= indices.min() <= indices.max() < whole.n else None


def describe_grid(axes: Sequence[Axis]) -> str:
    return "[" + "; ".join(map(str, axes)) + "]"


def same_axis(first: Axis, second: Axis) -> bool:
    """Whether both ends agree to a hundredth of a step, or to the six digits that Madagascar keeps."""
    one, other = parse_unit(first.unit), parse_unit(second.unit)
    if one and other:
        if one[0] != other[0]:
            return False
        second = second.to(first.unit)
    slack = max(0.01 * abs(first.d), min(5e-6 * max(abs(first.o), abs(first.last)), 0.4 * abs(first.d)))
    return first.n == second.n and abs(first.o - second.o) <= slack and abs(first.last - second.last) <= slack


def require_same_grid(first: Sequence[Axis], second: Sequence[Axis], names: tuple[str, str]) -> None:
    """Refuse two grids that differ. An axis of one sample counts only where both give it the same label."""
    long = [[axis for axis in axes if axis.n > 1] for axes in (first, second)]
    single = {axis.label: axis for axis in first if axis.n == 1 and axis.label}
    same = len(long[0]) == len(long[1]) and all(map(same_axis, *long))
    if not same or any(a.n == 1 and a.label in single and not same_axis(single[a.label], a) for a in second):
        raise QscatterError(
            f"the grids differ: {names[0]} is {describe_grid(first)}, {names[1]} is {describe_grid(second)}; "
            "put both on one grid"
        )
