"""Where a change stands clear of its noise, at a stated false-discovery rate."""

import numpy as np

from qscatter.attenuation.lateral_noise import Readings
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array

FALSE_DISCOVERY_RATE = 0.05


def check_rate(rate: float) -> None:
    if not 0 < rate < 1:
        raise QscatterError(f"fdr={rate:g} must lie between 0 and 1: give 0.05 for 5%")


def significant(readings: Readings, rate: float) -> Array:
    """1 where the value differs from zero, 0 elsewhere, and NaN where there is none.

    On average, at most the share `rate` of the marked traces are marked by noise. The rule is that of Benjamini and
    Yekutieli (2001), which holds however the traces depend on one another.
    """
    from scipy.special import stdtr

    known = np.isfinite(readings.value)
    marks = np.where(known, np.float32(0), np.float32(np.nan))
    if not known.any():
        return marks
    scores = np.abs(readings.value[known]) / np.maximum(readings.standard_error[known].astype(float), 1e-30)
    chances = 2 * stdtr(max(readings.freedom, 1.0), -scores)

    # Mark the k smallest of the m chances, for the largest k with p(k) <= rate k / (m (1 + 1/2 + ... + 1/m)).
    ranks = np.arange(1, len(chances) + 1)
    ordered = np.sort(chances)
    passed = ordered[ordered <= rate * ranks / (len(ranks) * np.sum(1 / ranks))]
    if len(passed):
        marks[known] = chances <= passed[-1]
    return marks
