"""The depths of a VSP's levels and the offset of its source, from the words of its trace headers."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from qscatter.errors import QscatterError, note, warn
from qscatter.evidence import Reading, Support, choose
from qscatter.files.segy.keys import ANGLE_COORDINATES, COLUMN, ELEVATION_FIELDS, scaled_column
from qscatter.files.tables import depth_headings as kinds
from qscatter.files.tables.well_table import SAME_DEPTH, downwards, trend
from qscatter.signal.axes import Array
from qscatter.signal.fits import fit_line

_DEPTH_WORDS = ("gelev", "gwdep", "sdepth", "swdep", "gdel", "selev", "offset")  # where contractors put the depth
_FEWEST_LEVELS = 5  # that a VSP has, and that give a velocity
_FURTHEST_SOURCE = 1e4  # m or ft; a longer offset means that only one end has map coordinates
_POLE = 324000.0  # seconds of arc, the largest latitude in any unit
_ROUNDING = 1.0  # m, of the offset word, which has no scalar
_OFFSETS_AGREE = 0.05  # share by which two statements of the offset may differ
_FOLLOWS_DEPTH = 0.8  # change of the offset word over that of depth, above which it is itself a depth

# The mean velocity from the source to the top level, over the velocity among the upper levels. Rock is nearly always
# slower above, down to a weathered third; it is a little faster where the upper levels lie in a slow bed.
_SLOWEST_OVERBURDEN = 0.3
_USUAL_OVERBURDEN = 1.05
_FASTEST_OVERBURDEN = 1.2

_CLEARLY_WORSE = 2.0  # ratio of two misfits of the first arrivals
_FINEST_PICK = 1e-5  # s; a smaller misfit is no better
_SMOOTH_DEGREE = 2  # of the curve about which the picks' own scatter is measured

Picker = Callable[[Array], Array]  # first-arrival times (s) of the levels, given their depths


@dataclass(frozen=True)
class VspHeaders:
    """Rows of trace headers, and the length in metres of their unit."""

    source: str
    rows: Array
    metres: float

    def of(self, traces: Array) -> "VspHeaders":
        return replace(self, rows=self.rows[traces])

    def word(self, key: str) -> Array:
        return self.rows[:, COLUMN[key]]

    def lengths(self, key: str) -> Array:
        """A word in metres, under its scalar if it has one."""
        is_scaled = key in (*ELEVATION_FIELDS, "sx", "sy", "gx", "gy")
        return self.metres * (scaled_column(self.rows, key) if is_scaled else self.word(key).astype(float))

    def usual(self, key: str) -> float:
        return float(np.median(self.lengths(key)))


def depth_word(headers: VspHeaders, key: str | None) -> str:
    """The word that the user named; else gelev, as the standard has it; else the one that changes with the level."""
    if key is not None and key not in COLUMN:
        raise QscatterError(f"key={key} is not a trace header field; try gelev, gwdep, sdepth or offset")
    varying = [word for word in _DEPTH_WORDS if len(np.unique(headers.word(word))) >= _FEWEST_LEVELS]
    if key is None and varying and not np.ptp(headers.word("gelev")):
        return choose(
            [
                Reading(word, word, against="is the same at most levels" * (word not in varying))
                for word in _DEPTH_WORDS
            ],
            source=headers.source,
            what="the word of the levels' depths",
            remedy="give key=",
            same=lambda first, second: np.allclose(headers.lengths(first), headers.lengths(second), atol=_ROUNDING),
        )
    key = key or "gelev"
    if not headers.word(key).any():
        raise QscatterError(f"the depths are missing: {key} is zero throughout {headers.source}; give key= or depths=")
    return key


def _surfaces(headers: VspHeaders) -> list[tuple[str, float, Support]]:
    """The words that give the elevation of the ground or the datum. The ground at the source is the first choice."""
    heights = {word: headers.usual(word) for word in ("selev", "gdel", "sdel")}
    if headers.usual("swdep") > 0 or headers.usual("gwdep") > 0:
        heights["selev"] = max(heights["selev"], 0)  # At sea, a negative one is the air gun's or the sea floor's.
    stated = {word: height for word, height in heights.items() if height}
    supports = {"selev": Support.EXACT, "gdel": Support.LOOSE, "sdel": Support.LOOSE}
    if "gdel" in stated:
        supports["sdel"] = Support.NONE  # The receivers' datum is the well's.
    return [(word, height, supports[word]) for word, height in stated.items()]


def _overburden_ratio(depths: Array, distances: Array, times: Array) -> float:
    """The mean velocity from the source to the top level, over the velocity along the upper half of the levels."""
    picked = np.flatnonzero(np.isfinite(times))
    upper = picked[np.argsort(depths[picked])][: max(len(picked) // 2, _FEWEST_LEVELS)]
    if len(upper) < _FEWEST_LEVELS:
        return np.nan
    distances = distances[upper]
    slowness = float(fit_line(distances, times[upper]).slope)
    top_time = float(np.median(times[upper[:3]] - slowness * (distances[:3] - distances[0])))
    if slowness <= 0 or top_time <= 0:
        return np.nan
    return float(distances[0] * slowness / top_time)


def _misfit_of_one_velocity(distances: Array, times: Array) -> float:
    """The RMS misfit of time = distance / velocity, over the picks' own scatter about a smooth curve."""
    picked = np.isfinite(times)
    distances = distances[picked]
    times = times[picked]
    if len(np.unique(distances)) < _FEWEST_LEVELS:
        return np.nan
    slowness = (distances @ times) / (distances @ distances)
    misfit = np.sqrt(np.mean((times - slowness * distances) ** 2))
    smooth = np.polynomial.Polynomial.fit(distances, times, _SMOOTH_DEGREE)
    scatter = np.std(times - smooth(distances))
    return float(max(misfit, _FINEST_PICK) / max(scatter, _FINEST_PICK))


def _weighed_by_arrivals(
    readings: list[Reading[Array]], headers: VspHeaders, pick: Picker, offset: float | None
) -> list[Reading[Array]]:
    """Rule out the depths that the first arrivals contradict."""
    picks: dict[bool, Array] = {}  # The picker needs only to know which end is the top.
    ratios = {}
    misfits = {}
    weighed = list(readings)
    for index, reading in enumerate(readings):
        if reading.against:
            continue
        depths = reading.value
        first_is_higher = bool(depths[0] < depths[-1])
        if first_is_higher not in picks:
            picks[first_is_higher] = pick(depths)
        times = picks[first_is_higher]
        known = np.isfinite(times)
        if known.sum() > 2 and fit_line(depths[known], times[known]).slope < 0:
            weighed[index] = replace(reading, against="has the first arrivals come earlier with depth")
            continue
        across = _offset(headers, depths)[0] if offset is None else offset
        distances = np.hypot(depths - headers.usual("sdepth"), across)
        ratios[index] = _overburden_ratio(depths, distances, times)
        misfits[index] = _misfit_of_one_velocity(distances, times)

    # If no reading gives a possible velocity, time zero is not the shot's, and the velocities say nothing.
    possible = {index for index, ratio in ratios.items() if _SLOWEST_OVERBURDEN <= ratio <= _FASTEST_OVERBURDEN}
    if not possible:
        return weighed
    # Wrong depths hardly ever put every arrival on one straight ray from the source.
    least_misfit = min(misfits[index] for index in possible)
    is_uniform = least_misfit <= _CLEARLY_WORSE
    for index, ratio in ratios.items():
        if index not in possible:
            against = f"makes the rock above the top level {ratio:.2g} times as fast as that below"
            weighed[index] = replace(weighed[index], against=against)
        elif is_uniform and misfits[index] > _CLEARLY_WORSE * least_misfit:
            weighed[index] = replace(weighed[index], against="does not fit the first arrivals")
        elif ratio > _USUAL_OVERBURDEN:
            weighed[index] = replace(weighed[index], name=Support.NONE)
    return weighed


def _stated_depths(headers: VspHeaders, values: Array, depthkind: str | None, kb: float | None) -> Array:
    """Depths as the user's parameters have them. An elevation alone says that the word holds elevations."""
    if depthkind in (kinds.MEASURED, kinds.VERTICAL):
        return downwards(values)
    if kb is None:
        kb = choose(
            [Reading(height, f"{height:g} m ({word})", name=support) for word, height, support in _surfaces(headers)],
            source=headers.source,
            what="the well's elevation",
            remedy="give kb=",
        )
    return kb + values if depthkind == kinds.SUBSEA else kb - values


def header_depths(
    headers: VspHeaders, key: str, pick: Picker, *, depthkind: str | None, kb: float | None, offset: float | None
) -> Array:
    """Each level's depth in metres below the well head, from the header of one of its traces."""
    values = headers.lengths(key)
    if depthkind:
        return _stated_depths(headers, values, depthkind, kb)
    if key != "gelev":
        return downwards(values)
    passes_zero = (values > 0).any() and (values < 0).any()
    plain = Reading(downwards(values), "a depth from the well head", against="changes sign" * bool(passes_zero))
    surfaces = _surfaces(headers) if kb is None else [("kb=", kb, Support.EXACT)]
    if not surfaces and (values <= 0).all():
        return plain.value
    readings = [plain]
    for word, height, support in surfaces:
        against = "lies above it" * bool((values > height + SAME_DEPTH).any())
        words = f"a true elevation under a surface at {height:g} m ({word})"
        readings.append(Reading(height - values, words, name=support, against=against))
    possible = [reading for reading in readings if not reading.against]
    if len(possible) > 1 or (values >= 0).all():
        readings = _weighed_by_arrivals(readings, headers, pick, offset)
    if not surfaces and readings[0].against:
        raise QscatterError(
            f"{headers.source}: gelev holds true elevations, since as a depth it {readings[0].against}, "
            "and no word gives that of the ground: give kb="
        )
    # The choice is among positions in the list, so that finding plain depths to be plain is no news.
    chosen = choose(
        [Reading(index, each.words, name=each.name, against=each.against) for index, each in enumerate(readings)],
        source=headers.source,
        what="gelev",
        remedy="give depthkind=tvd if it counts from the well head, or depthkind=elevation with the well head's kb=",
        same=lambda first, second: np.allclose(readings[first].value, readings[second].value, atol=SAME_DEPTH),
        usual=0 if (values >= 0).all() else None,
    )
    if chosen and not readings[0].against:
        note(f"{headers.source}: gelev may also count from the well head; if it does, give depthkind=tvd")
    return readings[chosen].value


def _offset_on_map(headers: VspHeaders) -> float:
    """The median distance from source to receiver, or zero where the coordinates do not give one."""
    in_angles = np.isin(headers.word("counit"), ANGLE_COORDINATES).all()
    if in_angles and np.abs(headers.lengths("gy")).max() <= _POLE * headers.metres:
        return 0.0
    east = headers.lengths("gx") - headers.lengths("sx")
    north = headers.lengths("gy") - headers.lengths("sy")
    offset = float(np.median(np.hypot(east, north)))
    return offset if offset < _FURTHEST_SOURCE * headers.metres else 0.0


def _offset_in_word(headers: VspHeaders, depths: Array) -> float:
    """The offset that byte 37 gives: as it stands, or as the slant distance to each level; zero if it holds depths."""
    stated = np.abs(headers.lengths("offset"))
    if np.ptp(stated) > _ROUNDING:
        if np.abs(stated - depths).max() <= _ROUNDING:
            return 0.0
        across = float(np.sqrt(np.median(stated**2 - depths**2).clip(0)))
        if np.abs(np.hypot(depths, across) - stated).max() <= _ROUNDING:
            return across
        counts_traces = (np.diff(np.sort(headers.word("offset")), 2) == 0).all() and stated.min() <= headers.metres
        if counts_traces or (trend(headers.lengths("offset"), depths) and _spans_depths(headers, depths)):
            return 0.0
    offset = float(np.median(stated))
    return offset if offset < _FURTHEST_SOURCE * headers.metres else 0.0


def _spans_depths(headers: VspHeaders, depths: Array) -> bool:
    return bool(np.ptp(headers.lengths("offset")) > _FOLLOWS_DEPTH * np.ptp(depths))


def _offset(headers: VspHeaders, depths: Array) -> tuple[float, float]:
    """The offset to use, and the one in its own word."""
    in_word = _offset_in_word(headers, depths)
    return _offset_on_map(headers) or in_word, in_word


def source_offset(headers: VspHeaders, depths: Array) -> float:
    """The distance in metres from the source to the well: by the coordinates, else by the offset word."""
    offset, in_word = _offset(headers, depths)
    if in_word and abs(offset - in_word) > max(_ROUNDING, _OFFSETS_AGREE * offset):
        warn(
            f"{headers.source}: the coordinates put the source {offset:.4g} m from the well, and the offset word "
            f"{in_word:.4g} m; the coordinates are used, unless you give offset="
        )
    elif offset and not _offset_on_map(headers):
        note(f"{headers.source}: the source's offset is taken to be {offset:.4g} m, by the offset word (byte 37)")
    return offset
