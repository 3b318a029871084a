"""1/Q between two reflectors, and its change between two surveys."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.reflector_windows import ReflectorWindows, usable
from qscatter.attenuation.spectral_ratio import SpectralRatio
from qscatter.attenuation.waveform_match import WaveformMatch
from qscatter.errors import QscatterError
from qscatter.machine import ordered_map, slices, thread_count
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.smoothing import smooth as smooth_values
from qscatter.signal.smoothing import smoothed_error, triangle
from qscatter.signal.spectra import check_band
from qscatter.signal.traces import spread_sample

BLOCK_TRACES = 1024
_SAMPLE_TRACES = 400
# dB below the peak, and dB above the noise floor, that bound a band chosen from the data.
_BAND_RULE = {"ratio": (20.0, 10.0), "match": (30.0, 3.0)}


@dataclass(frozen=True)
class Recipe:
    window: float = 0.04
    taper: float = 0.3
    smooth: int = 5
    fmin: float | None = None
    fmax: float | None = None
    epsilon: float = 1e-4
    published: bool = False
    method: str = "ratio"
    maxshift: float | None = None
    dispersion: str = "auto"
    debias: bool = False


class InverseQ(NamedTuple):
    """1/Q or its change, the half-width of its 95% interval, and the band used, in Hz."""

    value: Array
    error: Array
    band: tuple[float, float]


def sample_traces(times: Array) -> Array:
    """Indices of traces, spread over those that have picks, on which to choose the band and calibrate."""
    picked = np.flatnonzero(np.isfinite(times).all(0))
    return picked[spread_sample(len(picked), 4 * _SAMPLE_TRACES)]


class RelativeSpectrum:
    """An estimator for one survey or a pair, set up on a sample of traces and then applied block by block.

    `surveys` holds blocks of the baseline and, if there is one, the monitor; `times` holds t1 and t2 of each trace.
    """

    def __init__(self, recipe: Recipe, time: Axis, surveys: Sequence[Array], times: Array) -> None:
        if recipe.method not in _BAND_RULE or recipe.dispersion not in ("auto", "y", "n"):
            raise QscatterError("method must be match or ratio, and dispersion auto, y or n")
        check_band(recipe.fmin, recipe.fmax, time.d)
        self._recipe = recipe
        self.windows = windows = ReflectorWindows.of(time, recipe.window, recipe.taper, recipe.maxshift)
        matching = recipe.method == "match"
        self._samples = windows.segment_samples if matching or recipe.debias else windows.samples
        segments, good = self._segments(surveys, times)
        if not good.any():
            raise QscatterError("no sampled trace has data in both windows: they are dead, muted or without picks")
        segments = segments[:, :, np.unique(np.linspace(0, segments.shape[2] - 1, _SAMPLE_TRACES).astype(int))]
        central = self.windows.middle(segments).reshape(-1, segments.shape[2], windows.samples)
        self.band = windows.band(central, recipe.fmin, recipe.fmax, *_BAND_RULE[recipe.method])
        self.ratio = SpectralRatio(windows, self.band, recipe.smooth, recipe.epsilon)
        self._match = (
            WaveformMatch(windows, self.band, segments[0], segments[1], recipe.dispersion) if matching else None
        )

    def _segments(self, surveys: Sequence[Array], times: Array) -> tuple[Array, Array]:
        """The usable traces' segments (survey, window, trace, sample), and which traces those are."""
        centres = [self.windows.centres(times)]
        with np.errstate(invalid="ignore", over="ignore"):
            centres += [self.windows.follow(surveys[0], monitor, centres[0]) for monitor in surveys[1:]]
        segments = np.stack([self.windows.cut(*pair, self._samples) for pair in zip(surveys, centres, strict=True)])
        good = usable(self.windows.middle(segments), times)
        segments = segments if good.all() else segments[:, :, good]
        segments[~np.isfinite(segments)] = 0  # These can only lie in the margins.
        return segments, good

    def spectra(self, surveys: Sequence[Array], times: Array) -> tuple[Array, Array, Array]:
        """For a QC plot: spectra (survey, window, trace, frequency), then log ratios and their lines, by survey."""
        segments, good = self._segments(surveys, times)
        spectra = np.full((len(surveys), 2, len(good), len(self.ratio.frequencies)), np.nan, np.float32)
        spectra[:, :, good] = self.ratio.spectra(self.windows.middle(segments))
        ratios = self.ratio.log_ratio(spectra.swapaxes(0, 1))
        line = self.ratio.fit(ratios)
        return spectra, ratios, line.intercept[..., None] + line.slope[..., None] * self.ratio.frequencies

    def measure(self, surveys: Sequence[Array], times: Array) -> Array:
        """Rows of 1/Q (or its change) and of its error; NaN where a trace cannot be used."""
        segments, good = self._segments(surveys, times)
        result = np.full((2, len(good)), np.nan, np.float32)
        if not good.any():
            return result
        if self._match:
            tstar, error = self._match.change(segments[0], segments[1])
        elif self._recipe.debias:
            line = self.ratio.debiased_fit(segments[0])
            tstar, error = -line.slope / np.pi, line.error / np.pi
        else:
            ratios = self.ratio.log_ratio(self.ratio.spectra(segments).swapaxes(0, 1))
            # Fitting the difference gives the same slope as two fits, and an error that the geology stays out of.
            line = self.ratio.fit(ratios[1] - ratios[0] if len(surveys) > 1 else ratios[0])
            tstar, error = -line.slope / np.pi, line.error / np.pi
        result[:, good] = np.array([tstar, error]) / (times[1] - times[0])[good]
        if self._recipe.published:
            result *= np.array([[-2 if len(surveys) > 1 else 2], [2]], np.float32)
        result[:, ~np.isfinite(result).all(0)] = np.nan
        return result


def smooth_map(result: Array, radii: Sequence[int]) -> Array:
    """Triangle-smooth a map and its error, stacked on the first axis."""
    kernels = [triangle(radius) for radius in radii]
    return np.array([smooth_values(result[0], kernels), smoothed_error(result[1], kernels)])


def _estimate(surveys: Sequence[ArrayLike], time: Axis, t1: ArrayLike, t2: ArrayLike, recipe: Recipe) -> InverseQ:
    time = in_seconds(time)
    shapes = [np.shape(survey) for survey in surveys]
    if len(set(shapes)) > 1 or shapes[0][-1:] != (time.n,):
        raise QscatterError(f"the traces, shaped {' and '.join(map(str, shapes))}, must share the axis ({time})")
    traces = [np.reshape(survey, (-1, time.n)) for survey in surveys]
    times = np.array([np.broadcast_to(np.asarray(t, float), shapes[0][:-1]).ravel() for t in (t1, t2)])
    ReflectorWindows.of(time, recipe.window, recipe.taper).check(times)
    sample = sample_traces(times)
    estimator = RelativeSpectrum(recipe, time, [survey[sample] for survey in traces], times[:, sample])
    blocks = slices(times.shape[1], BLOCK_TRACES)
    results = ordered_map(lambda b: estimator.measure([s[b] for s in traces], times[:, b]), blocks, thread_count())
    value, error = np.concatenate(list(results), axis=1).reshape(2, *shapes[0][:-1])
    return InverseQ(value, error, estimator.band)


def relative_spectrum(
    traces: ArrayLike,
    time: Axis,
    t1: ArrayLike,
    t2: ArrayLike,
    *,
    window: float = Recipe.window,
    taper: float = Recipe.taper,
    smooth: int = Recipe.smooth,
    fmin: float | None = None,
    fmax: float | None = None,
    debias: bool = True,
    published: bool = False,
) -> InverseQ:
    """1/Q between windows centred on the two-way times `t1` and `t2`, by spectral ratio.

    Time is the last axis of `traces`. Times are in seconds, as numbers or one for each trace; the band is in Hz and
    is chosen from the data where it is left open. Returns `(value, error, band)`, with NaN for dead traces.
    """
    return _estimate(
        [traces], time, t1, t2, Recipe(window, taper, smooth, fmin, fmax, published=published, debias=debias)
    )


def relative_spectrum_4d(
    baseline: ArrayLike,
    monitor: ArrayLike,
    time: Axis,
    t1: ArrayLike,
    t2: ArrayLike,
    *,
    method: str = "match",
    rect: Sequence[int] = (),
    window: float = Recipe.window,
    taper: float = Recipe.taper,
    smooth: int = Recipe.smooth,
    fmin: float | None = None,
    fmax: float | None = None,
    maxshift: float | None = None,
    dispersion: str = "auto",
    published: bool = False,
) -> InverseQ:
    """The monitor's 1/Q less the baseline's, between the baseline's times `t1` and `t2`.

    Arguments are those of `relative_spectrum` and of `sfrelspec4d`; `rect` holds the smoothing radii, in traces,
    along axes 2 and 3. Returns `(value, error, band)`.
    """
    recipe = Recipe(window, taper, smooth, fmin, fmax, Recipe.epsilon, published, method, maxshift, dispersion)
    value, error, band = _estimate([baseline, monitor], time, t1, t2, recipe)
    value, error = smooth_map(np.array([value, error]), rect)
    return InverseQ(value, error, band)
