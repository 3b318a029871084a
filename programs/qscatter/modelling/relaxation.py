"""Relaxation mechanisms that hold Q constant over a band.

The modulus is M(w) = M_u (1 - sum_l y_l / (1 + i w tau_l)). Asking that Im M = Re M / Q at each frequency is linear in
the weights y_l (Emmerich and Korn 1987), which non-negative least squares then keeps physical.
"""

from typing import NamedTuple

import numpy as np

from qscatter.signal.axes import Array

# The band, in peak frequencies of the Ricker wavelet, over which Q is fitted.
BAND = (0.2, 2.6)
# The mechanisms' corner frequencies span this many widths of the band, on a logarithmic scale.
_CORNER_SPAN = 1.2
_CORNER_SPAN_OF_TWO = 0.84  # a pair lies closer, or Q would sag between them
_FIT_FREQUENCIES = 40
_TABLE_ROWS = 33
_LEAST_LOSS = 1e-9  # 1/Q, which gives the table of a lossless model some width


class Relaxation(NamedTuple):
    times: Array  # tau_l, in seconds
    weights: Array  # y_l, on the first axis
    stiffening: Array  # M_u over density times the square of the phase velocity at the reference frequency


def _relaxation_times(low: float, high: float, mechanisms: int) -> Array:
    span = _CORNER_SPAN if mechanisms > 2 else _CORNER_SPAN_OF_TWO
    centre = np.sqrt(low * high)
    corners = centre * (high / low) ** (span * np.linspace(-0.5, 0.5, mechanisms))
    return 1 / (2 * np.pi * corners)


def fit_relaxation(q: Array, peak: float, reference: float, mechanisms: int) -> Relaxation:
    """Fit every value of `q`, which may be infinite, by interpolating in a table over 1/Q."""
    from scipy.optimize import nnls

    if not mechanisms:
        return Relaxation(np.zeros(0), np.zeros((0, *q.shape), np.float32), np.ones(q.shape, np.float32))
    low, high = (peak * multiple for multiple in BAND)
    times = _relaxation_times(low, high, mechanisms)
    omega_tau = 2 * np.pi * np.geomspace(low, high, _FIT_FREQUENCIES)[:, None] * times  # (frequency, mechanism)

    def fitted_weights(loss: float) -> Array:
        # Im M = Re M / Q is sum_l y_l (w tau_l + 1/Q) / (1 + (w tau_l)^2) = 1/Q.
        return nnls((omega_tau + loss) / (1 + omega_tau**2), np.full(_FIT_FREQUENCIES, loss))[0]

    losses = np.linspace(0, max(1 / q.min(), _LEAST_LOSS), _TABLE_ROWS)
    table = np.array([fitted_weights(loss) for loss in losses])  # (loss, mechanism)
    # The phase slowness is Re sqrt(density / M), so M_u / (density c^2) = (Re sqrt(M_u / M))^2.
    relative_modulus = 1 - (table / (1 + 2j * np.pi * reference * times)).sum(1)
    stiffening = (relative_modulus**-0.5).real ** 2

    def on_model(column: Array) -> Array:
        return np.interp(1 / q, losses, column).astype(np.float32)

    return Relaxation(
        times, weights=np.array([on_model(column) for column in table.T]), stiffening=on_model(stiffening)
    )
