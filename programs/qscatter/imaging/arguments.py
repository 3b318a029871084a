"""The arrays that `migrate` and `demigrate` are given, checked and put in the operator's form."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.imaging.elevations import Elevations, with_heights, with_replacement
from qscatter.imaging.kirchhoff import Canvas
from qscatter.imaging.settings import Medium, MigrationSettings
from qscatter.signal.axes import Array, Axis, in_seconds, shape_of
from qscatter.signal.resampling import regrid


def canvas_of(axes: Sequence[Axis]) -> Canvas:
    """Time, x and y in s and m. A line lies along y = 0."""
    if len(axes) not in (2, 3):
        raise QscatterError("the canvas needs a time axis, then x and, in 3-D, y")
    along = axes[2].to("m") if len(axes) == 3 else Axis(1)
    return in_seconds(axes[0]), axes[1].to("m"), along


def _x_and_y(positions: ArrayLike) -> Array:
    rows = np.asarray(positions, float)
    if rows.ndim == 1:
        return np.column_stack([rows, np.zeros(len(rows))])
    return rows


def _elevations(selev: ArrayLike | None, gelev: ArrayLike | None, traces: int) -> Elevations | None:
    if selev is None and gelev is None:
        return None
    if selev is None or gelev is None or not {np.shape(selev), np.shape(gelev)} <= {(), (traces,)}:
        raise QscatterError(f"selev and gelev each need one elevation, or one for each of the {traces} traces")
    return Elevations(selev=np.full(traces, selev, float), gelev=np.full(traces, gelev, float))


def surface_of(
    sources: ArrayLike,
    receivers: ArrayLike,
    *,
    selev: ArrayLike | None = None,
    gelev: ArrayLike | None = None,
    datum: float | None = None,
) -> Array:
    """Rows of sx, sy, gx, gy and, with a datum, the heights of the two ends above it."""
    source_rows = _x_and_y(sources)
    receiver_rows = _x_and_y(receivers)
    if source_rows.shape != receiver_rows.shape or source_rows.shape[1:] != (2,):
        raise QscatterError("sources and receivers each need an x, or a row of x and y, for every trace")
    return with_heights(np.hstack([source_rows, receiver_rows]), _elevations(selev, gelev, len(source_rows)), datum)


def samples_of(traces: ArrayLike, time: Axis, surface: Array) -> Array:
    """The traces in single precision, with a row for each of `surface`."""
    samples = np.asarray(traces, np.float32)
    if samples.shape != (len(surface), time.n):
        raise QscatterError(f"the traces are shaped {samples.shape}, not ({len(surface)} positions, {time.n} samples)")
    return samples


def on_grid(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
    """`values` broadcast to `shape`, without a copy."""
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise QscatterError(f"{name} is shaped {np.shape(values)}, which does not fit the canvas's {shape}") from None


def _field(name: str, values: ArrayLike, axes: Sequence[Axis]) -> Array:
    """A number, a function of time or a field on the canvas, as (point or 1, time or 1)."""
    array = np.asarray(values, np.float32)
    everywhere = on_grid(name, array, shape_of(axes))
    if array.ndim < 2:
        return np.atleast_2d(array)
    return everywhere.reshape(-1, axes[0].n)


def record_velocity_of(velocity: ArrayLike, time: Axis, axes: Sequence[Axis]) -> Array | None:
    """A velocity as (point or 1, time), if it is sampled as the traces are and not as the canvas is."""
    if np.shape(velocity)[-1:] != (time.n,) or time.n in (1, axes[0].n):
        return None
    return _field("velocity", velocity, [time, *axes[1:]])


def velocity_on_canvas(velocity: ArrayLike, time: Axis, axes: Sequence[Axis]) -> ArrayLike:
    """A velocity at the canvas's times, if it was given at the traces'."""
    if record_velocity_of(velocity, time, axes) is None:
        return velocity
    return regrid(np.asarray(velocity, np.float32), [time], [in_seconds(axes[0])])


def medium_of(
    axes: Sequence[Axis],
    *,
    velocity: ArrayLike,
    eta: ArrayLike,
    ellipse: ArrayLike,
    azimuth: ArrayLike,
    dipx: ArrayLike | None = None,
    dipy: ArrayLike | None = None,
) -> Medium:
    dips = {}
    if dipx is not None or dipy is not None:
        dips["dip_x"] = _field("dipx", 0.0 if dipx is None else dipx, axes)
        dips["dip_y"] = _field("dipy", 0.0 if dipy is None else dipy, axes)
    return Medium(
        velocity=_field("velocity", velocity, axes),
        eta=_field("eta", eta, axes),
        ellipse=_field("ellipse", ellipse, axes),
        # Azimuths run clockwise from y, and directions from x towards y.
        direction=np.radians(90 - _field("azimuth", azimuth, axes)),
        **dips,
    )


def with_datum(
    settings: MigrationSettings, surface: Array, time: Axis, axes: Sequence[Axis], velocity: ArrayLike
) -> MigrationSettings:
    """Settings whose replacement velocity, unless it is given, comes from the earliest `velocity` that is known."""
    vertical = axes[0] if record_velocity_of(velocity, time, axes) is None else time
    at_datum = velocity_at_time_zero(np.atleast_1d(np.asarray(velocity, np.float32)), vertical)
    return with_replacement(settings, surface, time, at_datum)


def velocity_at_time_zero(velocity: Array, vertical: Axis) -> Array:
    """A field (..., time or 1) at the sample of its `vertical` axis that is nearest to time zero."""
    return velocity[..., np.abs(vertical.values[: velocity.shape[-1]]).argmin()]


def settings_of(
    *,
    angle: float,
    radius: float | None,
    antialias: float,
    oversample: int,
    dimensions: int | None,
    source: str,
    replacement: float | None = None,
) -> MigrationSettings:
    """The settings of the full image alone."""
    if source not in ("point", "plane"):
        raise QscatterError(f'source={source!r} must be "point" or "plane"')
    return MigrationSettings(
        angle=angle,
        radius=math.inf if radius is None else radius,
        antialias=antialias,
        oversample=oversample,
        dimensions=dimensions,
        plane=source == "plane",
        replacement=replacement,
    )


def image_traces(image: ArrayLike, axes: Sequence[Axis]) -> Array:
    """An image to model from, as (point, time)."""
    samples = np.asarray(image, np.float32)
    if samples.shape != shape_of(axes):
        raise QscatterError(f"the image is shaped {samples.shape} and its axes {shape_of(axes)}")
    if not np.isfinite(samples).all():
        raise QscatterError("the image holds NaN or infinity: replace them with zeros")
    return samples.reshape(-1, axes[0].n)
