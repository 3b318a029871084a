"""Stabilised inverse Q filtering.

Each output sample is that of the trace filtered for the t* above it. The filters are worked out for evenly spaced t*,
and interpolated between.
"""

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.constant_q import loss_exponent
from qscatter.signal.spectra import dominant_frequency, fast_length, summed_power
from qscatter.signal.traces import finite_traces

MODES = ("both", "amplitude", "phase")
GAIN_LIMIT = 30.0


def cumulative_tstar(q: Array, time: Axis) -> Array:
    """t* from time zero, for Q at each sample. The first sample's Q holds above it."""
    if not q.min() > 0:
        raise QscatterError(f"Q must be positive everywhere, and runs from {q.min():g} to {q.max():g}")
    loss = 1 / q.astype(float) * (time.values > 0)
    return max(time.o, 0) * loss[..., :1] + time.d * (np.cumsum(loss, -1) - (loss + loss[..., :1]) / 2)


def _gain(exponent: Array, knee: float) -> Array:
    """Undoes the loss exp(exponent) while that is well above `knee`, and falls back to 1 far below it."""
    loss = np.exp(exponent)
    return (loss**3 + knee**4) / (loss**4 + knee**4)


class InverseFilter:
    """`limit` is the largest gain, in dB, and `reference` the frequency that is not moved in time."""

    def __init__(self, time: Axis, mode: str, limit: float, reference: float) -> None:
        if mode not in MODES or not 0 < limit <= 120:
            raise QscatterError(f"mode must be one of {', '.join(MODES)}, and the gain limit from 0 to 120 dB")
        self._mode, self._length = mode, fast_length(time.n + time.n // 3 + 32)
        self._exponent = loss_exponent(np.fft.rfftfreq(self._length, time.d), reference)
        self._step = 1 / np.abs(self._exponent).max()
        low, high = -20.0, 3.0
        for _ in range(40):
            middle = (low + high) / 2
            low, high = (
                (middle, high)
                if _gain(np.linspace(-22, 0, 2000), np.exp(middle)).max() > 10 ** (limit / 20)
                else (low, middle)
            )
        self._knee = float(np.exp(high))

    def _response(self, tstar: float) -> Array:
        gain = _gain(self._exponent.real * tstar, self._knee) if self._mode != "phase" else 1
        return (gain * np.exp(-1j * self._exponent.imag * tstar * (self._mode != "amplitude"))).astype(np.complex64)

    def __call__(self, traces: Array, tstar: Array) -> Array:
        """`tstar` is (trace or 1, time)."""
        spectra = np.fft.rfft(traces.astype(np.float32), self._length)
        position, result = (tstar / self._step).astype(np.float32), np.zeros(traces.shape, np.float32)
        low, high = position.min(0), position.max(0)
        for node in range(int(low.min()) - 1, int(high.max()) + 3):
            if len(near := np.flatnonzero((low < node + 2) & (high > node - 2))):
                some = slice(near[0], near[-1] + 1)
                x = np.abs(position[:, some] - node)
                cubic = np.where(x < 1, (1 - x * x) * (2 - x) / 2, (x - 1) * (x - 2) * (3 - x) / 6 * (x < 2))
                result[:, some] += (
                    cubic * np.fft.irfft(spectra * self._response(node * self._step), self._length)[:, some]
                )
        return result


def source_frequency(traces: Array, tstar: Array, time: Axis) -> float:
    """The dominant frequency once the amplitudes are restored, with a limit that keeps noise from leading."""
    restored = InverseFilter(time, "amplitude", 25.0, 1.0)(finite_traces(traces), tstar)
    return dominant_frequency(summed_power(restored), time.d)


def inverse_q(
    traces: ArrayLike,
    time: Axis,
    q: ArrayLike,
    *,
    mode: str = "both",
    limit: float = GAIN_LIMIT,
    reference: float | None = None,
) -> Array:
    """Traces (time last) with the loss and dispersion of `q` undone: interval Q as a number, a curve or a volume.

    `mode` is both, amplitude or phase. The gain stays under `limit` dB. `reference`, the frequency that is not moved in
    time, is by default the restored data's dominant one.
    """
    time, data = in_seconds(time), np.asarray(traces, np.float32)
    rows = data.reshape(-1, time.n)
    tstar = cumulative_tstar(np.broadcast_to(q, data.shape if np.ndim(q) > 1 else time.n).reshape(-1, time.n), time)
    some = slice(None, None, 1 + len(rows) // 100)
    return InverseFilter(time, mode, limit, reference or source_frequency(rows[some], tstar[some], time))(
        rows, tstar
    ).reshape(data.shape)
