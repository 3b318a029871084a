"""A whole migration: a first pass for dips, the main pass, the adaptive operator and the energy ratio."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from qscatter.errors import warn
from qscatter.imaging.accumulation import Progress
from qscatter.imaging.adaptive import adapt
from qscatter.imaging.dips import estimate_dips
from qscatter.imaging.energy import energy_ratio
from qscatter.imaging.kirchhoff import Images, Kirchhoff
from qscatter.imaging.plan import Plan
from qscatter.imaging.settings import Medium
from qscatter.signal.axes import Array, shape_of
from qscatter.signal.resampling import sample_at
from qscatter.signal.windows import ramp

_SHORTEST_TAPER = 1e-30  # s: taumin = taumax is a step


class SumTraces(Protocol):
    """Feeds every trace through an operator, from wherever the caller keeps them."""

    def __call__(self, operator: Kirchhoff, *, for_dips: bool) -> Progress: ...


@dataclass(frozen=True)
class Products:
    """All that a migration made, shaped like the canvas."""

    images: Images  # gathers have their own axis before time
    dips: tuple[Array, Array] | None  # along x and y, in s/m, if they were estimated
    ratio: Array | None  # without the time axis if it was taken at a horizon


def run_passes(
    operator: Kirchhoff,
    plan: Plan,
    surface: Array,
    sum_traces: SumTraces,
    *,
    shape: tuple[int, ...],
    pilot: Array | None,
    horizon: Array | None,
) -> Products:
    """Carry out a plan with the operator of its settings.

    `shape` is that of an image as the caller has it, (..., time). `pilot` has that shape, and `horizon`, in s, has it
    without the time axis.
    """
    dips = None
    if plan.estimate_dips:
        assert plan.period
        medium = _medium_with_dips(operator, surface, sum_traces, plan.period)
        operator = Kirchhoff(operator.time, operator.canvas, surface, medium, operator.settings)
        assert medium.dip_x is not None and medium.dip_y is not None
        rows = (operator.points, shape[-1])
        dips = (np.broadcast_to(medium.dip_x, rows).reshape(shape), np.broadcast_to(medium.dip_y, rows).reshape(shape))

    summed = sum_traces(operator, for_dips=False)
    if summed.skipped:
        warn(f"{summed.skipped} of {len(surface)} traces hold NaN or infinity and were skipped")
    if plan.adaptive_window:
        assert plan.period
        _apply_adaptive(operator, summed.images, pilot, plan.adaptive_window, plan.period)
    images = {name: image.reshape(*shape[:-1], *image.shape[1:]) for name, image in summed.images.items()}

    ratio = None
    if plan.ratio_radii:
        ratio = energy_ratio(images["scatter"], images["full"], plan.ratio_radii)
        if horizon is not None:
            vertical = operator.canvas[0]
            ratio = sample_at(ratio, (horizon - vertical.o) / vertical.d)
    return Products(images=images, dips=dips, ratio=ratio)


def _medium_with_dips(operator: Kirchhoff, surface: Array, sum_traces: SumTraces, period: float) -> Medium:
    """The operator's medium, with the dips of a first full image."""
    canvas = operator.canvas
    full_only = replace(operator.settings, taper=None, tau=None, offsets=None, scan=None)
    first_pass = Kirchhoff(operator.time, canvas, surface, operator.medium, full_only)
    full = sum_traces(first_pass, for_dips=True).images["full"]
    typical_velocity = float(np.median(operator.medium.velocity))
    dip_x, dip_y = estimate_dips(full.reshape(shape_of(canvas)), canvas, period, typical_velocity)
    if operator.dimensions == 2:
        dip_y = dip_y * 0  # Each line is migrated alone. The shape stays, since checkpoints hold its digest.
    return replace(operator.medium, dip_x=dip_x.reshape(-1, dip_x.shape[-1]), dip_y=dip_y.reshape(-1, dip_y.shape[-1]))


def _apply_adaptive(operator: Kirchhoff, images: Images, pilot: Array | None, window: float, period: float) -> None:
    """Replace the full, scatter and tau images by those of the adaptive operator."""
    vertical, across, along = operator.canvas
    settings = operator.settings
    assert settings.tau and settings.taper
    taumin, taumax = settings.taper
    bin_weights = ramp((settings.tau.values - taumin) / (taumax - taumin + _SHORTEST_TAPER)).astype(np.float32)
    if pilot is not None:
        pilot = np.nan_to_num(pilot).reshape(along.n, across.n, vertical.n)

    # The kernel tapers each contribution at its own tau, more finely than bins can. So the scatter image is kept,
    # and gains only the change that the filters make to the gather (point, bin, time).
    gather = images["tau"]
    images["scatter"] -= bin_weights @ gather
    lines = gather.reshape(along.n, across.n, settings.tau.n, vertical.n)
    adapt(lines, pilot, window=round(window / vertical.d), period=period / vertical.d)
    images["scatter"] += bin_weights @ gather
    images["full"] = gather.sum(1)
