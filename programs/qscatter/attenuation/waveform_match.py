"""The change in t* between two surveys, found by matching their waveforms so that the geology cancels.

A filter is fitted from baseline to monitor in each window, and the change is the lower filter's t* less the upper's.
What all traces share comes from a sample of them: the shape of the source difference, the spectrum and the spread of
the noise, and whether the phase shows the dispersion that belongs to the loss.
"""

from typing import NamedTuple

import numpy as np

from qscatter.attenuation.lateral_noise import Readings
from qscatter.attenuation.matching_filter import DISPERSION, LOSS, FilterFit, MatchingFilter, SpectrumPair
from qscatter.attenuation.matching_noise import NoiseModel, PooledNoise
from qscatter.attenuation.reflector_windows import ReflectorWindows
from qscatter.signal.axes import Array
from qscatter.signal.smoothing import smooth, triangle

_FIRST_SOURCE_STEPS = 2  # before the frequencies are weighted; one more follows
_SIGNAL_SMOOTHING_RADIUS = 3  # frequencies
_WHITENING_FLOOR = 0.03  # of the mean noise power; it keeps the weighting filter short
_CHI_SQUARED_MEDIAN = 0.455  # for one degree of freedom
_DISAGREEMENT_ALLOWED = 1.5  # times that median, between the t* of the amplitude and that of the phase
_LEAST_PHASE_SHARE = 0.6  # of the amplitude's t*, which the phase must show


class _Reading(NamedTuple):
    """The lower window's t* less the upper's, at each trace, from one term of the filter."""

    tstar: Array  # s
    variance: Array  # s^2


class WaveformMatch:
    """Calibrated on sample segments of both surveys, each array shaped (window, trace, sample).

    `dispersion` says whether t* is read from the phase as well as from the amplitude: y, n or auto.
    """

    def __init__(
        self, windows: ReflectorWindows, band: tuple[float, float], baseline: Array, monitor: Array, dispersion: str
    ) -> None:
        self._filter = MatchingFilter(windows, band)
        spectra = self._filter.spectra(baseline, monitor)

        # A first fit, with all frequencies alike, shows where the noise lies.
        for _ in range(_FIRST_SOURCE_STEPS):
            self._filter.refine_source(spectra)
        self._filter.weight = self._frequency_weights(self._filter.fit(spectra.baseline, spectra.monitor))

        # The weighted fit gives the noise on which the error bars rest.
        source_errors = self._filter.refine_source(spectra)
        fit = self._filter.fit(spectra.baseline, spectra.monitor)
        self._noise = NoiseModel(self._filter, fit)
        _, noise_energy = self._noise.propagate(fit)
        self._pooled = PooledNoise(noise_energy * spectra.energy, self._noise.degrees_of_freedom(fit))

        amplitude, phase = self._readings(fit, *self._window_noise(fit, spectra))
        self._uses_phase = dispersion == "y"
        if dispersion == "auto":
            self._uses_phase = _phase_agrees(amplitude, phase)

        # An error in the source moves every trace alike, so no smoothing lessens it.
        upper, lower = self._filter.source_leverage(fit) @ source_errors.T
        moves = (lower - upper) * self._filter.tstar_per_term  # trace, term, group
        phase_share = self._uses_phase * (amplitude.variance / (amplitude.variance + phase.variance))[:, None]
        moves = (1 - phase_share) * moves[:, LOSS] + phase_share * moves[:, DISPERSION]
        self._source_deviation = float(np.sqrt(np.median((moves**2).sum(-1))))  # s

    def change(self, baseline: Array, monitor: Array) -> Readings:
        """The change in t* between the windows, in seconds."""
        spectra = self._filter.spectra(baseline, monitor)
        fit = self._filter.fit(spectra.baseline, spectra.monitor)
        unit_variances, noise_energy = self._window_noise(fit, spectra)
        amplitude, phase = self._readings(fit, unit_variances, noise_energy)
        readings = [amplitude]
        if self._uses_phase:
            readings.append(phase)
        # The mean weighted by inverse variance, whose own variance is one over the sum of the weights.
        precision = np.sum([1 / reading.variance for reading in readings], axis=0)
        tstar = np.sum([reading.tstar / reading.variance for reading in readings], axis=0) / precision
        upper_nulls, lower_nulls = self._filter.null_readings(fit) / np.sqrt(noise_energy[..., None])
        return Readings(
            value=tstar,
            deviation=1 / np.sqrt(precision),
            shared=np.full(len(tstar), self._source_deviation),
            freedom=self._pooled.freedom,
            nulls=np.concatenate([upper_nulls.T, lower_nulls.T]),
        )

    def _frequency_weights(self, fit: FilterFit) -> Array:
        """Weights that whiten the noise and fade out the frequencies that hold little else."""
        matching = self._filter
        noise = NoiseModel(matching, fit)

        # Scale the noise's spectrum so that, in the window, it has the energy of a typical trace's noise.
        _, noise_energy = noise.propagate(fit)
        components = matching.in_window(np.diag(matching.weight * np.sqrt(noise.spectrum)).astype(complex))
        noise_power = noise.spectrum * np.median(noise_energy) / (components**2).sum()

        signal_power = np.median(np.abs(fit.signal) ** 2, axis=(0, 1)) / matching.weight**2
        signal_power = smooth(signal_power, [triangle(_SIGNAL_SMOOTHING_RADIUS)])

        # weight^2 = S / (S + 2 N) / (N + floor): a Wiener gain over the noise.
        signal_share = signal_power / (signal_power + 2 * noise_power)
        floor = _WHITENING_FLOOR * np.average(noise.spectrum, weights=signal_power * matching.passband)
        weights = matching.passband * np.sqrt(signal_share / (noise.spectrum + floor))
        return (weights / weights.max()).astype(np.float32)

    def _window_noise(self, fit: FilterFit, spectra: SpectrumPair) -> tuple[Array, Array]:
        """The variance of each term for noise of unit energy, and the noise energy of each window."""
        unit_variances, noise_energy = self._noise.propagate(fit)
        return unit_variances, self._pooled.moderate(noise_energy, spectra.energy)

    def _readings(self, fit: FilterFit, unit_variances: Array, noise_energy: Array) -> tuple[_Reading, _Reading]:
        """The change of t* that the amplitude shows, and that which the phase shows."""
        # (trace, term). The noise of the two windows is independent, so their variances add.
        upper, lower = fit.terms
        tstar = (lower - upper) * self._filter.tstar_per_term
        variance = (unit_variances * noise_energy[..., None]).sum(0) * self._filter.tstar_per_term**2
        amplitude = _Reading(tstar=tstar[:, LOSS], variance=variance[:, LOSS])
        phase = _Reading(tstar=tstar[:, DISPERSION], variance=variance[:, DISPERSION])
        return amplitude, phase


def _phase_agrees(amplitude: _Reading, phase: _Reading) -> bool:
    """Whether the phase shows the dispersion of the loss. Zero-phase processing, for one, takes it away."""
    chi_squared = (amplitude.tstar - phase.tstar) ** 2 / (amplitude.variance + phase.variance)
    within_noise = np.median(chi_squared) < _CHI_SQUARED_MEDIAN * _DISAGREEMENT_ALLOWED
    # The slope of the phase's t* on the amplitude's, with the noise taken out of the amplitude's mean square.
    cross_product = np.mean(amplitude.tstar * phase.tstar)
    mean_square = np.mean(amplitude.tstar**2 - amplitude.variance)
    return bool(within_noise and cross_product > _LEAST_PHASE_SHARE * mean_square)
