"""At each level of a repeated VSP, the t* and delay that turn the baseline's first arrival into the monitor's."""

from typing import NamedTuple

import numpy as np

from qscatter.attenuation.matching_filter import DELAY, DISPERSION, LOSS, FilterFit, MatchingFilter, SpectrumPair
from qscatter.attenuation.matching_noise import NoiseModel
from qscatter.attenuation.reflector_windows import ReflectorWindows
from qscatter.attenuation.vsp.levels import FEWEST_LEVELS
from qscatter.attenuation.vsp.repeat_arrivals import ArrivalPairs
from qscatter.attenuation.vsp.repeat_reflections import DirectWave, NewReflectors, Reflections
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array
from qscatter.signal.smoothing import smooth, triangle

_BAND_DEPTH = 40.0  # dB below the peak at which the band ends
_BAND_MARGIN = 3.0  # dB above the noise floor at which it ends
_SOURCE_STEPS = 2  # before the frequencies are weighted, and again after
_SPECTRUM_RADIUS = 3  # frequencies, over which the arrivals' power is smoothed
_FLOOR_PER_MISFIT = 100.0  # power is flattened down to 20 dB above the noise
_LEAST_FLOOR = 0.003  # of the peak power; below it the window's leakage takes over
_REACH = 0.75  # windows of two-way time, within which some of a reflection's wavelet falls in the window
_DOUBT = 0.5  # of a correction for reflections
_DOUBT_RADIUS = 3  # levels
_WORST_MISFIT = 0.5  # of an arrival's energy; a match that leaves more has not found the same arrival
_LEAST_MISFIT = 1e-6  # of an arrival's energy: no level is trusted beyond 60 dB
_MEDIAN_BEND = 1.652  # of the size of a second difference of unit normal noise: 0.6745 sqrt(6)


def level_scatter(values: Array) -> float:
    """The standard deviation of a curve from level to level, which a few bends and strays do not raise."""
    return float(np.median(np.abs(np.diff(values, 2)))) / _MEDIAN_BEND


class LevelChanges(NamedTuple):
    """Monitor less baseline at each level, in seconds, each but for a constant that the sources set."""

    tstar: Array
    tstar_variance: Array
    delay: Array  # of the phase at the dominant frequency
    delay_variance: Array
    misfit: Array  # the share of the arrival's energy that the match leaves

    def since(self, reference: Array) -> "LevelChanges":
        """Without those constants: the changes are zero on the `reference` levels."""
        return self._replace(
            tstar=self.tstar - np.median(self.tstar[reference]), delay=self.delay - np.median(self.delay[reference])
        )

    def at(self, levels: Array) -> "LevelChanges":
        return LevelChanges(*(values[levels] for values in self))

    def matched(self) -> Array:
        """Whether the two surveys hold the same arrival at each level."""
        matched = self.misfit < _WORST_MISFIT
        if matched.sum() < FEWEST_LEVELS:
            raise QscatterError(
                f"the first arrivals match at only {matched.sum()} of {len(matched)} levels: "
                "check that both surveys hold the same wave and component, and check their picks"
            )
        return matched


class LevelMatch:
    """The matching filter of `sfrelspec4d`, with levels for traces. The `reference` levels give the source's shape."""

    def __init__(
        self, pairs: ArrivalPairs, windows: ReflectorWindows, reference: Array, fmin: float | None, fmax: float | None
    ) -> None:
        self._lag = pairs.lag
        self._windows = windows
        arrivals = windows.middle(np.stack([pairs.baseline, pairs.monitor]))
        self.band = windows.band(arrivals, fmin, fmax, depth=_BAND_DEPTH, margin=_BAND_MARGIN)
        self.dominant = float(np.clip(windows.dominant_frequency(arrivals[0]), *self.band))
        self._filter = MatchingFilter(windows, self.band)
        self._spectra = self._filter.spectra(pairs.baseline, pairs.monitor)
        unchanged = SpectrumPair(*(values[None, reference] for values in self._spectra))
        for _ in range(_SOURCE_STEPS):
            self._filter.refine_source(unchanged)
        self._filter.weight = self._whitening(self._filter.fit(self._spectra.baseline, self._spectra.monitor))
        for _ in range(_SOURCE_STEPS):
            self._filter.refine_source(unchanged)
        self._plain = self._filter.fit(self._spectra.baseline, self._spectra.monitor)

    def _whitening(self, fit: FilterFit) -> Array:
        """Weights that flatten the arrivals' spectrum as far as the noise allows.

        Multiples between a change and the beds around it ripple the spectrum of every level below. No number of levels
        averages that out, but a wide band does.
        """
        power = np.median(np.abs(self._spectra.baseline * self._spectra.monitor), axis=0)
        power = smooth(power, [triangle(_SPECTRUM_RADIUS)])
        misfit = np.median((fit.residual**2).sum(-1) / self._signal_energy(fit))
        floor = max(_FLOOR_PER_MISFIT * float(misfit), _LEAST_FLOOR)
        weights = self._filter.passband / np.sqrt(power / power.max() + floor)
        return (weights / weights.max()).astype(np.float32)

    def _signal_energy(self, fit: FilterFit) -> Array:
        return (self._filter.in_window(fit.signal).astype(float) ** 2).sum(-1)

    def plain(self) -> LevelChanges:
        """The changes, with those of the reflections still in them."""
        return self._changes(self._plain)

    def without_reflections(
        self, baseline: DirectWave, monitor: DirectWave, boundaries: Array
    ) -> tuple[LevelChanges, NewReflectors]:
        """The changes of the direct wave alone. `boundaries` are those of layers, as the baseline's times there."""
        reach = _REACH * self._windows.length
        reflections = Reflections(
            self._filter, baseline, monitor, boundaries=boundaries, dominant=self.dominant, reach=reach
        )
        fit = self._plain
        low, high = self.band
        independent_samples = 2 * (high - low) * self._windows.length
        # The first pass takes the reflections for noise, and the second knows better.
        for _ in range(2):
            energy = (fit.residual.astype(float) ** 2).sum(-1)
            noise = np.maximum(energy, np.median(energy)) / independent_samples
            factor, reflectors = reflections.fit(self._plain, noise)
            fit = self._filter.fit(self._spectra.baseline, self._spectra.monitor / factor)
        changes = self._changes(fit)

        # A correction is itself in doubt, by a share of its size at the levels nearby.
        plain = self.plain()
        nearby = [triangle(_DOUBT_RADIUS)]
        tstar_doubt = _DOUBT**2 * smooth((changes.tstar - plain.tstar) ** 2, nearby)
        delay_doubt = _DOUBT**2 * smooth((changes.delay - plain.delay) ** 2, nearby)
        changes = changes._replace(
            tstar_variance=changes.tstar_variance + tstar_doubt, delay_variance=changes.delay_variance + delay_doubt
        )
        return changes, reflectors

    def _changes(self, fit: FilterFit) -> LevelChanges:
        as_one_window = FilterFit(*(field[None] for field in fit))
        unit_variances, noise = NoiseModel(self._filter, as_one_window).propagate(as_one_window)
        signal = self._signal_energy(fit)
        misfit = np.maximum(noise[0] / signal, _LEAST_MISFIT)
        # One window says little of its own noise, so none is taken to be quieter than the median one.
        variances = unit_variances[0] * (np.maximum(misfit, np.median(misfit)) * signal)[:, None]

        # The filter's phase is -2 pi f delay + 2 f ln(f / centre) t*. Its delay is wanted at the dominant frequency.
        low, high = self.band
        tstar_per_term = self._filter.tstar_per_term
        delay_per_term = -1 / (2 * np.pi * high)
        terms = fit.terms.astype(float)
        dispersion = terms[:, DISPERSION] * tstar_per_term * np.log(2 * self.dominant / (low + high)) / np.pi
        return LevelChanges(
            tstar=terms[:, LOSS] * tstar_per_term,
            tstar_variance=variances[:, LOSS] * tstar_per_term**2,
            delay=self._lag + terms[:, DELAY] * delay_per_term - dispersion,
            delay_variance=variances[:, DELAY] * delay_per_term**2,
            misfit=misfit,
        )
