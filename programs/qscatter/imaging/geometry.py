"""What a migration needs to know of where the traces lie. None of it depends on their order.

`surface` holds rows of sx, sy, gx, gy in metres, with NaN for traces that are to be skipped. Over topography it has
two more columns: the heights of the source and the receiver above the datum.
"""

import numpy as np

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, describe_grid

_FLAT_COLUMNS = 4  # of a surface without heights
_NEGLIGIBLE_GAP = 0.2  # of a typical gap: values closer than this are one place
_STEP_TOLERANCE = 0.1  # of the median step, within which a step counts as even
_LEAST_EVEN_SHARE = 0.8  # of the steps of a lattice
_LEAST_AREA_WIDTH = 4  # trace spacings across the line
_FINEST_LATTICE = 0.05  # of the canvas's step: a finer lattice is only the rounding of the coordinates


def midpoints(surface: Array, plane: bool = False) -> Array:
    """Rows of x, y for the traces that have them. Under a plane wave a trace lies at its receiver."""
    sources = surface[:, :2]
    receivers = surface[:, 2:4]
    middle = receivers if plane else (sources + receivers) / 2
    return middle[np.isfinite(middle).all(1)]


def is_placed(surface: Array) -> Array:
    """Whether each trace has both of its positions."""
    return np.asarray(np.isfinite(surface).all(1))


def require_placed(surface: Array) -> Array:
    """As `is_placed`, for a step that cannot do without positions."""
    placed = is_placed(surface)
    if not placed.any():
        raise QscatterError("no trace has both a source and a receiver position: check the coordinates")
    return placed


def has_heights(surface: Array) -> bool:
    return surface.shape[1] > _FLAT_COLUMNS


def heights(surface: Array) -> Array:
    """Rows of the source's and the receiver's height above the datum, which are zero without topography."""
    if not has_heights(surface):
        return np.zeros((len(surface), 2))
    return surface[:, _FLAT_COLUMNS:]


def offset_vectors(surface: Array) -> Array:
    """Rows of x, y from the source to the receiver."""
    return surface[:, 2:4] - surface[:, :2]


def offsets(surface: Array) -> Array:
    """The horizontal distance from source to receiver of each trace."""
    return np.hypot(*offset_vectors(surface).T)


def nearest_bins(values: Array, axis: Axis | None) -> Array:
    """The end bins take the values beyond them, so that a gather sums to the full image. No axis is one bin."""
    if axis is None:
        return np.zeros(len(values), int)
    return np.rint((values - axis.o) / axis.d).clip(0, axis.n - 1).astype(int)


def distinct_places(positions: Array, size: float) -> tuple[Array, Array]:
    """Rows of x, y grouped in cells of this size: the first row of each group, and the group of each row.

    Those that are NaN make a last group.
    """
    cells = np.nan_to_num(np.rint(positions / size), nan=np.finfo(float).max)
    _, first, group_of = np.unique(cells[:, 0] + 1j * cells[:, 1], return_index=True, return_inverse=True)
    return first, group_of


def lattice_step(values: Array) -> float | None:
    """The step between the distinct values, if most of them are evenly spaced."""
    ordered = np.unique(values)
    gaps = np.diff(ordered)
    if not len(gaps):
        return None
    # Headers round positions, so that values much closer than the large gaps are one place.
    large_gaps = np.count_nonzero(gaps > _NEGLIGIBLE_GAP * gaps.mean())
    typical_gap = np.sqrt(np.sum(gaps**2) / max(large_gaps, 1))
    apart = gaps > _NEGLIGIBLE_GAP * typical_gap
    if not apart.any():
        return None
    places = ordered[np.r_[True, apart]]
    steps = np.diff(places)
    even = np.abs(steps / np.median(steps) - 1) < _STEP_TOLERANCE
    if even.mean() <= _LEAST_EVEN_SHARE:
        return None
    return float(steps[even].mean())


def covers_area(middle: Array, step: float) -> bool:
    """Whether midpoints spread across the x direction at most places along it, as no crooked line's do."""
    x, y = middle.T
    columns, column_of = np.unique(np.rint(x / step), return_inverse=True)
    lowest = np.full(len(columns), np.inf)
    highest = np.full(len(columns), -np.inf)
    np.minimum.at(lowest, column_of, y)
    np.maximum.at(highest, column_of, y)
    return bool(np.median(highest - lowest) > _LEAST_AREA_WIDTH * step)


def _spacing(positions: Array, axis: Axis) -> float:
    step = lattice_step(positions)
    if step is None or (axis.n > 1 and step <= _FINEST_LATTICE * abs(axis.d)):
        return abs(axis.d)
    return step


def trace_spacing(middle: Array, lateral: tuple[Axis, Axis]) -> tuple[float, float]:
    """The midpoints' spacing along x and y where they lie on a lattice, else the canvas's."""
    x, y = middle.T
    across, along = lateral
    return _spacing(x, across), _spacing(y, along)


def _distance_outside(positions: Array, axis: Axis) -> Array:
    low, high = sorted((axis.o, axis.last))
    return np.abs(positions - positions.clip(low, high))


def require_reach(middle: Array, lateral: tuple[Axis, Axis], reach: float) -> None:
    """Refuse a canvas from which every midpoint is further than `reach`."""
    spans = "nothing"
    if len(middle):
        x, y = middle.T
        across, along = lateral
        if np.hypot(_distance_outside(x, across), _distance_outside(y, along)).min() < reach:
            return
        spans = f"x {x.min():.10g} to {x.max():.10g} m and y {y.min():.10g} to {y.max():.10g} m"
    raise QscatterError(
        f"no trace reaches the canvas {describe_grid(lateral)}: the midpoints span {spans} and the "
        f"aperture is {reach:.4g} m; check the canvas, the coordinates' units and their scalar"
    )
