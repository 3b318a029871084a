"""The picks of a horizon against the axis of the traces: their nulls, their sign and their unit."""

from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, note, warn
from qscatter.evidence import Reading, choose
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures, unit_factor

# A horizon lies at least so many samples down. A time in s, misread as ms, falls within the first few.
_SHALLOWEST_HORIZON = 2
_SMALL_NULLS = (0.0, -1.0)
_LEAST_NINES = 999.0  # 999, 9999.9 and 9999900 are nulls, if no pick comes near them.
_NINES = 9.99  # leading digits
_APART = 0.25  # share of their size by which a null lies beyond all of the picks
_OUTLYING = 10  # times the traces' end and the usual pick, beyond which a number is no pick


class Scale(NamedTuple):
    """How the numbers of a column become values along the traces."""

    unit: str
    sign: int


def without_nulls(picks: Array) -> Array:
    """NaN for runs of nines, zeros and -1 that stand apart from the picks."""
    sizes = np.abs(picks)
    is_large = sizes >= _LEAST_NINES
    is_nines = np.zeros(len(picks), bool)
    is_nines[is_large] = sizes[is_large] / 10 ** np.floor(np.log10(sizes[is_large])) >= _NINES
    is_small = np.isin(picks, _SMALL_NULLS)
    others = picks[np.isfinite(picks) & ~is_nines & ~is_small]
    if not len(others):
        return picks
    is_null = is_nines & (sizes > (1 + _APART) * np.abs(others).max())
    for null in _SMALL_NULLS:
        if np.abs(others - null).min() > _APART * np.median(np.abs(others)):
            is_null |= picks == null
    return np.where(is_null, np.nan, picks)


def _lies_on(pick: float, axis: Axis) -> bool:
    first, last = sorted((axis.o, axis.last))
    return first + _SHALLOWEST_HORIZON * abs(axis.d) <= pick <= last


def fitting_scales(picks: Array, unit: str, axis: Axis) -> list[Scale]:
    """The units and signs that put the median pick on the traces. A depth is in the axis's unit, if that fits."""
    known = picks[np.isfinite(picks)]
    if not len(known):
        return []
    median = float(np.median(known))
    is_time = measures(axis.unit, "s")
    units = [unit] if unit else ["s", "ms"] if is_time else [axis.unit]
    scales = [
        Scale(unit, sign)
        for sign in ((1, -1) if median < 0 else (1,))
        for unit in units
        if _lies_on(sign * median * unit_factor(unit, axis.unit), axis)
    ]
    return [scale for scale in scales if scale.sign > 0] or scales


def choose_scale(picks: Array, unit: str, axis: Axis, source: str) -> Scale:
    """The scale of picks, whose unit may be blank. Some packages export times and depths negative downwards."""
    if not np.isfinite(picks).any():
        raise QscatterError(f"{source} holds nothing but nulls")
    scales = fitting_scales(picks, unit, axis)
    if not scales and (unit or not measures(axis.unit, "s")):
        return Scale(unit or axis.unit, -1 if np.nanmax(picks) < 0 <= axis.o else 1)
    if not scales:
        raise QscatterError(
            f"{source} states no unit, and its median {np.nanmedian(picks):g} does not settle one for ({axis}): "
            "give unit=s or unit=ms for times, or value= for another quantity"
        )
    readings = [Reading(scale, scale.unit) for scale in scales]
    scale = choose(readings, source=source, what="the unit of its times", remedy="give unit=s or unit=ms")
    if not unit:
        kind = "times" if measures(axis.unit, "s") else "depths"
        note(f"{source} states no unit; its {kind} lie on the traces as {scale.unit}")
    return scale


def checked_against_traces(picks: Array, axis: Axis, source: str, *, may_have_nulls: Array) -> Array:
    """Picks in the axis's unit, less nulls and outliers, which are counted. `may_have_nulls` is the column as read."""
    first, last = sorted((axis.o, axis.last))
    sizes = np.abs(picks)
    is_outlying = sizes > _OUTLYING * max(abs(first), abs(last), np.nanmedian(sizes))
    picks = np.where(is_outlying, np.nan, picks)
    nulls = may_have_nulls[np.isfinite(may_have_nulls) & np.isnan(picks)]
    if len(nulls):
        warn(
            f"{len(nulls)} picks of {source}, such as {nulls[0]:.10g}, lie far from the others and are taken for nulls"
        )
    margin = abs(axis.d) / 2
    if off := np.count_nonzero((picks < first - margin) | (picks > last + margin)):
        warn(f"{off} picks of {source} lie off the traces ({axis}): see unit=, value= and null=")
    return picks
