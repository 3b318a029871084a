"""The weights that give a trace between the nodes of a grid, and a sample between those of a trace.

Lateral weights are the least-squares ones for a signal whose spectrum falls, in steps, to nothing at 0.72 of Nyquist:

    (C + noise I) w = c,   C_ij = R(u_i - u_j) R(v_i - v_j),   R(lag) = sum of power sinc(band lag),

with c_i likewise from node i to the wanted place. An edge or a dead trace only drops out of the system.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from qscatter.signal.axes import Array, Axis

if TYPE_CHECKING:
    from scipy.sparse import csr_array

METHODS = ("sinc", "linear", "nearest")

_TAPS = {"sinc": 10, "linear": 2, "nearest": 1}  # along each direction
# The power up to each share of the Nyquist wavenumber. Most of a stack's lies low, and so the error is least there.
_SPECTRUM = {0.25: 1.0, 0.5: 0.2, 0.72: 0.02}
_NOISE = 1e-7  # of the signal's power, in a full stencil
_GAP_NOISE = 1e-3  # in one with gaps, whose one-sided weights would otherwise raise the noise
_MEAN_POWER = 100.0  # a constant that is added to the signal, so that the weights sum to one
_COINCIDENT = 1e-3  # of a step
_TIME_REACH = 12  # samples of the coarser axis, to either side
_KAISER_SHAPE = 6.0  # about 60 dB of rejection


def _snapped(positions: Array) -> Array:
    nearest = np.rint(positions)
    return np.where(np.abs(positions - nearest) < _COINCIDENT, nearest, positions)


def _covariance(lags: Array) -> Array:
    return np.asarray(sum(power * np.sinc(band * lags) for band, power in _SPECTRUM.items()))


class _Stencil:
    """The nodes around fractional `positions` on an axis of `count`, and their weights if all are live."""

    def __init__(self, positions: Array, count: int, method: str) -> None:
        taps = _TAPS[method] if count > 1 else 1
        positions = _snapped(positions)
        self.nodes = np.floor(positions + 1 - taps / 2).astype(np.int64)[:, None] + np.arange(taps)
        self.inside = (self.nodes >= 0) & (self.nodes < count)
        self.lags = self.nodes - positions[:, None]
        self.on_node = (self.lags == 0).any(axis=1)
        self.nearest = np.abs(np.where(self.inside, self.lags, np.inf)).argmin(axis=1)
        self.covariance = _covariance(np.subtract.outer(np.arange(taps), np.arange(taps)))
        if method == "sinc":
            system = self.covariance + _MEAN_POWER + _NOISE * np.eye(taps)
            weights = np.linalg.solve(system, _covariance(self.lags).T + _MEAN_POWER).T
        else:
            weights = 1 - np.abs(self.lags)
        self.weights = np.where(self.on_node[:, None], self.lags == 0, weights)


def _pairs(slow: Array, fast: Array, combine: np.ufunc) -> Array:
    """(place, tap) over both directions, from (place, tap) along each."""
    return np.asarray(combine(slow[:, :, None], fast[:, None, :])).reshape(len(slow), -1)


def _weights_around_gaps(rows: _Stencil, columns: _Stencil, live: Array, places: Array) -> Array:
    """A tap that is not live gets the equation w = 0."""
    live = live[places]
    covariance = np.kron(rows.covariance, columns.covariance) + _MEAN_POWER
    systems = covariance * (live[:, :, None] & live[:, None, :]) + _GAP_NOISE * np.eye(len(covariance))
    wanted = _pairs(_covariance(rows.lags[places]), _covariance(columns.lags[places]), np.multiply) + _MEAN_POWER
    return np.linalg.solve(systems, (wanted * live)[..., None])[..., 0]


def interpolate_traces(
    read: Callable[[Array], tuple[Array, Array]], positions: Array, shape: tuple[int, int], method: str
) -> tuple[Array, Array]:
    """Traces (place, sample) at fractional (row, column) `positions` on a grid of `shape`, and which of them are live.

    `read` gives the traces of flat node indices, and which are live. A place whose nearest node is dead is zero.
    """
    from scipy.sparse import csr_array

    rows, columns = (_Stencil(values, count, method) for values, count in zip(positions.T, shape, strict=True))
    inside = _pairs(rows.inside, columns.inside, np.logical_and)
    nodes = _pairs(rows.nodes * shape[1], columns.nodes, np.add)
    needed, tap_traces = np.unique(np.where(inside, nodes, nodes[inside][0]), return_inverse=True)
    tap_traces = tap_traces.reshape(nodes.shape)
    traces, is_live = read(needed)
    live = inside & is_live[tap_traces]
    alive = live[np.arange(len(live)), rows.nearest * columns.nodes.shape[1] + columns.nearest]

    weights = _pairs(rows.weights, columns.weights, np.multiply)
    lacking = alive & ((weights != 0) & ~live).any(axis=1)
    if method == "sinc" and lacking.any():
        weights[lacking] = _weights_around_gaps(rows, columns, live, lacking)
    weights *= live & alive[:, None]
    weights[alive] /= weights[alive].sum(axis=1, keepdims=True)

    place, tap = np.nonzero(weights)
    entries = weights[place, tap].astype(np.float32)
    matrix = csr_array((entries, (place, tap_traces[place, tap])), (len(weights), len(needed)))
    return matrix @ traces, alive


def time_weights(have: Axis, want: Axis, method: str) -> "csr_array":
    """The matrix (sample of `want`, sample of `have`). Its rows for times beyond the record are empty.

    The sinc has a Kaiser window, and is widened for a coarser axis so that nothing is aliased.
    """
    from scipy.sparse import csr_array

    positions = _snapped((want.values - have.o) / have.d)
    if method == "sinc":
        width = float(_snapped(np.array(max(want.d / have.d, 1.0))))
        reach = int(np.ceil(_TIME_REACH * width))
        samples = np.floor(positions).astype(np.int64)[:, None] + np.arange(1 - reach, reach + 1)
        lags = samples - positions[:, None]
        weights = np.sinc(lags / width) * np.i0(_KAISER_SHAPE * np.sqrt(1 - (lags / reach) ** 2))
        weights[(lags % width == 0) & (lags != 0)] = 0  # exactly, so that samples which coincide are copied
    else:
        stencil = _Stencil(positions.clip(0, have.n - 1), have.n, method)
        samples = stencil.nodes
        weights = stencil.weights
    recorded = (positions >= -0.5) & (positions <= have.n - 0.5)
    weights *= recorded[:, None] & (samples >= 0) & (samples < have.n)
    weights[recorded] /= weights[recorded].sum(axis=1, keepdims=True)
    row, tap = np.nonzero(weights)
    return csr_array((weights[row, tap].astype(np.float32), (row, samples[row, tap])), (want.n, have.n))
