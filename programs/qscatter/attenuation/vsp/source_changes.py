"""A source that changes from level to level, made steady by a monitor phone's record of each shot."""

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.vsp.arrivals import ARRIVAL_TAPER, arrival_periods
from qscatter.attenuation.vsp.hum import remove_hum
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis
from qscatter.signal.spectra import envelope, fast_length
from qscatter.signal.traces import finite_traces, unit_peak
from qscatter.signal.windows import cut, tapered_window

_PERIODS = 6  # in the window on the phone's arrival: more than that on a level's, so as to hold all that one does
_WATER_LEVEL = 1e-5  # of a shot's peak power, below which its spectrum is not trusted


def with_steady_source(traces: Array, time: Axis, phone: ArrayLike, dehum: bool) -> Array:
    """Traces (level, time) as if every shot had had the mean amplitude spectrum of the `phone` (level, time).

    The filter has zero phase, so picks hold. A level whose phone trace is dead becomes zeros.
    """
    shots = np.asarray(phone, np.float32)
    if shots.ndim != 2 or len(shots) != len(traces):
        raise QscatterError(f"the phone must have a trace for each of {len(traces)} levels; its shape is {shots.shape}")
    shots = finite_traces(shots)
    if dehum:
        shots = remove_hum(shots, Axis(shots.shape[1], 0.0, time.d))
    live = np.ptp(shots, axis=1) > 0
    if not live.any():
        raise QscatterError("the phone's traces are all dead")
    shots = unit_peak(shots[live] - np.median(shots[live], 1, keepdims=True))
    centres = envelope(shots).argmax(1)
    samples = round(_PERIODS * np.median(arrival_periods(shots, centres))) | 1
    arrivals = cut(shots, centres, samples) * tapered_window(samples, ARRIVAL_TAPER)

    # H_i(f) = mean |S(f)| / |S_i(f)|, with the geometric mean over the shots.
    length = fast_length(time.n + 2 * samples)
    power = np.abs(np.fft.rfft(arrivals, length)) ** 2
    log_spectra = np.log(power / power.max(1, keepdims=True) + _WATER_LEVEL) / 2
    response = np.exp(log_spectra.mean(0) - log_spectra)
    steady = np.zeros_like(traces)
    steady[live] = np.fft.irfft(np.fft.rfft(traces[live], length) * response, length)[:, : time.n]
    return steady
