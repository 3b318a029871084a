"""The trace of a survey at which a well stands."""

from collections.abc import Sequence

import numpy as np

from qscatter.errors import QscatterError
from qscatter.signal.axes import Axis, shape_of


def lateral_axes(shape: Sequence[int], axes: Sequence[Axis] | None) -> list[Axis]:
    """Axes 2, 3, ... of traces whose other dimensions have this `shape`; trace numbers where none are given."""
    if axes is None:
        return [Axis(count) for count in reversed(shape)]
    if shape_of(axes) != tuple(shape):
        raise QscatterError(f"axes describe {shape_of(axes)} traces, and there are {tuple(shape)}")
    return list(axes)


def well_trace(axes: Sequence[Axis], at: Sequence[float]) -> int:
    """The number of the trace nearest to `at`, which has a value for each of the axes that has several traces."""
    long = [axis for axis in axes if axis.n > 1]
    if not long:
        return 0
    if len(at) != len(long):
        raise QscatterError(f"give at=, the well's position along each of these axes: {'; '.join(map(str, long))}")
    indices = []
    for axis, value in zip(long, at, strict=True):
        index = np.rint((value - axis.o) / axis.d)
        if not 0 <= index < axis.n:
            raise QscatterError(f"the well at {value:g} lies outside the survey ({axis}): check at=")
        indices.append(int(index))
    return int(np.ravel_multi_index(indices[::-1], shape_of(long)))
