"""The t* that a repeated VSP gains, from the net downward flux of energy, which scattering does not alter.

Multiples between a change and the beds around it tilt the spectrum of every first arrival below, as absorption does.
But they only move energy between the downgoing wave D and the upgoing wave U: at each frequency, |D|^2 - |U|^2 is the
same at all depths in lossless layers. For two levels with the spectra P1 and P2, which a wave takes dt to pass,

    Im(P1 conj(P2)) = (|D|^2 - |U|^2) sin(2 pi f dt),

for geophones and hydrophones alike. Beds between the two change the sine, but do so in both surveys. So the monitor's
flux over the baseline's is exp(source + gain - 2 pi f t*), where t* is that of absorption alone.
"""

from typing import NamedTuple

import numpy as np

from qscatter.attenuation.matching_filter import TINY
from qscatter.attenuation.vsp.arrivals import pick_samples
from qscatter.attenuation.vsp.repeat_arrivals import Survey
from qscatter.signal.axes import Array
from qscatter.signal.smoothing import smooth, triangle
from qscatter.signal.traces import unit_peak
from qscatter.signal.windows import cut, ramp

# The long window, which holds the multiples, in lengths of the window on the arrival.
_LEAD = 0.6  # before the pick
_RISE = 0.2
_TAIL = 2.5  # after the pick; it falls over the second half of that

# The time between the two levels of a pair, in dominant periods.
_PAIR_TIME = 1 / 6  # keeps the sine positive up to three times the dominant frequency
_LONGEST_PAIR = 1 / 3
_SHORTEST_PAIR = 1 / 24
_LEAST_PAIRED = 0.75  # of the levels

_SPECTRUM_RADIUS = 4  # frequencies, over which the power is smoothed
_FLOOR = 0.1  # of the peak power, down to which the spectrum is flattened
_SOURCE_DEGREE = 4  # of the polynomial for the logarithm of the sources' ratio
_GAUSS_NEWTON_STEPS = 6
_LONGEST_STEP = 1.0  # in the logarithm of the ratio
_SEPARATION_REACH = 0.55  # periods either side of a level, over which D and U are told apart
_SEPARATION_DAMPING = 0.1  # for the frequencies at which they look alike on those levels
_MOST_ENHANCEMENT = 2.0  # beyond it the separation has failed


class FluxLoss(NamedTuple):
    """At each level."""

    tstar: Array  # s: monitor less baseline, but for a constant
    enhancement: Array  # the factor by which upgoing waves, which are absorbed too, steepen it


class _Band:
    """The frequencies of a long window's transform that lie in a band, and lines through the log spectrum there."""

    def __init__(self, band: tuple[float, float], window: float, interval: float) -> None:
        low, high = band
        self._lead = round(_LEAD * window / interval)
        lags = np.arange(-self._lead, round(_TAIL * window / interval)) * interval / window
        self._taper = ramp((lags + _LEAD) / _RISE) * ramp(2 * (1 - lags / _TAIL))
        frequencies = np.fft.rfftfreq(2 * len(lags), interval)
        self._passed = (frequencies > low) & (frequencies < high)
        self.frequencies = frequencies[self._passed]
        # A line is gain - 2 pi (f - centre) t*, with t* in units that change it by one over half the band.
        self.half_width = (high - low) / 2
        self.line = np.array([np.ones(len(self.frequencies)), (low - self.frequencies) / self.half_width + 1])

    def spectra(self, survey: Survey) -> Array:
        """(level, frequency), of unit energy, with time zero at each pick."""
        samples = len(self._taper)
        centres = pick_samples(survey.picks, survey.time)
        windows = unit_peak(cut(survey.traces, centres - self._lead + samples // 2, samples)) * self._taper
        starts = survey.time.o + (centres - self._lead) * survey.time.d
        spectra = np.fft.rfft(windows, 2 * samples)[:, self._passed] * self.advance(survey.picks - starts)
        return spectra / (np.linalg.norm(spectra, axis=1, keepdims=True) + TINY)

    def advance(self, times: Array) -> Array:
        return np.exp(2j * np.pi * np.outer(times, self.frequencies))


def _pairs(times: Array, period: float) -> tuple[Array, Array]:
    """The upper and lower level of each pair that lies a useful time apart."""
    step = np.ptp(times) / (len(times) - 1)
    apart = max(round(_PAIR_TIME * period / step), 1)
    periods = (times[apart:] - times[:-apart]) / period
    upper = np.flatnonzero((periods > _SHORTEST_PAIR) & (periods < _LONGEST_PAIR))
    return upper, upper + apart


def _log_source_ratio(band: _Band, baseline: Array, monitor: Array, weights: Array) -> Array:
    """A smooth ln(monitor's power / baseline's), from the spectra of levels above the change."""
    ratio = (np.abs(monitor) ** 2).mean(0) / (np.abs(baseline) ** 2).mean(0)
    curve = np.polynomial.Legendre.fit(band.frequencies, np.log(ratio), _SOURCE_DEGREE, w=np.sqrt(weights))
    return np.asarray(curve(band.frequencies))


def _tstar(band: _Band, baseline: Array, monitor: Array, source: Array, weights: Array) -> Array:
    """For each pair's fluxes, the t* in H for which monitor / sqrt(H) - baseline sqrt(H) has no weighted mean or tilt.

    Fluxes are summed, with no logarithm taken, so that noise and notches average out.
    """
    terms = np.zeros((len(baseline), len(band.line)))
    for _ in range(_GAUSS_NEWTON_STEPS):
        half_filter = np.exp((source + terms @ band.line) / 2)
        before = weights * baseline * half_filter
        after = weights * monitor / half_filter
        jacobian = np.einsum("pf,if,jf->pij", (before + after) / 2, band.line, band.line)
        step = np.einsum("pij,pj->pi", np.linalg.pinv(jacobian), (after - before) @ band.line.T)
        terms += step.clip(-_LONGEST_STEP, _LONGEST_STEP)
    return terms[:, 1] / (2 * np.pi * band.half_width)


def _enhancement(band: _Band, spectra: Array, times: Array, period: float, weights: Array) -> Array:
    """The slope of f (|D|^2 + |U|^2) / (|D|^2 - |U|^2) against f at each level: both waves lose energy to the rock."""
    enhancement = np.ones(len(times))
    # With time zero at the picks, P = D + U exp(4 pi i f t) on the levels nearby.
    upgoing_phases = band.advance(2 * times)
    for level, time in enumerate(times):
        near = np.abs(times - time) <= _SEPARATION_REACH * period
        polarity = np.sign((spectra[near] @ spectra[level].conj()).real)
        local = spectra[near] * polarity[:, None]
        mean_phase = upgoing_phases[near].mean(0)
        covariance = (local * (upgoing_phases[near] - mean_phase).conj()).mean(0)
        up = covariance / (1 - np.abs(mean_phase) ** 2 + _SEPARATION_DAMPING)
        down = local.mean(0) - up * mean_phase
        flux = np.abs(down) ** 2 - np.abs(up) ** 2
        energy = np.abs(down) ** 2 + np.abs(up) ** 2
        normal = (band.line * weights * flux) @ band.line.T
        log_ratio_times_flux = -energy * band.frequencies / band.half_width
        enhancement[level] = np.linalg.solve(normal, band.line @ (weights * log_ratio_times_flux))[1]
    return enhancement.clip(1 / _MOST_ENHANCEMENT, _MOST_ENHANCEMENT)


def flux_loss(
    baseline: Survey, monitor: Survey, reference: Array, *, band: tuple[float, float], dominant: float, window: float
) -> FluxLoss | None:
    """The loss of flux at levels that run downwards, or None where they are too far apart to measure it.

    The monitor's picks must be the times that match the baseline's, since an error between two levels looks like flux.
    The sources are compared on the `reference` levels, and `window` is the length of that on the arrival, in seconds.
    """
    period = 1 / dominant
    upper, lower = _pairs(baseline.picks, period)
    passband = _Band(band, window, baseline.time.d)
    if len(upper) < _LEAST_PAIRED * len(baseline.picks) or not reference.any():
        return None
    before = passband.spectra(baseline)
    after = passband.spectra(monitor)
    power = smooth(np.median(np.abs(before * after), axis=0), [triangle(_SPECTRUM_RADIUS)])
    whitening = 1 / (power / power.max() + _FLOOR)
    source = _log_source_ratio(passband, before[reference], after[reference], power * whitening)

    # Both surveys are given the baseline's time across a pair, which takes out slowing and errors of time zero.
    passage = passband.advance(baseline.picks[lower] - baseline.picks[upper])
    weights = whitening * passage.imag
    fluxes = []
    for spectra in (before, after):
        flux = (spectra[upper] * spectra[lower].conj() * passage).imag
        # Energy flows downwards, whichever way each geophone is wired.
        fluxes.append(flux * np.sign((weights * flux).sum(1, keepdims=True)))
    tstar = _tstar(passband, fluxes[0], fluxes[1], source, weights)

    middles = (baseline.depths[upper] + baseline.depths[lower]) / 2
    return FluxLoss(
        tstar=np.interp(baseline.depths, middles, tstar),
        enhancement=_enhancement(passband, after, monitor.picks, period, (weights * passage.imag).mean(0)),
    )
