"""What a migration needs to know of where the traces lie. None of it depends on their order.

`surface` holds rows of sx, sy, gx, gy in metres, with NaN for traces that are to be skipped.
"""

import numpy as np

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, describe_grid


def midpoints(surface: Array, plane: bool = False) -> Array:
    """Rows of x, y for the traces that have them. Under a plane wave a trace lies at its receiver."""
    middle = surface[:, 2:] if plane else (surface[:, :2] + surface[:, 2:]) / 2
    return middle[np.isfinite(middle).all(1)]


def lattice_step(values: Array) -> float | None:
    """The step between the distinct values, if most of them are evenly spaced."""
    ordered = np.unique(values)
    gaps = np.diff(ordered)
    # Headers round positions, so that values much closer than the large gaps are one place.
    apart = (
        gaps > 0.2 * np.sqrt(np.sum(gaps**2) / max(np.count_nonzero(gaps > 0.2 * gaps.mean()), 1)) if len(gaps) else []
    )
    if not np.any(apart):
        return None
    steps = np.diff(ordered[np.r_[True, apart]])
    even = np.abs(steps / np.median(steps) - 1) < 0.1
    return float(steps[even].mean()) if even.mean() > 0.8 else None


def covers_area(middle: Array, step: float) -> bool:
    """Whether midpoints spread across the x direction at most places along it, as no crooked line's do."""
    bins = np.unique(np.rint(middle[:, 0] / step), return_inverse=True)[1]
    low, high = np.full(bins.max() + 1, np.inf), np.full(bins.max() + 1, -np.inf)
    np.minimum.at(low, bins, middle[:, 1])
    np.maximum.at(high, bins, middle[:, 1])
    return bool(np.median(high - low) > 4 * step)


def trace_spacing(middle: Array, lateral: tuple[Axis, Axis]) -> tuple[float, float]:
    """The midpoints' spacing along x and y where they lie on a lattice, else the canvas's."""
    steps = [lattice_step(values) for values in middle.T]
    x, y = (
        step if step and step > 0.05 * abs(axis.d) * (axis.n > 1) else abs(axis.d)
        for step, axis in zip(steps, lateral, strict=True)
    )
    return x, y


def require_reach(middle: Array, lateral: tuple[Axis, Axis], reach: float) -> None:
    """Refuse a canvas from which every midpoint is further than `reach`."""
    beyond = [np.abs(v - v.clip(*sorted((axis.o, axis.last)))) for v, axis in zip(middle.T, lateral, strict=True)]
    if not len(middle) or np.hypot(*beyond).min() >= reach:
        spans = " and ".join(
            f"{name} {v.min():.10g} to {v.max():.10g} m" for name, v in zip("xy", middle.T, strict=True) if len(v)
        )
        raise QscatterError(
            f"no trace reaches the canvas {describe_grid(lateral)}: the midpoints span {spans or 'nothing'} and the "
            f"aperture is {reach:.4g} m; check the canvas, the coordinates' units and their scalar"
        )
