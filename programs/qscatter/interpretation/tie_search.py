"""The shift, stretch and constant phase at which a well's reflectivity best explains a trace.

The model is trace(t) = a [cos(phase) s(t) - sin(phase) H s(t)], where s is the zero-phase synthetic and H the Hilbert
transform. The wavelet's amplitude spectrum comes from power spectra alone, so only four numbers are fitted to the
wiggles, and the correlation can be set against chance (White, 1980; White and Simm, 2003).
"""

from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis
from qscatter.signal.smoothing import smooth, triangle
from qscatter.signal.spectra import noise_floor
from qscatter.signal.windows import tapered_window

_FINE = 8  # steps of the search in one sample
_WINDOW_TAPER = 0.1  # of the window, at each end
_WAVELET_TAPER = 0.25  # of the wavelet, at each end
_HIGHEST_FLOOR = 0.05  # of the peak power: a flat top end above this is taken for signal
_FLOOR_MARGIN = 2  # noise floors subtracted, so that the noise's own scatter goes too
_WHITENING = 0.1  # of the reflectivity's mean power, added so that its notches do not become peaks of the wavelet
_LEAST_OVERLAP = 0.7  # of the largest overlap of logs and trace, which a shift must keep
_FALSE_ALARM = 0.01  # how often unrelated logs may beat the level of chance


class Reflections(NamedTuple):
    times: Array  # s
    coefficients: Array
    trusted: Array  # whether each lies in the logged part of the window

    def moved(self, shift: float, stretch: float, pivot: float) -> "Reflections":
        return self._replace(times=self.times + stretch * (self.times - pivot) + shift)


class Alignment(NamedTuple):
    correlation: float
    shift: float  # s
    stretch: float
    phase: float  # radians


class TieSearch:
    """A trace, cut or padded to the times from `first` to `last`, and sampled finely."""

    def __init__(self, trace: Array, time: Axis, first: float, last: float, wavelet_samples: int) -> None:
        start = int(np.floor((first - time.o) / time.d))
        count = 1 << int(np.ceil(np.log2((last - first) / time.d + 2)))
        self.time = Axis(count, time.o + start * time.d, time.d)
        self._fine = Axis(count * _FINE, self.time.o, time.d / _FINE)
        self._wavelet_samples = wavelet_samples
        # Mutes and padding are no data.
        recorded = np.flatnonzero(np.isfinite(trace) & (trace != 0))
        index = start + np.arange(count)
        samples = trace[index.clip(0, time.n - 1)]
        self.live = (index >= recorded[0]) & (index <= recorded[-1]) & np.isfinite(samples)
        self.trace = np.where(self.live, samples, 0)

    def _spectrum(self, reflections: Reflections) -> Array:
        """Of the reflectivity, up to the trace's Nyquist frequency. A spike is shared by two fine samples."""
        position = (reflections.times - self._fine.o) / self._fine.d
        inside = (position >= 0) & (position < self._fine.n - 1)
        sample, fraction = np.divmod(position[inside], 1)
        coefficients = reflections.coefficients[inside]
        spikes = np.bincount(sample.astype(int), coefficients * (1 - fraction), self._fine.n)
        spikes = spikes + np.bincount(sample.astype(int) + 1, coefficients * fraction, self._fine.n)
        return np.fft.rfft(spikes)[: self.time.n // 2 + 1]

    def reflectivity(self, reflections: Reflections) -> Array:
        return np.fft.irfft(self._spectrum(reflections))

    @staticmethod
    def _logged(reflections: Reflections, time: Axis) -> Array:
        return np.interp(time.values, reflections.times, reflections.trusted, left=0, right=0) > 0.5

    def window(self, reflections: Reflections) -> Array:
        """Whether each sample has both logs and data."""
        return self._logged(reflections, self.time) & self.live

    def _power(self, samples: Array, window: Array) -> Array:
        inside = np.flatnonzero(window)
        span = slice(inside[0], inside[-1] + 1)
        part = (samples[span] - samples[window].mean()) * window[span]
        power = np.abs(np.fft.rfft(part * tapered_window(len(part), _WINDOW_TAPER), self.time.n)) ** 2
        # Detail that a wavelet of this length cannot hold belongs to the geology.
        return smooth(power, [triangle(max(2, self.time.n // self._wavelet_samples))])

    def amplitude(self, reflections: Reflections) -> Array:
        """|W| = sqrt((power of the trace - noise) / power of the reflectivity), to an arbitrary scale."""
        window = self.window(reflections)
        if window.sum() < self._wavelet_samples // 2:
            raise QscatterError(
                f"the logs share only {window.sum()} live samples with the trace, under half of a wavelet: "
                "check the checkshots or anchor, top= and base=, or shorten length="
            )
        power = self._power(self.trace, window)
        geology = self._power(self.reflectivity(reflections), window)
        if not (geology.any() and power.any()):
            raise QscatterError("the logs or the trace are constant over the window, so there is nothing to tie")
        floor = min(noise_floor(power), _HIGHEST_FLOOR * power.max())
        amplitude = np.sqrt((power - _FLOOR_MARGIN * floor).clip(0) / (geology + _WHITENING * geology.mean()))
        return amplitude / amplitude.max()

    def wavelet(self, amplitude: Array, phase: float) -> Array:
        """With time zero in the middle, and no mean."""
        samples = self._wavelet_samples
        taper = tapered_window(samples, _WAVELET_TAPER)
        wavelet = np.roll(np.fft.irfft(amplitude * np.exp(1j * phase)), samples // 2)[:samples] * taper
        return wavelet - taper * wavelet.sum() / taper.sum()

    def best(
        self,
        reflections: Reflections,
        amplitude: Array,
        most: float,
        stretches: Array,
        pivot: float,
        phase: float | None,
    ) -> Alignment:
        """Try every shift up to `most` seconds at every stretch about `pivot`, with the best phase unless given."""
        count = self._fine.n
        reach = int(most / self._fine.d)
        lags = np.arange(-reach, reach + 1)
        live = np.roll(np.repeat(self.live, _FINE), -_FINE // 2).astype(float)
        trace = np.fft.irfft(np.fft.rfft(self.trace / np.abs(self.trace).max()), count) * live
        of_trace, of_energy, of_live = np.fft.rfft([trace, trace**2, live])

        def sums(spectrum: Array, moving: Array) -> Array:
            return np.fft.irfft(spectrum * np.fft.rfft(moving).conj())[lags]

        found = []
        for stretch in stretches:
            stretched = reflections.moved(0, stretch, pivot)
            logged = self._logged(stretched, self._fine)
            spectrum = self._spectrum(stretched) * amplitude
            real = np.fft.irfft(spectrum, count) * logged
            quadrature = np.fft.irfft(1j * spectrum, count) * logged
            with_real = sums(of_trace, real)
            with_quadrature = sums(of_trace, quadrature)
            real_energy = sums(of_live, real**2)
            quadrature_energy = sums(of_live, quadrature**2)
            cross = sums(of_live, real * quadrature)
            if phase is None:
                # The least-squares weights of the two synthetics are as the cosine and the sine of the phase.
                angle = np.arctan2(
                    with_quadrature * real_energy - with_real * cross,
                    with_real * quadrature_energy - with_quadrature * cross,
                )
            else:
                angle = np.full(len(lags), phase)
            cos = np.cos(angle)
            sin = np.sin(angle)
            energies = (cos**2 * real_energy + 2 * cos * sin * cross + sin**2 * quadrature_energy) * sums(
                of_energy, logged
            )
            overlap = sums(of_live, logged)
            allowed = (overlap >= _LEAST_OVERLAP * overlap.max()) & (energies > 0)
            correlation = np.full(len(lags), -1.0)
            correlation[allowed] = (cos * with_real + sin * with_quadrature)[allowed] / np.sqrt(energies[allowed])
            peak = correlation.argmax()
            found.append(Alignment(correlation[peak], lags[peak] * self._fine.d, stretch, angle[peak]))
        return max(found)

    def chance(self, reflections: Reflections, shift_range: float, stretch_range: float) -> float:
        """The correlation that unrelated logs pass once in a hundred searches.

        A window T long and B wide holds N = BT complex samples, for which P(correlation > c) = (1 - c^2)^(N - 1).
        """
        window = self.window(reflections)
        power = self._power(self.trace, window)
        bandwidth = power.sum() ** 2 / (power**2).sum() / (self.time.n * self.time.d)
        independent = max(bandwidth * window.sum() * self.time.d, 2)
        # A continuous search has about two chances in each step of resolution.
        trials = (1 + 2 * shift_range * bandwidth) * (1 + stretch_range * independent)
        return float(np.sqrt(1 - (_FALSE_ALARM / trials) ** (1 / (independent - 1))))
