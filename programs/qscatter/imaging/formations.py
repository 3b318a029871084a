"""Barrett's comparison of formations by their relative scattered energy: that of the scatter image over the full's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.machine import slices
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.lateral_means import mean_error

GAPS = "values of the maps are at dead traces, missing or crossed picks, or formations that are mostly masked"

_LEAST_USABLE = 0.5  # of a formation's thickness at a trace, which must be on the image and unmasked
_SPREAD = (10, 90)  # percentiles
_BLOCK_SAMPLES = 1 << 18


class Formation(NamedTuple):
    """One row of the comparison. Intervals are of 95%, and allow for the correlation between traces."""

    name: str
    traces: int  # that have a value
    scattered: float  # the scatter image's mean square
    full: float  # the full image's
    ratio: float  # the one over the other
    ratio_low: float
    ratio_high: float
    p10: float  # percentiles of the map of the ratio
    p90: float
    contrast: float  # the ratio over the first formation's, in dB, at the traces that have both
    contrast_error: float  # the half-width of its interval, in dB


class Comparison(NamedTuple):
    """What `compare_formations` found."""

    ratio: Array  # (formation, ...)
    energy: Array  # (formation, ...): the scatter image's mean square
    table: tuple[Formation, ...]


class Energies(NamedTuple):
    """Mean squares of the two images, each shaped (formation, ...)."""

    scattered: Array
    full: Array


def formation_names(names: Sequence[str], horizons: int) -> list[str]:
    """One for each interval between horizons; by default they are numbered from the top."""
    if horizons < 2:
        raise QscatterError("horizons= needs at least two: the top of each formation, and the base of the last")
    if not len(names):
        return [f"Formation {number}" for number in range(1, horizons)]
    if len(names) != horizons - 1:
        raise QscatterError(
            f"{horizons} horizons bound {horizons - 1} formations, and names= has {len(names)}: "
            "give the top of each formation, and the base of the last"
        )
    if len(set(names)) < len(names) or not all(names):
        raise QscatterError("names= must all differ, and none may be empty")
    return list(names)


def horizon_samples(horizons: Array, time: Axis, names: Sequence[str]) -> Array:
    """Times (horizon, trace) in s as fractional samples, refusing a formation that is nowhere on the image."""
    positions = (horizons - time.o) / time.d
    for name, top, base in zip(names, positions, positions[1:], strict=False):
        if np.isfinite(top + base).any() and not (base > top).any():
            raise QscatterError(f"the base of {name} is nowhere below its top: list horizons= from the top down")
        if not ((base > 0) & (top < time.n - 1)).any():
            raise QscatterError(f"{name} lies outside the image ({time}) on every trace: check the unit of horizons=")
    return positions


def formation_energies(scatter: Array, full: Array, mask: Array | None, boundaries: Array) -> Energies:
    """For rows of traces and their `horizon_samples`. Each sample counts by the share of it that is in a formation."""
    usable = np.isfinite(scatter) & np.isfinite(full)
    if mask is not None:
        usable &= np.isfinite(mask) & (mask != 0)

    def between_horizons(values: Array) -> Array:
        """The integral over each formation; sample k fills the interval from k - 1/2 to k + 1/2."""
        running = np.pad(np.cumsum(np.where(usable, values, 0), axis=1, dtype=float), ((0, 0), (1, 0)))
        edges = np.nan_to_num(boundaries + 0.5).clip(0, full.shape[1])
        above = np.minimum(edges.astype(int), full.shape[1] - 1)
        traces = np.arange(len(full))
        before = running[traces, above]
        return np.diff(before + (edges - above) * (running[traces, above + 1] - before), axis=0)

    thickness = np.diff(boundaries, axis=0)
    counted = between_horizons(np.ones(full.shape))
    total = between_horizons(np.square(full, dtype=float))
    measured = (thickness > 0) & (counted >= _LEAST_USABLE * thickness) & (total > 0)
    counted = np.where(measured, counted, np.nan)
    return Energies(scattered=between_horizons(np.square(scatter, dtype=float)) / counted, full=total / counted)


def summarize(energies: Energies, names: Sequence[str]) -> Comparison:
    """The maps and the table, from energies on the survey's grid."""
    if np.isnan(energies.full).all():
        raise QscatterError("every formation is dead or masked on every trace: check horizons= and mask=")
    each = [Energies(scattered, full) for scattered, full in zip(*energies, strict=True)]
    table = tuple(_row(name, own, first=each[0]) for name, own in zip(names, each, strict=True))
    return Comparison(ratio=energies.scattered / energies.full, energy=energies.scattered, table=table)


def _log_ratio(energies: Energies, where: Array) -> tuple[float, Array]:
    """ln(mean scattered / mean full), and a map whose mean has the same error to first order."""
    if not np.any(energies.scattered, where=where):
        return np.nan, np.full(np.shape(where), np.nan)
    scattered = np.mean(energies.scattered, where=where)
    full = np.mean(energies.full, where=where)
    influence = energies.scattered / scattered - energies.full / full
    return float(np.log(scattered / full)), np.where(where, influence, np.nan)


def _row(name: str, own: Energies, first: Energies) -> Formation:
    known = np.isfinite(own.full)
    if not known.any():
        return Formation(name, 0, *[np.nan] * (len(Formation._fields) - 2))
    scattered = float(np.mean(own.scattered, where=known))
    full = float(np.mean(own.full, where=known))
    _, influence = _log_ratio(own, known)
    error_factor = float(np.exp(mean_error(influence)))
    p10, p90 = np.nanpercentile(own.scattered / own.full, _SPREAD)

    # Trace by trace, so that what the two formations share, such as the fold, drops out of the error.
    both = known & np.isfinite(first.full)
    own_log, own_influence = _log_ratio(own, both)
    first_log, first_influence = _log_ratio(first, both)
    decibels = 10 / np.log(10)
    return Formation(
        name=name,
        traces=int(np.count_nonzero(known)),
        scattered=scattered,
        full=full,
        ratio=scattered / full,
        ratio_low=scattered / full / error_factor,
        ratio_high=scattered / full * error_factor,
        p10=float(p10),
        p90=float(p90),
        contrast=float(decibels * (own_log - first_log)),
        contrast_error=float(decibels * mean_error(own_influence - first_influence)),
    )


def compare_formations(
    scatter: ArrayLike,
    full: ArrayLike,
    time: Axis,
    horizons: Sequence[ArrayLike],
    *,
    names: Sequence[str] = (),
    mask: ArrayLike | None = None,
) -> Comparison:
    """Compare the scattered energy of the formations between horizons, as `sfscatcompare` does.

    Parameters
    ----------
    scatter : array (..., time), any unit
        The scattered-energy image.
    full : array (..., time), the unit of `scatter`
        The full image, on the same grid. Samples that are NaN in either are left out.
    time : Axis, s unless it states a unit
        Their last axis.
    horizons : sequence of float or array (...), s
        The top of each formation from the top down, and then the base of the last.
    names : sequence of str, default ()
        One for each formation. By default they are numbered.
    mask : array (..., time), any unit, default None
        Samples at which it is zero or NaN are left out. The `ratio` of `migrate` serves.

    Returns
    -------
    Comparison
        `ratio` (formation, ...) is scattered over full energy, and `energy` the scatter image's mean square. They are
        NaN where under half of a formation is usable. `table` has a row for each formation, with the fields `name`,
        `traces`, `scattered` and `full` (mean squares), `ratio`, its 95% interval `ratio_low` to `ratio_high`, the
        percentiles `p10` and `p90` of its map, and `contrast` with the first formation, in dB, with `contrast_error`.
    """
    time = in_seconds(time)
    names = formation_names(names, len(horizons))
    scatter = np.asarray(scatter)
    full = np.asarray(full)
    if scatter.shape != full.shape or full.shape[-1:] != (time.n,) or "c" in (scatter.dtype.kind, full.dtype.kind):
        raise QscatterError(
            f"the images, {scatter.shape} and {full.shape}, must be real and alike, of {time.n} samples"
        )
    shape = full.shape[:-1]
    try:
        times = np.array([np.broadcast_to(np.asarray(horizon, float), shape).ravel() for horizon in horizons])
        kept = np.broadcast_to(True if mask is None else mask, full.shape).reshape(-1, time.n)
    except ValueError:
        raise QscatterError(f"each horizon must be a number or shaped {shape}, and the mask {full.shape}") from None
    boundaries = horizon_samples(times, time, names)

    scatter = scatter.reshape(-1, time.n)
    full = full.reshape(-1, time.n)
    blocks = [
        formation_energies(scatter[rows], full[rows], kept[rows], boundaries[:, rows])
        for rows in slices(len(full), max(1, _BLOCK_SAMPLES // time.n))
    ]
    result = summarize(joined(blocks, shape), names)
    if gaps := np.count_nonzero(np.isnan(result.ratio)):
        warn(f"{gaps} of {result.ratio.size} {GAPS}; they are NaN")
    return result


def joined(blocks: Sequence[Energies], shape: tuple[int, ...]) -> Energies:
    """The energies of successive blocks of traces, on the survey's grid."""
    return Energies(*(np.concatenate(parts, axis=1).reshape(-1, *shape) for parts in zip(*blocks, strict=True)))
