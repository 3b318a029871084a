"""Making rows of traces fit to work on, and choosing a few that stand for a survey."""

import numpy as np

from qscatter.signal.axes import Array


def finite_traces(traces: Array) -> Array:
    """A 32-bit copy in which a trace that holds NaN or infinity is dead."""
    return np.where(np.isfinite(traces).all(-1, keepdims=True), traces, 0).astype(np.float32)


def unit_peak(traces: Array) -> Array:
    """Each trace over its largest magnitude. A dead one stays dead."""
    return traces / (np.abs(traces).max(-1, keepdims=True) + 1e-37)


def live_span(traces: Array) -> tuple[Array, Array]:
    """The first and the last sample of each trace that is not zero. They mean nothing for a dead trace."""
    nonzero = traces != 0
    return nonzero.argmax(1), traces.shape[1] - 1 - nonzero[:, ::-1].argmax(1)


def spread_sample(traces: int, count: int = 1000) -> Array:
    """Trace numbers from all over a survey."""
    if traces <= count:
        return np.arange(traces)
    return np.sort(np.random.default_rng(0).choice(traces, count, replace=False))
