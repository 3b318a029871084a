"""A whole migration: the fold, a first pass for dips, the main pass, the adaptive operator and the energy ratio."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from qscatter.errors import warn
from qscatter.imaging.accumulation import Progress
from qscatter.imaging.adaptive import adapt
from qscatter.imaging.dips import estimate_dips
from qscatter.imaging.energy import energy_ratio
from qscatter.imaging.fold import Fold, measure_fold
from qscatter.imaging.kirchhoff import Images, Kirchhoff
from qscatter.imaging.mask import meaningful
from qscatter.imaging.plan import Plan
from qscatter.imaging.preparation import Feed, Preparation, Traces
from qscatter.imaging.reflections import Stations
from qscatter.imaging.settings import Medium, MigrationSettings
from qscatter.signal.axes import Array, shape_of
from qscatter.signal.resampling import sample_at
from qscatter.signal.windows import ramp

_SHORTEST_TAPER = 1e-30  # s: taumin = taumax is a step


class SumTraces(Protocol):
    """Feeds every trace through an operator. `earlier` names a pass that comes before the main one."""

    def __call__(self, operator: Kirchhoff, feed: Feed, *, earlier: str = "") -> Progress: ...


@dataclass(frozen=True)
class Products:
    """All that a migration made, shaped like the canvas."""

    images: Images  # gathers have their own axis before time, and tiles have y and x
    dips: tuple[Array, Array] | None  # along x and y, in s/m, if they were estimated
    ratio: Array | None  # without the time axis if it was taken at a horizon
    fold: Array | None
    stations: Stations | None


def run_passes(
    operator: Kirchhoff,
    plan: Plan,
    traces: Traces,
    sum_traces: SumTraces,
    *,
    shape: tuple[int, ...],
    pilot: Array | None,
    horizon: Array | None,
    fill: float | None,
    record_velocity: Array | None,
) -> Products:
    """Carry out a plan with the operator of its settings.

    `shape` is that of an image as the caller has it, (..., time). `pilot` has that shape, and `horizon`, in s, has it
    without the time axis. `fill` marks the ratio's gaps. `record_velocity` is the velocity (point or 1, time) at
    the traces' own times, if it is known beyond the canvas.
    """
    request = plan.request
    preparation = Preparation(traces, operator, plan, record_velocity)
    fold = None
    if request.fold or request.masks:
        fold = measure_fold(traces.blocks, traces.time, operator.canvas, traces.surface, operator.medium, plan.settings)

    dips = None
    if request.dips:
        assert plan.period
        medium = _medium_with_dips(operator, traces, preparation.feed(subtract=False), sum_traces, plan.period)
        operator = Kirchhoff(operator.time, operator.canvas, traces.surface, medium, operator.settings)
        assert medium.dip_x is not None and medium.dip_y is not None
        rows = (operator.points, shape[-1])
        dips = (np.broadcast_to(medium.dip_x, rows).reshape(shape), np.broadcast_to(medium.dip_y, rows).reshape(shape))

    summed = _sum_images(operator, plan, traces, preparation, sum_traces, pilot)
    images = {name: image.reshape(*shape[:-1], *image.shape[1:]) for name, image in summed.items()}
    if plan.settings.tiles_x:
        images["tiles"] = images["tiles"].reshape(*shape[:-1], -1, plan.settings.tiles_x.n, shape[-1])
    return Products(
        images=images,
        dips=dips,
        ratio=_ratio(images, plan, operator, fold, horizon, fill) if request.ratio else None,
        fold=fold.volume.reshape(shape) if fold and request.fold else None,
        stations=preparation.reflections.stations if request.statics else None,
    )


def _without_gathers(settings: MigrationSettings) -> MigrationSettings:
    """Those of the full and scatter images and the tau gather."""
    return replace(settings, offsets=None, scan=None, tiles_x=None, tiles_y=None)


def _medium_with_dips(operator: Kirchhoff, traces: Traces, feed: Feed, sum_traces: SumTraces, period: float) -> Medium:
    """The operator's medium, with the dips of a first full image."""
    canvas = operator.canvas
    full_only = replace(_without_gathers(operator.settings), taper=None, tau=None)
    first_pass = Kirchhoff(operator.time, canvas, traces.surface, operator.medium, full_only)
    traces.keep()
    full = sum_traces(first_pass, feed, earlier="dip").images["full"]
    typical_velocity = float(np.median(operator.medium.velocity))
    dip_x, dip_y = estimate_dips(full.reshape(shape_of(canvas)), canvas, period, typical_velocity)
    if operator.dimensions == 2:
        dip_y = dip_y * 0  # Each line is migrated alone. The shape stays, since checkpoints hold its digest.
    return replace(operator.medium, dip_x=dip_x.reshape(-1, dip_x.shape[-1]), dip_y=dip_y.reshape(-1, dip_y.shape[-1]))


def _sum_images(
    operator: Kirchhoff,
    plan: Plan,
    traces: Traces,
    preparation: Preparation,
    sum_traces: SumTraces,
    pilot: Array | None,
) -> Images:
    """The main pass, and the adaptive operator."""
    subtract = plan.request.subtract
    adapted_full = None
    if plan.adaptive_window and subtract:
        # The adapted full image is the stack of a tau gather of whole traces, and the main pass gathers residuals.
        settings = _without_gathers(operator.settings)
        whole = Kirchhoff(operator.time, operator.canvas, traces.surface, operator.medium, settings)
        traces.keep()
        images = sum_traces(whole, preparation.feed(subtract=False), earlier="full").images
        _apply_adaptive(operator, images, pilot, plan)
        adapted_full = images["full"]
        del images

    summed = sum_traces(operator, preparation.feed(subtract=subtract))
    if summed.skipped:
        warn(f"{summed.skipped} of {len(traces.surface)} traces hold NaN or infinity and were skipped")
    if plan.adaptive_window:
        _apply_adaptive(operator, summed.images, pilot, plan)
    if adapted_full is not None:
        summed.images["full"] = adapted_full
    return summed.images


def _apply_adaptive(operator: Kirchhoff, images: Images, pilot: Array | None, plan: Plan) -> None:
    """Replace the full, scatter and tau images by those of the adaptive operator."""
    vertical, across, along = operator.canvas
    settings = operator.settings
    assert settings.tau and settings.taper and plan.adaptive_window and plan.period
    taumin, taumax = settings.taper
    bin_weights = ramp((settings.tau.values - taumin) / (taumax - taumin + _SHORTEST_TAPER)).astype(np.float32)
    if pilot is not None:
        pilot = np.nan_to_num(pilot).reshape(along.n, across.n, vertical.n)

    # The kernel tapers each contribution at its own tau, more finely than bins can. So the scatter image is kept,
    # and gains only the change that the filters make to the gather (point, bin, time).
    gather = images["tau"]
    images["scatter"] -= bin_weights @ gather
    lines = gather.reshape(along.n, across.n, settings.tau.n, vertical.n)
    adapt(lines, pilot, window=round(plan.adaptive_window / vertical.d), period=plan.period / vertical.d)
    images["scatter"] += bin_weights @ gather
    images["full"] = gather.sum(1)


def _ratio(
    images: Images, plan: Plan, operator: Kirchhoff, fold: Fold | None, horizon: Array | None, fill: float | None
) -> Array:
    """Scattered over full energy, whose gaps are counted in one warning."""
    assert plan.ratio_radii
    ratio = energy_ratio(images["scatter"], images["full"], plan.ratio_radii)
    trusted = np.ones(ratio.shape, bool)
    if plan.request.mask:
        assert fold and plan.period
        trusted = meaningful(
            fold,
            images["full"],
            images["scatter"],
            period=plan.period,
            radii=plan.ratio_radii,
            subtracted=plan.request.subtract,
        )
    if horizon is not None:
        vertical = operator.canvas[0]
        samples = (horizon - vertical.o) / vertical.d
        ratio = sample_at(ratio, samples)
        trusted = sample_at(trusted.astype(np.float32), np.rint(samples)) != 0

    causes = []
    off_canvas = np.isnan(ratio).sum()
    if off_canvas:
        causes.append(f"{off_canvas} of {ratio.size} nodes have no horizon on the canvas")
    if masked := np.sum(~trusted):
        causes.append(
            f"{masked} of {ratio.size} values of the ratio are masked at mutes, edges, low fold or no signal "
            "(mask=n keeps them, and fill= replaces them)"
        )
    if fill is None and horizon is None:
        fill = 0.0  # A volume is muted as a section is, so that any program can read it.
    if causes:
        warn(f"{', and '.join(causes)}; they are {'NaN' if fill is None else f'set to {fill:g}'}")
    ratio[~trusted | np.isnan(ratio)] = np.nan if fill is None else fill
    return ratio
