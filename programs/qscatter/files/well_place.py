"""A well's position on a survey, given along the survey's axes or as X and Y on the map."""

from collections.abc import Mapping, Sequence

import numpy as np

from qscatter.errors import QscatterError, note
from qscatter.files.tables.target import Target
from qscatter.signal.axes import Axis, describe_grid


def along_axes(at: Sequence[float], axes: Sequence[Axis], header: Mapping[str, str]) -> Sequence[float]:
    """`at` along each axis that has several traces. Two numbers that do not lie on those axes are X and Y."""
    survey = Target(axes, header)
    if len(at) != 2 or not survey.spanned or survey.mapping is None or survey.positions is None:
        return at
    given = [np.array([value], float) for value in at]
    if len(at) == len(survey.spanned) and Target(survey.spanned, {}).by_axes(given).nodes[0] >= 0:
        return at

    places = survey.by_position(*given)
    x, y = at
    if places.nodes[0] < 0:
        east, north = (f"{np.nanmin(values):.0f} to {np.nanmax(values):.0f}" for values in survey.positions)
        raise QscatterError(
            f"the well at {x:.10g},{y:.10g} lies outside the survey, which has {describe_grid(survey.spanned)}, "
            f"X from {east} and Y from {north} {survey.map_unit}: check at="
        )
    position = [float(values[0]) for values, axis in zip(places.along, axes, strict=True) if axis.n > 1]
    lines = ", ".join(f"{axis.label.lower()} {value:.1f}" for axis, value in zip(survey.spanned, position, strict=True))
    note(f"the well at X {x:.10g}, Y {y:.10g} is at {lines}")
    return position
