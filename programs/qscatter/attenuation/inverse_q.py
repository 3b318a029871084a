"""Stabilised inverse Q filtering.

Each output sample is that of the trace filtered for the t* above it. The filters are worked out for evenly spaced t*,
and interpolated between.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.inverse_q_adaptive import AdaptiveGain
from qscatter.attenuation.inverse_q_effect import Effect, level_gain, measure_effect, warn_of_harm
from qscatter.attenuation.stack_spectra import (
    SHORTEST_TRACE,
    Read,
    measure_stack,
    neighbour_runs,
    stack_window,
    unmuted,
)
from qscatter.errors import QscatterError, warn
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.constant_q import loss_exponent
from qscatter.signal.spectra import dominant_frequency, fast_length, summed_power
from qscatter.signal.traces import finite_traces, spread_sample

MODES = ("both", "amplitude", "phase")
GAIN_LIMIT = 30.0  # dB

_HIGHEST_LIMIT = 120  # dB; about the range of 32-bit samples
_SOURCE_LIMIT = 25.0  # dB of gain with which the source's spectrum is restored, so that noise does not lead it
_SOURCE_TRACES = 100  # at most, from which that spectrum is taken, and on which the filter's effect is judged
_LEVEL_TRACES = 400  # at most, on which the level is measured
_LONGEST_MATRIX = 4096  # samples in a trace, for a matrix of 64 MB
_LOG_KNEE_RANGE = (-20.0, 3.0)  # natural logarithms of knees that give from no gain to over the highest limit
_BISECTIONS = 40


def cumulative_tstar(q: Array, time: Axis) -> Array:
    """t* in seconds from time zero, for Q at each sample. The first sample's Q holds above it."""
    if not q.min() > 0:
        raise QscatterError(f"Q must be positive everywhere, and runs from {q.min():g} to {q.max():g}")
    # t* is the integral of dt / Q, by the trapezoidal rule. Nothing is lost before time zero.
    loss_rate = np.where(time.values > 0, 1 / q.astype(float), 0)
    first_rate = loss_rate[..., :1]
    above_trace = max(time.o, 0) * first_rate
    return above_trace + time.d * (np.cumsum(loss_rate, -1) - (loss_rate + first_rate) / 2)


def q_on_samples(q: Array, times: Array, time: Axis, name: str) -> Array:
    """Q at each sample, from a curve at two-way `times` in seconds. Gaps are bridged, and the ends hold beyond it."""
    known = np.flatnonzero(~np.isnan(q) & ~np.isnan(times))
    if not len(known) or (q[known] <= 0).any():
        raise QscatterError(
            f"Q must be positive everywhere, and {name} has {np.count_nonzero(q <= 0)} values that are not "
            f"and {len(q) - len(known)} gaps: fit it in layers, or smooth it more"
        )
    known = known[np.argsort(times[known])]
    # Losses add, so it is 1/Q that is interpolated.
    return 1 / np.interp(time.values, times[known], 1 / q[known])


def _gain(exponent: Array, knee: float) -> Array:
    """Undoes the loss exp(exponent) while that is well above `knee`, and falls back to 1 far below it."""
    loss = np.exp(exponent)
    return (loss**3 + knee**4) / (loss**4 + knee**4)


def _knee_for(limit: float) -> float:
    """The knee at which the largest gain is `limit` dB, by bisection: a higher knee gives less gain."""
    exponents = np.linspace(-22, 0, 2000)  # Losses down to 190 dB, past the peak for any knee in the range.
    largest_gain = 10 ** (limit / 20)
    low, high = _LOG_KNEE_RANGE
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if _gain(exponents, np.exp(middle)).max() > largest_gain:
            low = middle
        else:
            high = middle
    return float(np.exp(high))


def _cubic_weight(distance: Array) -> Array:
    """The weight of a node in four-point Lagrange interpolation, at a distance counted in nodes."""
    inner = (1 - distance * distance) * (2 - distance) / 2
    outer = (distance - 1) * (distance - 2) * (3 - distance) / 6
    return np.where(distance < 1, inner, np.where(distance < 2, outer, 0))


def _check_settings(mode: str, limit: float) -> None:
    if mode not in MODES or not 0 < limit <= _HIGHEST_LIMIT:
        raise QscatterError(f"mode must be one of {', '.join(MODES)}, and the gain limit from 0 to 120 dB")


class InverseFilter:
    """`limit` is the largest gain, in dB, and `reference` the frequency, in Hz, that is not moved in time."""

    def __init__(self, time: Axis, mode: str, limit: float, reference: float) -> None:
        _check_settings(mode, limit)
        self.mode = mode
        self._samples = time.n
        self._padded = fast_length(time.n + time.n // 3 + 32)  # The filter's tail must not wrap onto the trace.
        self._exponent = loss_exponent(np.fft.rfftfreq(self._padded, time.d), reference)
        # From one node of t* to the next, no frequency changes by more than a neper or a radian.
        self._node_spacing = 1 / np.abs(self._exponent).max()  # s
        self._knee = _knee_for(limit)
        self._matrix: Array | None = None

    def share(self, tstar: Array, traces: int) -> None:
        """Fix one t*, (1, time), for this many traces. If they are many, a matrix applies the filter faster."""
        if self._samples < min(_LONGEST_MATRIX, traces):
            self._matrix = self._filtered(np.eye(self._samples), tstar)  # Its rows are what it makes of spikes.

    def __call__(self, traces: Array, tstar: Array) -> Array:
        """Compensate traces, (trace, time), for `tstar`, (trace or 1, time). Damaged ones are left as they are."""
        traces = traces.astype(np.float32, copy=False)
        with np.errstate(invalid="ignore"):
            result = self._filtered(traces, tstar) if self._matrix is None else traces @ self._matrix
        damaged = damaged_traces(traces)
        result[damaged] = traces[damaged]
        return result

    def _response(self, tstar: float) -> Array:
        """The stabilised inverse of the earth's filter exp(E t*)."""
        response = np.ones(len(self._exponent), complex)
        if self.mode != "phase":
            response *= _gain(self._exponent.real * tstar, self._knee)
        if self.mode != "amplitude":
            response *= np.exp(-1j * self._exponent.imag * tstar)
        return response.astype(np.complex64)

    def _filtered(self, traces: Array, tstar: Array) -> Array:
        spectra = np.fft.rfft(traces.astype(np.float32, copy=False), self._padded)
        result = np.zeros(traces.shape, np.float32)
        position = (tstar / self._node_spacing).astype(np.float32)  # in nodes
        lowest = position.min(0)
        highest = position.max(0)
        # The traces are filtered once for each node, which then adds to the samples within two nodes of it.
        for node in range(int(lowest.min()) - 1, int(highest.max()) + 3):
            near = np.flatnonzero((lowest < node + 2) & (highest > node - 2))
            if not len(near):
                continue
            samples = slice(near[0], near[-1] + 1)
            filtered = np.fft.irfft(spectra * self._response(node * self._node_spacing), self._padded)
            result[:, samples] += _cubic_weight(np.abs(position[:, samples] - node)) * filtered[:, samples]
        return result


class AdaptiveFilter:
    """An inverse Q filter whose gain follows a survey's noise, and which keeps its level and its mutes.

    `read` and `tstar` give rows for trace numbers, of a survey whose traces lie in an array of `shape`.
    """

    def __init__(
        self,
        read: Read,
        tstar: Callable[[Array], Array],
        shape: Sequence[int],
        time: Axis,
        *,
        mode: str,
        limit: float,
        reference: float,
    ) -> None:
        _check_settings(mode, limit)
        if mode == "phase":
            raise QscatterError("mode=phase has no gain to adapt: leave out adaptive=, or correct the amplitude too")
        runs = neighbour_runs(shape)
        samples = stack_window(read, runs, time)
        sample = spread_sample(int(np.prod(shape)), _LEVEL_TRACES)
        sample_tstar = tstar(sample)
        spectra = measure_stack(read, runs, time, samples, balance=False)
        self._gain = AdaptiveGain(spectra, time, sample_tstar.mean(0), limit)
        self._phase = InverseFilter(time, "phase", limit, reference) if mode == "both" else None
        # The gain keeps the power of whole windows. What it leaves, as around a strong event, is measured and undone.
        before = finite_traces(read(sample))
        self._level = level_gain(before, self._filtered(before, sample_tstar), samples)

    def share(self, tstar: Array, traces: int) -> None:
        """Fix one t*, (1, time), for this many traces."""
        if self._phase:
            self._phase.share(tstar, traces)

    def __call__(self, traces: Array, tstar: Array) -> Array:
        """Compensate traces, (trace, time), for `tstar`, (trace or 1, time). Damaged ones are left as they are."""
        result = self._filtered(finite_traces(traces), tstar) * self._level
        damaged = damaged_traces(traces)
        result[damaged] = traces[damaged]
        return np.asarray(result)

    def _filtered(self, traces: Array, tstar: Array) -> Array:
        result = self._gain(traces, tstar)
        if self._phase:
            result = self._phase(result, tstar)
        return np.asarray(result * unmuted(traces))


def effect_of(compensate: Callable[[Array, Array], Array], traces: Array, tstar: Array, time: Axis) -> Effect:
    """What a filter does to a few traces."""
    traces = finite_traces(traces)
    samples = stack_window(traces.__getitem__, [np.arange(len(traces))], time)
    return measure_effect(traces, compensate(traces, tstar), time, samples)


def check_plain_filter(compensate: InverseFilter, traces: Array, tstar: Array, time: Axis) -> None:
    """Warn if the filter harms these few traces."""
    if compensate.mode != "phase" and time.n >= SHORTEST_TRACE and finite_traces(traces).any():
        warn_of_harm(effect_of(compensate, traces, tstar, time))


def damaged_traces(traces: Array) -> Array:
    """Which traces hold NaN or infinity."""
    return np.asarray(~np.isfinite(traces).all(-1))


def warn_of_damage(damaged: int, total: int) -> None:
    if damaged:
        warn(f"{damaged} of {total} traces hold NaN or infinity, and are left as they were")


def source_frequency(traces: Array, tstar: Array, time: Axis) -> float:
    """The dominant frequency, in Hz, once the amplitudes are restored."""
    restore = InverseFilter(time, mode="amplitude", limit=_SOURCE_LIMIT, reference=1.0)  # Any reference will do.
    return dominant_frequency(summed_power(restore(finite_traces(traces), tstar)), time.d)


def inverse_q(
    traces: ArrayLike,
    time: Axis,
    q: ArrayLike,
    *,
    mode: str = "both",
    limit: float = GAIN_LIMIT,
    reference: float | None = None,
    q_times: ArrayLike | None = None,
    adaptive: bool = False,
) -> Array:
    """Undo the loss and the dispersion of a known Q, as `sfinverseq` does.

    Parameters
    ----------
    traces : array (..., time), any unit
        Traces against two-way time.
    time : Axis, s or ms
        The time axis of the traces.
    q : float or array, no unit
        Interval Q: a number, a value for each time, a volume like the traces, or a curve at `q_times`.
    mode : "both", "amplitude" or "phase", default "both"
        What to correct.
    limit : float, dB, default 30.0
        The largest gain, up to 120. If `adaptive`, the largest gain of one frequency over another.
    reference : float, Hz, default None
        The frequency that is not moved in time; None takes the restored data's dominant one. Of over 100 traces,
        `sfinverseq` samples others to find it, and writes its choice into the header.
    q_times : array (point), s, default None
        The two-way times of a curve `q` that is not on the time axis, such as twice a VSP's vertical times.
        Gaps in the curve are bridged, and its end values hold beyond it.
    adaptive : bool, default False
        Raise only the frequencies that stand above the measured noise, and keep the RMS level against time. This
        suits a stack that has been gained.

    Returns
    -------
    array (..., time), the traces' unit
        The compensated traces. One that holds NaN or infinity is left as it was, with a warning.
    """
    time = in_seconds(time)
    data = np.asarray(traces, np.float32)
    if data.shape[-1:] != (time.n,):
        raise QscatterError(f"the traces, shaped {data.shape}, must end in the axis ({time})")
    rows = data.reshape(-1, time.n)
    tstar = cumulative_tstar(_q_rows(q, q_times, time, data.shape), time)
    sample = slice(None, None, 1 + len(rows) // _SOURCE_TRACES)
    if not reference:
        reference = source_frequency(rows[sample], tstar[sample], time)
    if adaptive:
        compensated = AdaptiveFilter(
            rows.__getitem__,
            lambda numbers: tstar[numbers] if len(tstar) > 1 else tstar,
            data.shape[:-1],
            time,
            mode=mode,
            limit=limit,
            reference=reference,
        )(rows, tstar)
    else:
        compensate = InverseFilter(time, mode, limit, reference)
        check_plain_filter(compensate, rows[sample], tstar[sample], time)
        compensated = compensate(rows, tstar)
    warn_of_damage(int(damaged_traces(rows).sum()), len(rows))
    return compensated.reshape(data.shape)


def _q_rows(q: ArrayLike, q_times: ArrayLike | None, time: Axis, shape: tuple[int, ...]) -> Array:
    """Q as (trace, time), or as one row that all traces share."""
    values = np.asarray(q)
    if q_times is not None:
        times = np.asarray(q_times, float)
        if times.ndim != 1 or times.shape != values.shape:
            raise QscatterError(f"q_times, shaped {times.shape}, must give a time for each point of the curve q")
        values = q_on_samples(values.astype(float), times, time, "q")
    if values.ndim <= 1:
        shape = (time.n,)
    try:
        return np.broadcast_to(values, shape).reshape(-1, time.n)
    except ValueError:
        raise QscatterError(
            f"q, shaped {values.shape}, must be a number, a value for each of the {time.n} times, "
            "a volume like the traces, or a curve with q_times"
        ) from None
