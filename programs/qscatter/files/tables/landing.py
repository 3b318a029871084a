"""Putting the rows of a table onto the nodes of a survey's grid."""

from collections.abc import Sequence

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.tables.target import Places, Target
from qscatter.signal.axes import Array, Axis, shape_of


def land(places: Places, values: Array, target: Target, source: str) -> Array:
    """The value of the row nearest to each node, within half a step; NaN at nodes with none."""
    nodes = places.nodes
    if outside := np.count_nonzero(nodes < 0):
        warn(f"{outside} of the {len(nodes)} rows of {source} lie outside the grid")
    rows = np.flatnonzero((nodes >= 0) & np.isfinite(values))
    least_distance = np.full(target.size, np.inf)
    np.minimum.at(least_distance, nodes[rows], places.distances[rows])
    rows = rows[places.distances[rows] == least_distance[nodes[rows]]]

    # Of rows that are equally near, the first is written last.
    rows = rows[::-1]
    landed = np.full(target.size, np.nan)
    landed[nodes[rows]] = values[rows]
    row_at_node = np.zeros(target.size, int)
    row_at_node[nodes[rows]] = rows
    kept = row_at_node[nodes[rows]]
    same_place = np.all([along[rows] == along[kept] for along in places.along], axis=0)
    if conflicts := np.count_nonzero(same_place & (values[rows] != values[kept])):
        raise QscatterError(
            f"{source} gives different values at one place, {conflicts} times: keep one of each or, if it holds "
            "several horizons, name them in a column and choose with horizon="
        )
    return landed.reshape(shape_of(target.axes))


def fill_between(landed: Array, axes: Sequence[Axis]) -> Array:
    """Interpolate linearly between known nodes; nodes outside their hull stay NaN."""
    compact = landed.reshape([axis.n for axis in reversed(axes) if axis.n > 1] or [1])
    known = np.isfinite(compact)
    if known.all() or not known.any():
        return landed
    if compact.ndim == 1:
        index = np.arange(len(compact))
        return np.interp(index, index[known], compact[known], left=np.nan, right=np.nan).reshape(landed.shape)
    from scipy.interpolate import griddata
    from scipy.spatial import QhullError

    try:
        compact[~known] = griddata(np.argwhere(known), compact[known], np.argwhere(~known))
    except QhullError:
        raise QscatterError("the picks lie along one line and span no area to interpolate over") from None
    return compact.reshape(landed.shape)
