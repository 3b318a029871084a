"""Energy absorption analysis (Mitchell, Derzhi, Lichman and Lanning).

In each short window the amplitude spectrum above its peak is fitted by exp(-alpha w), with w in rad/s. Alpha grows by
half of t*, and the attribute is its rise from one window to the next. It is qualitative: thin beds move it too.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.processing_signs import warn_of_processing
from qscatter.attenuation.shadow import on_traces, shadow_weights
from qscatter.attenuation.spectral_decay import Absorption, AbsorptionSettings, AbsorptionSpectra, SpectralDecay
from qscatter.errors import QscatterError
from qscatter.machine import ordered_map, slices, thread_count
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.radii import checked_radii
from qscatter.signal.smoothing import smooth, triangle
from qscatter.signal.traces import spread_sample

__all__ = ["Absorption", "AbsorptionSpectra", "absorption_spectra", "energy_absorption"]

_EVEN_SAMPLE = 200  # traces, at most, on which the band is chosen by default
_BLOCK_SAMPLES = 1 << 17  # analysed at once by one thread


def energy_absorption(
    traces: ArrayLike,
    time: Axis,
    *,
    window: float = AbsorptionSettings.window,
    step: float = AbsorptionSettings.step,
    fmin: float | None = None,
    fmax: float | None = None,
    average: float = AbsorptionSettings.average,
    taper: float = AbsorptionSettings.taper,
    upsample: int | None = None,
    sample: int | None = None,
    rect: Sequence[int] = (),
    background: int | Sequence[int] = 0,
    shadow: ArrayLike | None = None,
    threads: int | None = None,
) -> Absorption:
    """Where high frequencies suddenly vanish, as `sfeaa` shows it.

    Parameters
    ----------
    traces : array (..., time), any unit
        A trace, a line or a cube.
    time : Axis, s or ms
        The time axis of the traces.
    window : float, s, default 0.05
        Length of the windows.
    step : float, s, default 0.004
        From one window to the next; at least a sample. `sfeaa` defaults to a fifth of the window if that is less.
    fmin : float, Hz, default None
        Low end of the fit; None takes the spectrum's peak.
    fmax : float, Hz, default None
        High end of the fit; None takes the end of the signal.
    average : float, s, default 0.0
        If not zero, the attribute is the mean alpha over this length below each time less the mean above it.
    taper : float, no unit, default 0.2
        Fraction of the window that is tapered at each end, up to 0.5.
    upsample : int, no unit, default None
        How many times more finely the traces are resampled first; None gives at least 32 samples to a window.
    sample : int, traces, default None
        How many traces are drawn to choose the band and the mean decay; None takes up to 200, evenly spaced.
        `sfeaa` draws `max(10, 100_000 // time.n)`.
    rect : sequence of int, traces, default ()
        Radii of triangle smoothing along axes 2, 3 and so on, which is from the array's last but one backwards.
    background : int or sequence of int, traces, default 0
        Subtract from the attribute its mean within this radius, which flat beds share. One number acts along the
        first two axes of position; a sequence gives a radius for each axis, as `rect` does.
    shadow : array (...), s, default None
        The t* of `q_shadow`. The attribute is weighted from zero, where that is not positive, to one under the
        strongest shadows.
    threads : int, no unit, default None
        Threads to use; None takes OMP_NUM_THREADS, else every core.

    Returns
    -------
    Absorption
        `(attribute, alpha, confidence)`, shaped like the traces, with NaN in mutes and at the ends.
    """
    time = in_seconds(time)
    data = _as_traces(traces, time)
    rows = data.reshape(-1, time.n)
    radii = checked_radii(rect, "rect")
    background_radii = _background_radii(background, data.shape[:-1])
    weights = None if shadow is None else shadow_weights(on_traces(shadow, data.shape[:-1], "shadow"))
    settings = AbsorptionSettings(
        window=window, step=step, taper=taper, upsample=upsample, fmin=fmin, fmax=fmax, average=average
    )
    decay = calibrate(settings, time, _sample_of(rows, sample))
    results = analyse_grid(
        decay,
        rows.__getitem__,
        data.shape,
        Absorption._fields,
        rect=radii,
        background=background_radii,
        threads=threads,
    )
    if weights is not None:
        results["attribute"] *= weights[..., None]
    return Absorption(**results)


def absorption_spectra(
    traces: ArrayLike,
    time: Axis,
    times: ArrayLike,
    *,
    at: Sequence[int] | None = None,
    window: float = AbsorptionSettings.window,
    step: float = AbsorptionSettings.step,
    fmin: float | None = None,
    fmax: float | None = None,
    taper: float = AbsorptionSettings.taper,
    upsample: int | None = None,
    sample: int | None = None,
) -> AbsorptionSpectra:
    """The spectra of chosen windows and the exponentials fitted to them: `spectra=` of `sfeaa`.

    Parameters
    ----------
    traces : array (..., time), any unit
        A trace, a line or a cube, from all of which the band is chosen.
    time : Axis, s or ms
        The time axis of the traces.
    times : float or array (window), s
        The centres of the windows.
    at : sequence of int, no unit, default None
        The index of their trace in `traces`; None takes the middle one.
    window : float, s, default 0.05
        Length of the windows.
    step : float, s, default 0.004
        From one window to the next; at least a sample. `sfeaa` defaults to a fifth of the window if that is less.
    fmin : float, Hz, default None
        Low end of the fit; None takes the spectrum's peak.
    fmax : float, Hz, default None
        High end of the fit; None takes the end of the signal.
    taper : float, no unit, default 0.2
        Fraction of the window that is tapered at each end, up to 0.5.
    upsample : int, no unit, default None
        How many times more finely the traces are resampled first; None gives at least 32 samples to a window.
    sample : int, traces, default None
        How many traces are drawn to choose the band and the mean decay; None takes up to 200, evenly spaced.
        `sfeaa` draws `max(10, 100_000 // time.n)`.

    Returns
    -------
    AbsorptionSpectra
        `(frequencies, spectra, fits)`.
    """
    time = in_seconds(time)
    data = _as_traces(traces, time)
    grid = data.shape[:-1]
    if at is None:
        at = [size // 2 for size in grid]
    index = np.atleast_1d(at).tolist()
    if len(index) != len(grid) or any(k not in range(-size, size) for k, size in zip(index, grid, strict=True)):
        raise QscatterError(f"at={at!r} must be the index of one of the traces, which are shaped {grid}")
    settings = AbsorptionSettings(window=window, step=step, taper=taper, upsample=upsample, fmin=fmin, fmax=fmax)
    decay = calibrate(settings, time, _sample_of(data.reshape(-1, time.n), sample))
    return decay.spectra(data[tuple(map(int, index))], np.asarray(times, float).ravel())


def calibrate(settings: AbsorptionSettings, time: Axis, sample: Array) -> SpectralDecay:
    """Choose the band on a sample of traces, and warn if their processing hides absorption."""
    decay = SpectralDecay(settings, time, sample)
    warn_of_processing(sample, time)
    return decay


def analyse_grid(
    decay: SpectralDecay,
    read: Callable[[slice], Array],
    shape: Sequence[int],
    fields: Sequence[str],
    *,
    rect: Sequence[int],
    background: Sequence[int],
    threads: int | None,
) -> dict[str, Array]:
    """The chosen `fields` of `Absorption` for traces of `shape`, (..., time), which `read` gives block by block."""
    count = math.prod(shape[:-1])
    blocks = slices(count, max(1, _BLOCK_SAMPLES // shape[-1]))
    with_confidence = "confidence" in fields
    analysed = ordered_map(lambda traces: decay(traces, with_confidence), map(read, blocks), thread_count(threads))
    results = {field: np.empty((count, shape[-1]), np.float32) for field in fields}
    for block, absorption in zip(blocks, analysed, strict=True):
        for field in fields:
            results[field][block] = getattr(absorption, field)
    results = {field: values.reshape(shape) for field, values in results.items()}

    # Flat beds give every trace the same pattern. An anomaly is what stands above the mean of its neighbours.
    if max(background, default=1) > 1:
        results["attribute"] -= _smooth_laterally(results["attribute"], background)
    if max(rect, default=1) > 1:
        results = {field: _smooth_laterally(values, rect) for field, values in results.items()}
    return results


def lateral_radius(rect: int, background: int) -> int:
    """The radius, in traces, on which a result depends: the smoothing's neighbours each need their own background."""
    return rect + max(background, 1) - 1


def _smooth_laterally(values: Array, radii: Sequence[int]) -> Array:
    along_time = triangle(1)
    return smooth(values, [along_time, *map(triangle, radii)])


def _as_traces(traces: ArrayLike, time: Axis) -> Array:
    data = np.asarray(traces, np.float32)
    if data.shape[-1:] != (time.n,):
        raise QscatterError(f"the traces, shaped {data.shape}, must end in the axis ({time})")
    return data


def _sample_of(rows: Array, sample: int | None) -> Array:
    if sample is None:
        return rows[:: 1 + len(rows) // _EVEN_SAMPLE]
    if not (isinstance(sample, int | np.integer) and sample >= 1):
        raise QscatterError(f"sample={sample!r} must be a whole number of 1 or more traces")
    return rows[spread_sample(len(rows), sample)]


def _background_radii(background: int | Sequence[int], grid: Sequence[int]) -> list[int]:
    """A radius for each axis of position. One number goes to the first two that hold more than one trace."""
    if not isinstance(background, int | float | np.number):
        return checked_radii(background, "background")
    if not (background >= 0 and background % 1 == 0):
        raise QscatterError(f"background={background!r} must be a whole number of traces, or 0 for none")
    long_axes = [k for k, size in enumerate(reversed(grid)) if size > 1]
    radii = [1] * len(grid)
    for k in long_axes[:2]:
        radii[k] = max(int(background), 1)
    return radii
