"""The colour scales of several panels: which of them share one, and which would be blank if they did."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qscatter.figures.panels import colour_limits
from qscatter.signal.axes import Array

# A panel is weak if its scale would span less than this share of another's, and its extremes less than the second.
_WEAK_SCALE = 0.2
_WEAK_EXTREMES = 0.4
_ROUNDING = 1e-6  # relative; float32 samples that differ by less are one value


class Scale(NamedTuple):
    limits: tuple[float, float]
    finer: float = 1.0  # how many times narrower it is than the scale of the strongest panel


def _span(limits: tuple[float, float]) -> float:
    return abs(limits[1] - limits[0])


def _is_constant(array: Array) -> bool:
    values = array[np.isfinite(array)]
    return not len(values) or np.ptp(values) <= _ROUNDING * np.abs(values).max()


def _groups(arrays: Sequence[Array], signed: bool, percentile: float) -> list[list[int]]:
    """The indices of arrays of like size, strongest first. A constant has nothing to show, and goes with those."""
    constants = [k for k, array in enumerate(arrays) if _is_constant(array)]
    varying = [k for k in range(len(arrays)) if k not in constants]
    spans = {k: _span(colour_limits([arrays[k]], signed, percentile)) for k in varying}
    extremes = {k: _span(colour_limits([arrays[k]], signed, 100)) for k in varying}
    groups: list[list[int]] = [[]]
    for k in sorted(varying, key=spans.__getitem__, reverse=True):
        leader = groups[-1][0] if groups[-1] else k
        if spans[k] < _WEAK_SCALE * spans[leader] and extremes[k] < _WEAK_EXTREMES * extremes[leader]:
            groups.append([])
        groups[-1].append(k)
    groups[0] += constants
    return groups


def shared_scales(arrays: Sequence[Array], *, signed: bool | None, percentile: float, part_weak: bool) -> list[Scale]:
    """A scale for each array of one quantity. All share one, unless `part_weak` gives the weak ones their own."""
    if signed is None:
        signed = any((array < 0).any() for array in arrays)
    groups = [list(range(len(arrays)))]
    if part_weak and len(arrays) > 1:
        groups = _groups(arrays, signed, percentile)
    limits = [colour_limits([arrays[k] for k in group], signed, percentile) for group in groups]
    scales = dict.fromkeys(groups[0], Scale(limits[0]))
    for group, own in zip(groups[1:], limits[1:], strict=True):
        scales |= dict.fromkeys(group, Scale(own, _span(limits[0]) / _span(own)))
    return [scales[k] for k in range(len(arrays))]
