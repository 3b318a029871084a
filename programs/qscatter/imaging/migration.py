"""The full and scattered-energy images of traces in memory, and the steps that sfscatmig shares with them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.imaging.adaptive import adapt
from qscatter.imaging.dips import estimate_dips
from qscatter.imaging.kirchhoff import Images, Kirchhoff
from qscatter.imaging.settings import Medium, MigrationSettings
from qscatter.machine import thread_count
from qscatter.signal.axes import Array, Axis, in_seconds, shape_of
from qscatter.signal.spectra import dominant_frequency, summed_power
from qscatter.signal.windows import ramp

ADAPTIVE_PERIODS = 24


class Migrated(NamedTuple):
    """Images on the canvas, and the tau gather (..., tau, time) if one was asked for."""

    full: Array
    scatter: Array
    gather: Array | None


def settle_taper(taumin: float | None, taumax: float | None, period: float) -> tuple[float, float]:
    """By default the taper runs from one to three periods; one limit alone keeps that proportion."""
    low = taumin if taumin is not None else period if taumax is None else taumax / 3
    high = taumax if taumax is not None else 3 * (low or period)
    if not 0 <= low <= high:
        raise QscatterError(f"taumin={low:g} s must lie between 0 and taumax={high:g} s")
    return low, high


def tau_axis(count: int | None, step: float | None, period: float, span: float | None) -> Axis:
    """Bins of half a period. The adaptive operator needs them to cover a `span` of tau, and widens them to do so."""
    count = count or (24 if span is None else min(32, max(4, math.ceil(span / (step or 2 * period)) + 1)))
    return Axis(count, 0.0, step or (period / 2 if span is None else span / (count - 1)), "Tau", "s")


def tau_span(time: Axis, canvas: Axis, angle: float) -> float:
    """The largest tau that a zero-offset trace can give."""
    cosine = math.cos(math.radians(angle))
    return min(time.last, canvas.last / cosine) * (1 - cosine)


def with_dips(operator: Kirchhoff, full: Array, period: float) -> Medium:
    """The operator's medium, with the dips of its full image."""
    canvas = operator.canvas
    dips = estimate_dips(full.reshape(shape_of(canvas)), canvas, period, float(np.median(operator.medium.velocity)))
    x, y = (dip.reshape(-1, dip.shape[-1]) for dip in dips)
    return replace(operator.medium, dip_x=x, dip_y=y * (operator.dimensions == 3))


def apply_adaptive(operator: Kirchhoff, images: Images, pilot: Array | None, window: float, period: float) -> None:
    """Replace the full, scatter and tau images by those of the adaptive operator."""
    (vertical, across, along), recipe = operator.canvas, operator.settings
    assert recipe.tau and recipe.taper
    if window < 8 * period:
        raise QscatterError(f"an adaptive window of {window:g} s would fit noise: make it {8 * period:.3g} s or more")
    weights = ramp((recipe.tau.values - recipe.taper[0]) / (recipe.taper[1] - recipe.taper[0] + 1e-30)).astype(
        np.float32
    )
    gather = images["tau"]
    images["scatter"] -= weights @ gather
    lines = None if pilot is None else np.nan_to_num(pilot).reshape(along.n, across.n, vertical.n)
    adapt(gather.reshape(along.n, across.n, *gather.shape[1:]), lines, round(window / vertical.d), period / vertical.d)
    images["scatter"] += weights @ gather
    images["full"] = gather.sum(1)


def _arranged(
    sources: ArrayLike, receivers: ArrayLike, axes: Sequence[Axis], fields: Sequence[ArrayLike]
) -> tuple[tuple[Axis, Axis, Axis], Array, Medium]:
    if len(axes) not in (2, 3):
        raise QscatterError("the canvas needs a time axis, then x and, in 3-D, y")
    canvas = (in_seconds(axes[0]), axes[1].to("m"), axes[2].to("m") if len(axes) > 2 else Axis(1))
    ends = [np.asarray(end, float) for end in (sources, receivers)]
    ends = [np.c_[end, np.zeros(len(end))] if end.ndim == 1 else end for end in ends]
    if ends[0].shape != ends[1].shape or ends[0].shape[1:] != (2,):
        raise QscatterError("sources and receivers each need an x, or a row of x and y, for every trace")

    def field(values: ArrayLike) -> Array:
        array = np.asarray(values, np.float32)
        return np.atleast_2d(array) if array.ndim < 2 else np.broadcast_to(array, shape_of(axes)).reshape(-1, axes[0].n)

    velocity, eta, ellipse, azimuth = map(field, fields)
    return canvas, np.hstack(ends), Medium(velocity, eta, ellipse, np.radians(90 - azimuth))


def migrate(
    traces: ArrayLike,
    time: Axis,
    sources: ArrayLike,
    receivers: ArrayLike,
    axes: Sequence[Axis],
    velocity: ArrayLike,
    *,
    eta: ArrayLike = 0.0,
    ellipse: ArrayLike = 1.0,
    azimuth: ArrayLike = 0.0,
    angle: float = MigrationSettings.angle,
    taumin: float | None = None,
    taumax: float | None = None,
    tau: Axis | None = None,
    dips: bool = False,
    adaptive: bool = False,
    pilot: ArrayLike | None = None,
) -> Migrated:
    """Kirchhoff prestack time migration of `traces` (trace, time), giving `(full, scatter, gather)`.

    `sources` and `receivers` hold each trace's x, or x and y, in metres. `axes` is the canvas: two-way time, x and
    perhaps y. `velocity` (RMS, m/s), `eta`, `ellipse` and `azimuth` are numbers, functions of time or fields on the
    canvas. `tau`, an axis from zero in seconds, asks for the gather. The rest are as in `sfscatmig`.
    """
    time = in_seconds(time)
    canvas, surface, medium = _arranged(sources, receivers, axes, (velocity, eta, ellipse, azimuth))
    rows = np.asarray(traces, np.float32)
    if rows.shape != (len(surface), time.n):
        raise QscatterError(f"the traces are shaped {rows.shape}, not ({len(surface)} positions, {time.n} samples)")
    if tau and (tau.o or tau.n < 2 or tau.d <= 0):
        raise QscatterError(f"the tau axis ({tau}) must rise from zero in two bins or more")
    period = 1 / dominant_frequency(summed_power(rows), time.d)
    adaptive = adaptive or pilot is not None
    tau = tau or (tau_axis(None, None, period, tau_span(time, canvas[0], angle)) if adaptive else None)
    recipe = MigrationSettings(angle, taper=settle_taper(taumin, taumax, period), tau=tau)
    recipe.require_room(math.prod(shape_of(canvas)), 2)
    if dips:
        plain = Kirchhoff(time, canvas, surface, medium, MigrationSettings(angle))
        plain.add(first := plain.empty(), rows, surface, thread_count())
        medium = with_dips(plain, first["full"], period)
    operator = Kirchhoff(time, canvas, surface, medium, recipe)
    if skipped := operator.add(images := operator.empty(), rows, surface, thread_count()):
        warn(f"{skipped} of {len(rows)} traces hold NaN or infinity and were skipped")
    if adaptive:
        apply_adaptive(
            operator, images, None if pilot is None else np.asarray(pilot), ADAPTIVE_PERIODS * period, period
        )
    shaped = {name: image.reshape(*shape_of(axes[1:]), *image.shape[1:]) for name, image in images.items()}
    return Migrated(shaped["full"], shaped["scatter"], shaped.get("tau"))


def demigrate(
    image: ArrayLike,
    time: Axis,
    sources: ArrayLike,
    receivers: ArrayLike,
    axes: Sequence[Axis],
    velocity: ArrayLike,
    *,
    eta: ArrayLike = 0.0,
    ellipse: ArrayLike = 1.0,
    azimuth: ArrayLike = 0.0,
    angle: float = MigrationSettings.angle,
) -> Array:
    """Traces (trace, time) from an image on `axes`: the adjoint of the full image of `migrate`."""
    canvas, surface, medium = _arranged(sources, receivers, axes, (velocity, eta, ellipse, azimuth))
    if np.shape(image) != shape_of(axes):
        raise QscatterError(f"the image is shaped {np.shape(image)} and its axes {shape_of(axes)}")
    operator = Kirchhoff(in_seconds(time), canvas, surface, medium, MigrationSettings(angle))
    return operator.model(np.reshape(image, (operator.points, -1)), surface, thread_count())
