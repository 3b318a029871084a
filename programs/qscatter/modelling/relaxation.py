"""Relaxation mechanisms that hold Q constant over a band.

The modulus is M(w) = M_u (1 - sum_l y_l / (1 + i w tau_l)). Asking that Im M = Re M / Q at each frequency is linear in
the weights y_l (Emmerich and Korn 1987), which non-negative least squares then keeps physical.
"""

from typing import NamedTuple

import numpy as np

from qscatter.signal.axes import Array

# The band, in peak frequencies of the Ricker wavelet, over which Q is fitted.
BAND = (0.2, 2.6)


class Relaxation(NamedTuple):
    times: Array  # tau_l, in seconds
    weights: Array  # y_l, on the first axis
    stiffening: Array  # M_u over density times the square of the phase velocity at the reference frequency


def fit_relaxation(q: Array, peak: float, reference: float, mechanisms: int) -> Relaxation:
    """Fit every value of `q`, which may be infinite, by interpolating in a table over 1/Q."""
    from scipy.optimize import nnls

    if not mechanisms:
        return Relaxation(np.zeros(0), np.zeros((0, *q.shape), np.float32), np.ones(q.shape, np.float32))
    low, high = BAND[0] * peak, BAND[1] * peak
    spread = (high / low) ** (0.6 if mechanisms > 2 else 0.42)
    corners = np.sqrt(low * high) * spread ** np.linspace(-1, 1, mechanisms)
    times = 1 / (2 * np.pi * corners)
    product = 2 * np.pi * np.geomspace(low, high, 40)[:, None] * times
    losses = np.linspace(0, max(1 / q.min(), 1e-9), 33)
    table = np.array([nnls((product + loss) / (1 + product**2), np.full(len(product), loss))[0] for loss in losses])
    modulus = 1 - (table / (1 + 2j * np.pi * reference * times)).sum(1)
    weights = np.array([np.interp(1 / q, losses, column).astype(np.float32) for column in table.T])
    return Relaxation(times, weights, np.interp(1 / q, losses, (modulus**-0.5).real ** 2).astype(np.float32))
