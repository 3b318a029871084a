"""A regularly sampled axis as one value, and grids made of axes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qscatter.errors import QscatterError
from qscatter.signal.units import measures, parse_unit, unit_factor

Array = NDArray[Any]

_STEP_TOLERANCE = 0.01  # of a step, within which two positions are the same
_STEP_LIMIT = 0.4  # of a step, beyond which they never are
_SIX_DIGITS = 5e-6  # relative rounding of the origins and steps that Madagascar writes


@dataclass(frozen=True)
class Axis:
    """A regularly sampled axis.

    Parameters
    ----------
    n : int, samples
        How many samples it has.
    o : float, in `unit`, default 0.0
        The value of the first.
    d : float, in `unit`, default 1.0
        The step from one to the next.
    label : str, no unit, default ''
        What it measures, such as "Time" or "Inline".
    unit : str, no unit, default ''
        Such as "s", "ms", "m" or "ft". A time with no unit is taken to be in seconds.
    """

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
    if measures(time.unit, "m"):
        raise QscatterError(
            f"axis 1 ({time}) is in depth, and this method works in time: convert the traces to time or, "
            "if a SEG-Y file was taken for depth by mistake, read it with domain=time"
        )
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


def _in_unit_of(axis: Axis, model: Axis) -> Axis | None:
    """An axis in another's unit, if both units are known; None if they measure different things."""
    own_unit = parse_unit(axis.unit)
    model_unit = parse_unit(model.unit)
    if not (own_unit and model_unit):
        return axis
    own_base, _ = own_unit
    model_base, _ = model_unit
    return axis.to(model.unit) if own_base == model_base else None


def sample_indices(part: Axis, whole: Axis) -> Array | None:
    """The index in `whole` of each sample of `part`; None unless all are samples of it."""
    converted = _in_unit_of(part, whole)
    if converted is None:
        return None
    part = converted
    if (part.n, part.o, part.d) == (whole.n, whole.o, whole.d):
        return np.arange(whole.n)
    if part.n > whole.n or not whole.d:
        return None
    positions = (part.values - whole.o) / whole.d
    indices = np.rint(positions)
    # The origin and the step may each have been rounded.
    rounding = 2 * _SIX_DIGITS * max(abs(whole.o), abs(whole.last)) / abs(whole.d)
    slack = min(_STEP_TOLERANCE + rounding, _STEP_LIMIT)
    on_samples = np.abs(positions - indices).max() <= slack and np.diff(indices).all()
    inside = indices.min() >= 0 and indices.max() < whole.n
    return indices.astype(np.int64) if on_samples and inside else None


def describe_grid(axes: Sequence[Axis]) -> str:
    return "[" + "; ".join(map(str, axes)) + "]"


def same_axis(first: Axis, second: Axis) -> bool:
    """Whether both ends agree to a hundredth of a step, or to the six digits that Madagascar keeps."""
    other = _in_unit_of(second, first)
    if other is None or other.n != first.n:
        return False
    rounding = _SIX_DIGITS * max(abs(first.o), abs(first.last))
    slack = np.clip(rounding, _STEP_TOLERANCE * abs(first.d), _STEP_LIMIT * abs(first.d))
    return bool(abs(first.o - other.o) <= slack and abs(first.last - other.last) <= slack)


def require_same_grid(first: Sequence[Axis], second: Sequence[Axis], names: tuple[str, str]) -> None:
    """Refuse two grids that differ. An axis of one sample counts only where both give it the same label."""
    first_long = [axis for axis in first if axis.n > 1]
    second_long = [axis for axis in second if axis.n > 1]
    long_agree = len(first_long) == len(second_long) and all(map(same_axis, first_long, second_long))
    singles = {axis.label: axis for axis in first if axis.n == 1 and axis.label}
    singles_agree = all(
        same_axis(singles[axis.label], axis) for axis in second if axis.n == 1 and axis.label in singles
    )
    if not (long_agree and singles_agree):
        raise QscatterError(
            f"the grids differ: {names[0]} is {describe_grid(first)}, {names[1]} is {describe_grid(second)}; "
            "put both on one grid"
        )
