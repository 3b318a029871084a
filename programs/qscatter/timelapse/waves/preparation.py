"""What is learnt from the traces before any wave is sent: their period, their sources, and a rough delay."""

import math
import warnings

import numpy as np

from qscatter.errors import QscatterError, QscatterWarning
from qscatter.signal.axes import Array, Axis
from qscatter.signal.smoothing import convolve, triangle
from qscatter.signal.spectra import dominant_frequency, fast_length, summed_power
from qscatter.signal.windows import ramp
from qscatter.timelapse.equalization import equalize
from qscatter.timelapse.waves.grid import Grid
from qscatter.timelapse.waves.window import FITTED_PERIODS, Pair, Reservoir, hang

# The surveys are matched on the shortest of these stretches on which they correlate. Higher up, moveout stretches a
# stack's wavelet, and with it the difference between the sources.
_OVERBURDENS = (5.0, 14.0)  # periods
_CLEARANCE = 1.3  # periods between that stretch and the reservoir's top, whose reflection changes
SHORTEST_WINDOW = 2.5  # periods above the reservoir, and below it
_RATIO_RADIUS = 3  # frequencies, over which the notches of a spectrum are bridged
_RATIO_FLOOR = 1e-5  # of the peak power
_FLANK = 3.0  # wavelengths around a large delay in which the small ones belong to the same chamber
_NEARBY_SHARE = 0.05  # of the traces that near, which must have a large delay
_LEAST_LEVEL = 0.02  # of the overburden's RMS, under which there are no reflections
_LEAST_CORRELATION = 0.45  # of a delayed monitor with the baseline, on the better quarter of the traces
_NEAR_CORRELATION_LOSS = 0.3  # by which a small delay must correlate worse for the fit to start from a large one


def dominant_period(baseline: Array, time: Axis, reservoir: Reservoir) -> float:
    """That of the baseline from the reservoir's top down to five times its thickness below it."""
    start = np.nanmedian(reservoir.top)
    end = np.nanmedian(reservoir.base) + max(5 * reservoir.thickness, 50 * time.d)
    edge = (end - start) / 10
    taper = ramp((time.values - start) / edge) * ramp((min(end, time.last) - time.values) / edge)
    return 1 / dominant_frequency(summed_power(baseline.reshape(-1, time.n) * taper), time.d)


def require_room(time: Axis, reservoir: Reservoir, period: float) -> None:
    """Refuse traces that start or end too near the reservoir."""
    needed_above = (_CLEARANCE + SHORTEST_WINDOW) * period
    if np.nanmedian(reservoir.top) - time.o < needed_above:
        raise QscatterError(
            f"the traces start at {time.o:g} s, too near the reservoir's top to show how the sources differ: "
            f"keep {needed_above:.2g} s or more above it"
        )
    if np.nanmedian(time.last - reservoir.base) < SHORTEST_WINDOW * period:
        raise _no_reflections(f"the traces end at {time.last:g} s, under {SHORTEST_WINDOW:g} periods below base=")


def match_above(pair: Pair, time: Axis, top: Array, period: float) -> Pair:
    """Give the monitor the baseline's source, statics and gains, as measured above the reservoir."""
    end = top - _CLEARANCE * period
    end = np.where(end > time.o, end, np.nan)
    for periods in _OVERBURDENS:
        start = np.maximum(end - periods * period, time.o)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", QscatterWarning)  # Dead traces are counted once, for the whole survey.
            try:
                matched = equalize(pair.baseline, pair.monitor, time, start, end, band="base")
                return Pair(matched.baseline, matched.monitor)
            except QscatterError as error:
                cause = str(error).partition(":")[0]
    raise QscatterError(
        f"the surveys cannot be matched above the reservoir: {cause}; check top= and that the traces pair up"
    )


def unmatch(sections: Array, matched: Array, given: Array) -> Array:
    """Give sections (..., line, trace, time) the monitor's own source, statics and gains again.

    Matching filters each trace, so the ratio of a trace's spectra before and after it is the filter that undoes it.
    """
    samples = sections.shape[-1]
    length = fast_length(max(matched.shape[-1], samples))
    before = np.fft.rfft(given, length)
    after = np.fft.rfft(matched, length)
    kernel = [triangle(_RATIO_RADIUS)]
    power = convolve(np.abs(after) ** 2, kernel)
    response = convolve(before * after.conj(), kernel) / (power + _RATIO_FLOOR * power.max(-1, keepdims=True) + 1e-37)
    return np.fft.irfft(np.fft.rfft(sections, length) * response, length)[..., :samples].astype(np.float32)


def largest_delay(thickness: float, period: float) -> float:
    """Steam slows a reservoir by 45% at the very most, which makes its two-way time, `thickness`, 80% longer."""
    return max(0.8 * thickness, period)


def _no_reflections(cause: str) -> QscatterError:
    return QscatterError(f"there are no reflections below the reservoir to fit: {cause}")


def first_delay(pair: Pair, time: Axis, reservoir: Reservoir, grid: Grid, period: float, wavelength: float) -> Array:
    """A rough delay at each trace, from which the fit cannot skip a cycle; zero where a small one would do.

    It is the lag of the best correlation below the base. A pair that has nothing to correlate there is refused.
    """
    from scipy.ndimage import median_filter

    lags = np.arange(round(largest_delay(reservoir.thickness, period) / time.d) + 1)
    samples = round(FITTED_PERIODS * period / time.d)
    relative = Axis(samples + len(lags), period, time.d)
    baseline, monitor = (grid.pad(hang(traces, time, reservoir.base, relative)) for traces in pair)
    baseline = baseline[:samples]
    overburden = hang(pair.baseline, time, reservoir.top, Axis(samples, -samples * time.d, time.d))
    if not baseline.std() > _LEAST_LEVEL * overburden.std():
        raise _no_reflections("the baseline is dead or blank there; check base=")

    def local_sum(products: Array) -> Array:
        return grid.smooth(products.sum(0), wavelength / 2)

    baseline_energy = local_sum(baseline**2)
    correlations = np.empty((len(lags), *grid.shape))
    for lag in lags:
        delayed = monitor[lag : lag + samples]
        correlations[lag] = local_sum(baseline * delayed) / np.sqrt(baseline_energy * local_sum(delayed**2) + 1e-37)
    best = correlations.max(0)
    typical = np.quantile(best[(baseline_energy > 0) & grid.real_traces], 0.75)
    if typical < _LEAST_CORRELATION:
        raise _no_reflections(f"the surveys correlate there at only {typical:.2f}, as noise would; check base=")

    near = correlations[lags * time.d <= period].max(0)
    delay = np.where(best - near > _NEAR_CORRELATION_LOSS, correlations.argmax(0) * time.d, 0)
    # The small delays beside a large one are taken from the correlation too, so that the start has no cliff.
    beside_large = grid.smooth((delay > 0).astype(float), _FLANK * wavelength) > _NEARBY_SHARE
    delay = np.where(beside_large, correlations.argmax(0) * time.d, 0)
    size = [
        min(count, 2 * math.ceil(wavelength / 2 / step) + 1)
        for count, step in zip(grid.shape, grid.spacing, strict=True)
    ]
    return grid.smooth(median_filter(delay, size), wavelength / 4)
