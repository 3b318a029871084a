"""Vp, Vs and density of a well, and the trends that stand in where one is not logged."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array

# Gardner, Gardner and Gregory (1974): density = 310 Vp^0.25, in kg/m3 and m/s.
_GARDNER_FACTOR = 310.0
_GARDNER_POWER = 0.25
# The mudrock line of Castagna, Batzle and Eastwood (1985): Vp = 1.16 Vs + 1360, in m/s.
_MUDROCK_SLOPE = 1.16
_MUDROCK_INTERCEPT = 1360.0
_HIGHEST_VP_VS = 5.0  # of soft mud; the line itself reaches Vs = 0
LOWEST_VP_VS = 2**0.5  # where Poisson's ratio is zero
_LEAST_IN_SI = 100  # m/s or kg/m3: a median below this is in km/s or g/cm3


class ElasticLogs(NamedTuple):
    """In m/s and kg/m3, with NaN where there is no reading."""

    vp: Array
    vs: Array
    density: Array


def elastic_logs(logs: Mapping[str, ArrayLike], samples: int) -> ElasticLogs:
    """The curves VP, VS and RHO, checked."""
    curves = []
    for name in ("VP", "VS", "RHO"):
        values = np.asarray(logs.get(name, np.full(samples, np.nan)), float)
        if values.shape != (samples,):
            raise QscatterError(f"the log {name} has the shape {values.shape}, and there are {samples} depths")
        known = np.isfinite(values) & (values > 0)
        if known.any() and np.median(values[known]) < _LEAST_IN_SI:
            raise QscatterError(f"the log {name} has a median of {np.median(values[known]):g}: give m/s or kg/m3")
        curves.append(np.where(known, values, np.nan))
    well = ElasticLogs(*curves)
    if np.isfinite(well.vp).sum() < 2:
        raise QscatterError("the logs have no sonic (DT) or VP curve: name it with sffromlas use=")
    return well


def gardner_density(vp: Array) -> Array:
    return _GARDNER_FACTOR * vp**_GARDNER_POWER


def mudrock_vs(vp: Array) -> Array:
    return np.maximum((vp - _MUDROCK_INTERCEPT) / _MUDROCK_SLOPE, vp / _HIGHEST_VP_VS)


def trend_factor(logged: Sequence[Array], trend: Sequence[Array]) -> float:
    """What brings a trend to the level of the wells' readings; 1 where there are none."""
    ratio = np.concatenate(logged) / np.concatenate(trend)
    return float(np.nanmedian(ratio)) if np.isfinite(ratio).any() else 1.0


def bridged(values: Array, along: Array) -> Array:
    """A curve with straight lines across its gaps, and its end values beyond its ends."""
    known = np.isfinite(values)
    return np.interp(along, along[known], values[known])
