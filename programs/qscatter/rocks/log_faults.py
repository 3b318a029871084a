"""Values in logs that are no reading of the rock: impossible ones, padding, flat runs, spikes and washouts.

Lengths are in samples, so that logs without depths are judged alike. The limits are this package's own, set wide
enough to keep coal, cemented streaks and hot shale.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qscatter.errors import warn
from qscatter.signal.axes import Array


class _Log(NamedTuple):
    lowest: float  # in the units of `petrophysics`
    highest: float
    spike: float  # the least height of one; of the natural logarithm, if the log is judged by ratios
    tool: str
    hardness: int = 0  # 1 if it rises in harder rock, and -1 if it falls
    by_ratio: bool = False


_LOGS = {
    "GR": _Log(0, 1500, spike=250, tool="gamma"),
    "RHOB": _Log(1000, 3500, spike=350, tool="density", hardness=1),
    "DPHI": _Log(-0.2, 1, spike=0.2, tool="density", hardness=-1),
    "NPHI": _Log(-0.15, 1, spike=0.2, tool="neutron", hardness=-1),
    "DT": _Log(125, 1000, spike=0.3, tool="sonic", hardness=-1, by_ratio=True),
    "VP": _Log(1000, 8000, spike=0.3, tool="sonic", hardness=1, by_ratio=True),
    "DTS": _Log(200, 20000, spike=0.4, tool="shear", hardness=-1, by_ratio=True),
    "VS": _Log(50, 5000, spike=0.4, tool="shear", hardness=1, by_ratio=True),
    "RT": _Log(0.01, 1e5, spike=3.0, tool="resistivity", by_ratio=True),
}
_LARGEST_VS_OVER_VP = np.sqrt(3) / 2  # beyond which the bulk modulus is negative

# Padding and flat runs.
_SHORTEST_LOG = 10  # samples; fewer are a list of values, whose order says nothing
_SHORTEST_PADDING = 3
_SHORTEST_FLAT_RUN = 10
_NEIGHBOURS = 10  # on each side of a run
_LIVE_SHARE = 0.8  # of the steps between them, that a working tool does not repeat
_FEWEST_BLOCKS = 3
_JUMP = 4  # typical steps
_POROSITIES = ("NPHI", "DPHI")
_NEARLY_ZERO = 0.03  # From this porosity a log can go on to read zero.
_TIGHT_POROSITY = 0.1
_TIGHT_DENSITY = 2600.0  # kg/m3
_CLIPPED = ("GR", "RT", "NPHI", "DPHI")  # logs that run off the top of their scale

# Spikes.
_WIDEST_SPIKE = 3
_SCATTER_WINDOW = 21
_SPIKE_STEPS = 8  # typical steps, in a spike's height
_HARD_SPIKE = 1.3  # times higher must one be towards hard rock, since thin cemented streaks are common
_SHOULDER = 0.25  # of the height. A tool blurs a real bed, so the samples beside it depart by more.
_WITNESS_SHARE = 0.2  # of a log's least spike, by which it shows a bed that another log sees
_WITNESS_STEPS = 2
_DEPTH_MISMATCH = 2  # samples, between tools

# Washouts.
_PAD_LOGS = ("RHOB", "DPHI", "NPHI")
_WASHOUT = 50.0  # mm over gauge: the 2 in beyond which a pad is commonly taken to lose the wall
_IN_GAUGE = 15.0  # mm
_BASELINE_WINDOW = 401
_LARGEST_CORRECTION = 200.0  # kg/m3
_MM_PER_INCH = 25.4
_HOLE_SIZES = (60.0, 1000.0)  # mm


class Hole(NamedTuple):
    """What is known of the borehole."""

    caliper: Array | None = None  # mm
    bit_size: Array | float | None = None  # mm: a curve, or the header's value for the deepest section
    correction: Array | None = None  # of the density, in kg/m3


def hole_size_mm(values: Array, unit: str) -> Array:
    """Diameters in mm. Labels are often wrong, and only one of mm, inches and m gives the size of a borehole."""
    positive = values[values > 0]
    factors = (10.0,) if unit.lower() == "cm" else (1.0, _MM_PER_INCH, 1000.0)
    for factor in factors:
        if len(positive) and _HOLE_SIZES[0] <= np.median(positive) * factor <= _HOLE_SIZES[1]:
            return np.where(values > 0, values * factor, np.nan)
    return np.full(values.shape, np.nan)


def is_possible(name: str, values: Array) -> Array:
    return (values >= _LOGS[name].lowest) & (values <= _LOGS[name].highest)


def _equal_runs(values: Array) -> tuple[Array, Array]:
    """The start and stop of every run of equal samples."""
    starts = np.flatnonzero(np.r_[True, values[1:] != values[:-1]])
    return starts, np.r_[starts[1:], len(values)]


def _running(statistic: Callable[..., Array], values: Array, window: int) -> Array:
    return statistic(sliding_window_view(np.pad(values, window // 2, "reflect"), window), axis=1)


def _surroundings(values: Array, start: int, stop: int) -> tuple[Array, Array]:
    """The samples that touch a run, and the sizes of the steps among those near it."""
    above = values[max(start - _NEIGHBOURS, 0) : start]
    below = values[stop : stop + _NEIGHBOURS]
    return np.r_[above[-1:], below[:1]], np.abs(np.r_[np.diff(above), np.diff(below)])


def _zero_runs(name: str, values: Array) -> Array:
    """Zeros that the log jumps to. A dead curve is all padding."""
    padding = np.zeros(len(values), bool)
    starts, stops = _equal_runs(values)
    zero = values[starts] == 0
    for start, stop in zip(starts[zero], stops[zero], strict=True):
        touching, steps = _surroundings(values, start, stop)
        jump = np.abs(touching).min(initial=np.inf)
        is_long = stop - start >= _SHORTEST_PADDING
        if name not in _POROSITIES:
            padding[start:stop] = is_long or jump > _JUMP * np.median(steps)
        elif jump > _NEARLY_ZERO:
            # A short one inside the log may be a cemented streak, and is judged as a spike.
            padding[start:stop] = is_long or (len(touching) == 1 and jump > _JUMP * np.median(steps))
    return padding


def _zero_padding(name: str, logs: Mapping[str, Array]) -> Array:
    """Porosity logs are often cut off at zero, which is a reading where another tool finds the rock tight."""
    padding = _among_readings(_zero_runs, name, logs[name])
    if name not in _POROSITIES or not padding.any():
        return padding
    tight = np.zeros(len(padding), bool)
    for other in _POROSITIES:
        if other != name and other in logs:
            tight |= (logs[other] != 0) & (logs[other] > _LOGS[other].lowest) & (logs[other] < _TIGHT_POROSITY)
    if "RHOB" in logs:
        tight |= logs["RHOB"] > _TIGHT_DENSITY
    for start, stop in zip(*_equal_runs(padding), strict=True):
        # Tight carbonate is denser than quartz, and so at the end of a log too its density porosity is cut off.
        is_inside = start > 0 and stop < len(padding)
        if tight[start:stop].mean() > 0.5 and (is_inside or name == "DPHI"):
            padding[start:stop] = False
    return padding


def _is_blocked(values: Array, flat: Array, levels: int) -> bool:
    """Whether the runs are the log itself: layers of one value each, or a background with ramps between."""
    steps = np.diff(values)
    directions = np.sign(steps[steps != 0])
    turns = np.count_nonzero(np.diff(directions))
    mostly_flat = 2 * np.count_nonzero(flat) > len(values)
    if levels >= _FEWEST_BLOCKS:
        return bool(mostly_flat)
    return bool(mostly_flat and turns < 2)


def _flat_runs(name: str, values: Array) -> Array:
    """One value held amid readings that vary: a stuck tool, or padding. The top of the tool's scale is a reading."""
    starts, stops = _equal_runs(values)
    long = (stops - starts >= _SHORTEST_FLAT_RUN) & (values[starts] != 0)  # Zeros have been judged already.
    flat = np.repeat(long, stops - starts)
    stuck = np.zeros(len(values), bool)
    if not long.any() or _is_blocked(values, flat, levels=len(np.unique(values[starts[long]]))):
        return stuck
    for start, stop in zip(starts[long], stops[long], strict=True):
        touching, steps = _surroundings(values, start, stop)
        if len(steps) < _NEIGHBOURS // 2 or np.mean(steps > 0) < _LIVE_SHARE:
            continue
        reached = np.abs(touching - values[start]).min() <= _JUMP * steps.max()
        is_inside = start > 0 and stop < len(values)
        clipped = name in _CLIPPED and values[start] == values.max() and (reached or (is_inside and name == "RT"))
        stuck[start:stop] = not clipped
    return stuck


def _among_readings(find: Callable[[str, Array], Array], name: str, values: Array) -> Array:
    """A search of one log with its gaps closed up."""
    known = np.isfinite(values)
    found = np.zeros(values.shape, bool)
    if values.ndim == 1 and np.count_nonzero(known) >= _SHORTEST_LOG:
        found[known] = find(name, values[known])
    return found


class _Excursions(NamedTuple):
    height: Array  # above the running median
    typical_step: Array  # between samples nearby


def _excursions(name: str, values: Array) -> _Excursions:
    known = np.isfinite(values)
    found = _Excursions(np.zeros(len(values)), np.zeros(len(values)))
    if np.count_nonzero(known) >= _SHORTEST_LOG:
        readings = np.log(values[known]) if _LOGS[name].by_ratio else values[known]
        # The window is wide enough for the median to pass over a spike that is mirrored at an end of the log.
        found.height[known] = readings - _running(np.median, readings, 4 * _WIDEST_SPIKE - 1)
        steps = np.abs(np.diff(readings, prepend=readings[1]))
        found.typical_step[known] = _running(np.median, steps, _SCATTER_WINDOW)
    return found


def _is_witnessed(name: str, place: slice, sign: float, excursions: Mapping[str, _Excursions]) -> bool:
    """Whether another tool sees a bed there too. Coal is soft, a cemented streak is hard, and both are resistive."""
    log = _LOGS[name]
    near = slice(max(place.start - _DEPTH_MISMATCH, 0), place.stop + _DEPTH_MISMATCH)
    for other_name, (height, typical_step) in excursions.items():
        other = _LOGS[other_name]
        if other.tool in (log.tool, "gamma"):
            continue
        if other_name == "RT":
            response = height[near]
        elif log.hardness:
            response = height[near] * other.hardness * log.hardness * sign
        else:
            response = np.abs(height[near])
        if (response > np.maximum(_WITNESS_SHARE * other.spike, _WITNESS_STEPS * typical_step[near])).any():
            return True
    return False


def _spikes(name: str, excursions: Mapping[str, _Excursions]) -> Array:
    """A few samples far from the rest, with no shoulders, that no other tool sees."""
    height, typical_step = excursions[name]
    log = _LOGS[name]
    least_height = np.where(height * log.hardness > 0, _HARD_SPIKE * log.spike, log.spike)
    far = np.abs(height) > np.maximum(least_height, _SPIKE_STEPS * typical_step)
    spikes = np.zeros(len(height), bool)
    starts, stops = _equal_runs(far)
    narrow = far[starts] & (stops - starts <= _WIDEST_SPIKE)
    for start, stop in zip(starts[narrow], stops[narrow], strict=True):
        place = slice(start, stop)
        peak = height[place][np.abs(height[place]).argmax()]
        shoulders, _ = _surroundings(height, start, stop)
        if (shoulders / peak < _SHOULDER).all():
            spikes[place] = not _is_witnessed(name, place, np.sign(peak), excursions)
    return spikes


def _gauge(caliper: Array, bit_size: float | None) -> Array:
    """The size that the hole was drilled to: the caliper's running median, or the bit's in the deepest section."""
    from scipy.ndimage import median_filter

    gauge = median_filter(caliper, min(_BASELINE_WINDOW, 2 * len(caliper) - 1), mode="reflect")
    if bit_size is None:
        return gauge
    in_gauge = np.flatnonzero(np.abs(caliper - bit_size) < _IN_GAUGE)
    if len(in_gauge) >= _SHORTEST_PADDING:
        # A long stretch above the first hole of this size was drilled with a larger bit.
        top = in_gauge[0] if in_gauge[0] > _BASELINE_WINDOW // 2 else 0
        gauge[top:] = bit_size
    return gauge


def _washed_out(hole: Hole, count: int) -> Array:
    washed = np.zeros(count, bool)
    if hole.caliper is None:
        return washed
    if isinstance(hole.bit_size, np.ndarray):
        return hole.caliper - hole.bit_size > _WASHOUT
    known = np.isfinite(hole.caliper)
    caliper = hole.caliper[known]
    if len(caliper) >= _SHORTEST_LOG and caliper.max() - min(caliper.min(), hole.bit_size or np.inf) > _WASHOUT:
        washed[known] = caliper - _gauge(caliper, hole.bit_size) > _WASHOUT
    return washed


class Screen:
    """Turns the faults of logs into gaps, and counts them. Logs have the names and units of `petrophysics`."""

    def __init__(self, logs: Mapping[str, Array]) -> None:
        self.logs = {name: values for name, values in logs.items() if name in _LOGS}
        self._counts: dict[str, list[str]] = {}

    def _remove(self, name: str, faulty: Array, cause: str) -> None:
        if count := np.count_nonzero(faulty & ~np.isnan(self.logs[name])):
            self.logs[name] = np.where(faulty, np.nan, self.logs[name])
            self._counts.setdefault(name, []).append(f"{count} {cause}")

    def remove_non_readings(self) -> None:
        """Zero padding, and values that no rock has."""
        for name in self.logs:
            log = _LOGS[name]
            self._remove(name, _zero_padding(name, self.logs), "in flat runs of zero padding")
            impossible = ~is_possible(name, self.logs[name])
            self._remove(name, impossible, f"outside the possible {log.lowest:g} to {log.highest:g}")

    def remove_bad_readings(self, hole: Hole) -> None:
        """Flat runs, washouts, spikes, and shear waves too fast for their rock. Non-readings must be gone."""
        for name in self.logs:
            self._remove(name, _among_readings(_flat_runs, name, self.logs[name]), "in flat runs")
        along_hole = [name for name, values in self.logs.items() if values.ndim == 1]
        if pad_logs := [name for name in along_hole if name in _PAD_LOGS]:
            washed = _washed_out(hole, len(self.logs[pad_logs[0]]))
            for name in pad_logs:
                self._remove(name, washed, "in washouts")
                if hole.correction is not None and _LOGS[name].tool == "density":
                    self._remove(name, np.abs(hole.correction) > _LARGEST_CORRECTION, "with too large a correction")
        excursions = {name: _excursions(name, self.logs[name]) for name in along_hole}
        for name in along_hole:
            self._remove(name, _spikes(name, excursions), "in spikes")
        for shear in {"DTS", "VS"} & self.logs.keys():
            for compressional in {"DT", "VP"} & self.logs.keys():
                too_fast = self._velocity(shear) > _LARGEST_VS_OVER_VP * self._velocity(compressional)
                self._remove(shear, too_fast, f"too fast for {compressional}")

    def _velocity(self, name: str) -> Array:
        return 1e6 / self.logs[name] if name.startswith("DT") else self.logs[name]

    def report(self, remedy: str) -> None:
        if self._counts:
            counts = "; ".join(f"{name} has {', '.join(causes)}" for name, causes in self._counts.items())
            warn(f"samples that cannot be right are made gaps: {counts} ({remedy})")
