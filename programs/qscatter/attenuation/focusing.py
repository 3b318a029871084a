"""Whether the monitor's delay bends enough from trace to trace for focusing to pass for loss.

A reflection is gathered from a Fresnel zone. A delay that is constant or linear across the zone only moves and tilts
the wave. One that is curved makes a lens, which changes the amplitude by frequency, as loss does. The curvature is
measured by the sag: the delay at the zone's centre less the mean of those at its two edges, in periods.
"""

import math
from collections.abc import Sequence

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.signal.axes import Array
from qscatter.signal.traces import spread_sample

_VELOCITY = 2500.0  # m/s, usual in and below shallow oil sands
_USUAL_BINS = (25.0, 10.0, 5.0)  # m; each is tried where the spacing is unknown
_LENS_SAG = 1 / (2 * math.pi)  # periods: one radian, beyond which the zone's edges stop adding to its centre in phase
_CYCLE_SKIP = 0.5  # periods; a longer step from one trace to the next is taken for one
_SKIPS_ALLOWED = 2  # in a zone: the two steps of one stray trace
_LEAST_SKIP_REACH = 7  # traces to each side in which skips are counted, so that pure noise always shows some
# Where skips are common, so are false matches that fall short of a skip, and a few in a row look like a lens.
_STRETCH_REACH = 50  # traces to each side
_STRETCH_SKIPS = 10  # allowed within that reach: one step in ten
_QUARTILE_STEP = 0.45  # the lower quartile of the steps between independent Gaussian values, in standard deviations
_NOISE_MARGIN = 2.0  # standard deviations of one delay, by which a sag must exceed that of a lens
_FEWEST_TRACES = 2
_LEAST_SHARE = 0.002  # of the traces; stray ones in a large survey stay below it
_MOST_TRACES = 50_000  # examined along each axis, in whole lines


def checked_spacing(spacing: Sequence[float]) -> list[float]:
    """Distances between traces, which must be positive or NaN."""
    distances = np.atleast_1d(np.asarray(spacing, float))
    if distances.ndim > 1 or (distances <= 0).any():
        raise QscatterError(f"spacing={spacing!r} must list a positive distance in metres, or NaN, for each axis")
    return [float(distance) for distance in distances]


def warn_of_focusing(delay: Array, spacing: Sequence[float], *, frequency: float, interval: float) -> None:
    """Warn if the map of `delay`, in seconds and NaN at dead traces, is that of a lens along any of its axes.

    `spacing` is in metres along axes 2, 3 and so on: NaN or left out where unknown, and infinite along an axis that is
    not one of position. `frequency` is the dominant one, and `interval` the two-way time between the windows.
    """
    # The Fresnel radius is (v / 2) sqrt(t / f), for a lens midway between the windows and so t above the reflector.
    radius = _VELOCITY / 2 * math.sqrt(interval / 2 / frequency)
    distances = [*spacing, *[math.nan] * delay.ndim]
    for axis, distance in zip(reversed(range(delay.ndim)), distances, strict=False):
        if math.isinf(distance):
            continue
        lines = np.moveaxis(delay, axis, -1).reshape(-1, delay.shape[axis])
        lines = lines[spread_sample(len(lines), max(1, _MOST_TRACES // lines.shape[1]))]
        unknown = math.isnan(distance)
        for bin_size in _USUAL_BINS if unknown else [distance]:
            sag = _lens_sag(lines * frequency, radius / bin_size)
            if not sag:
                continue
            caveat = ""
            if unknown:
                caveat = f" (if the traces, whose spacing is not given, are about {bin_size:g} m apart)"
            warn(
                f"the delay bends by {1e3 * sag / frequency:.2g} ms, or {sag:.2f} of a period, within a Fresnel zone "
                f"{2 * radius:.0f} m wide{caveat}: such a lens focuses the waves, and this map reads that as loss; "
                "sfwave4d allows for it"
            )
            return


def _lens_sag(delay: Array, radius: float) -> float:
    """The typical sag under lenses, or 0 with none. `delay` is (line, trace) in periods, and `radius` is in traces."""
    from scipy.ndimage import median_filter

    lag = max(1, round(radius))
    live = np.isfinite(delay)
    steps = np.abs(np.diff(delay))
    steps = steps[np.isfinite(steps)]
    if delay.shape[1] <= 2 * lag or not live.any():
        return 0.0
    delay = _bridged(delay, live)
    if not len(steps):  # Every other trace is dead.
        steps = np.abs(np.diff(delay))[live[:, 1:]]
    noise = np.quantile(steps, 0.25) / _QUARTILE_STEP if len(steps) else 0.0

    # A median over half the radius removes stray traces and keeps the edges of a chamber.
    smoothed = median_filter(delay, size=(1, 2 * max(1, lag // 4) + 1), mode="nearest")
    left = np.s_[:, : -2 * lag]
    centre = np.s_[:, lag:-lag]
    right = np.s_[:, 2 * lag :]
    sag = np.abs(smoothed[centre] - (smoothed[left] + smoothed[right]) / 2)
    # A parabola's sag goes as the square of its width. This matters where the bins are wider than the zone.
    sag *= min(1.0, radius / lag) ** 2

    continuous = _skips_near(smoothed, lag) == 0
    followed = _skips_near(delay, max(lag, _LEAST_SKIP_REACH)) <= _SKIPS_ALLOWED
    repeatable = _skips_near(delay, _STRETCH_REACH) <= _STRETCH_SKIPS
    trusted = (live & continuous & followed & repeatable)[centre]
    lens = trusted & (sag > _LENS_SAG + _NOISE_MARGIN * noise)
    if np.count_nonzero(lens) < max(_FEWEST_TRACES, lag // 2, _LEAST_SHARE * np.count_nonzero(live)):
        return 0.0
    return float(np.median(sag[lens]))


def _bridged(delay: Array, live: Array) -> Array:
    """The lines with their dead traces interpolated, which adds no curvature."""
    bridged = np.where(live, delay, 0.0)
    for line in np.flatnonzero(live.any(1) & ~live.all(1)):
        known = np.flatnonzero(live[line])
        bridged[line] = np.interp(np.arange(delay.shape[1]), known, delay[line, known])
    return bridged


def _skips_near(delay: Array, reach: int) -> Array:
    """The number of cycle skips within `reach` traces of each trace."""
    skips = np.abs(np.diff(delay, prepend=delay[:, :1])) > _CYCLE_SKIP
    so_far = np.pad(np.cumsum(skips, axis=1), ((0, 0), (reach, reach)), mode="edge")
    return so_far[:, 2 * reach :] - so_far[:, : -2 * reach]
