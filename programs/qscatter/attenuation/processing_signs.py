"""Signs that traces were whitened or gain-balanced, either of which hides absorption."""

import numpy as np

from qscatter.errors import warn
from qscatter.signal.axes import Array, Axis
from qscatter.signal.smoothing import boxcar, smooth
from qscatter.signal.spectra import signal_band, summed_power
from qscatter.signal.traces import finite_traces, unit_peak

_SMOOTHING_CELLS = 40  # the spectrum is smoothed over one of this many parts of the range up to Nyquist
_FLAT_DEPTH = 3  # dB below the peak, within which a spectrum counts as flat
_WHITENED_RATIO = 4.5  # of the ends of the flat part; a Ricker wavelet has 2.3
_FEWEST_TRACES = 10  # for a mean spectrum that is smooth enough to judge
_RUN_SAMPLES = 20  # independent samples in a run whose energy is measured
_BALANCED_CHANGE = 0.13  # median change of log energy from run to run; untouched noise has about 0.21
_FEWEST_CHANGES = 40  # for that median to be trusted


def warn_of_processing(traces: Array, time: Axis) -> None:
    """Say if the traces, (trace, time), look whitened or gain-balanced."""
    traces = unit_peak(finite_traces(traces))
    power = summed_power(traces)
    power = smooth(power, [boxcar(max(1, len(power) // _SMOOTHING_CELLS))])
    frequencies = np.linspace(0, 0.5 / time.d, len(power))
    low, high = signal_band(power, frequencies, depth=_FLAT_DEPTH, margin=-np.inf)
    if high > _WHITENED_RATIO * low and len(traces) >= _FEWEST_TRACES:
        warn(f"the spectrum is flat from {low:.3g} to {high:.3g} Hz: if the data were whitened, absorption is hidden")
    if _looks_balanced(traces, power):
        warn("the amplitude hardly changes with time: if the data were gain-balanced, the spectra are distorted")


def _looks_balanced(traces: Array, power: Array) -> bool:
    """Whether the energy changes less along the traces than that of noise with their spectrum would."""
    # Nyquist over the effective bandwidth is N sum(P^2) / sum(P)^2; twice as many samples are counted as one.
    run = round(_RUN_SAMPLES * 2 * len(power) * (power @ power) / max(power.sum() ** 2, 1e-300))
    samples = traces.shape[1]
    if not 3 < run <= samples // 2:
        return False
    energy = np.square(traces[:, : samples // run * run]).reshape(len(traces), -1, run).mean(-1)
    changes = np.diff(np.log(np.where(energy > 0, energy, np.nan)))
    return bool(np.isfinite(changes).sum() >= _FEWEST_CHANGES and np.nanmedian(np.abs(changes)) < _BALANCED_CHANGE)
