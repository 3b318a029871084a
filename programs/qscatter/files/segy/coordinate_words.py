"""How a pair of words holds X and Y: as integers or floats, with or without the scalar, as lengths or angles."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qscatter.errors import note
from qscatter.files.segy.keys import HEADER_BYTES, LENGTH_COORDINATES, apply_scalar
from qscatter.files.segy.words import FLOAT_TYPES, Candidate, HeaderSample, StatedWords, Word, settle
from qscatter.signal.axes import Array

FURTHEST = 1e8  # m or ft; no projection goes further, even with its zone number in front
_PROJECTED_RANGE = (1e5, 1e7)  # m; that of UTM eastings and northings
_TRACE_SPACING = (0.5, 500.0)  # m or ft
_SMALLEST_FLOAT = 1.0  # The bits of an integer below 1e9 make a smaller float.
_ROUND_STEP = 0.125  # m or ft; designed positions are multiples of it
_DEGREE_SPACING = 0.01  # Traces that are closer than this, within the range of degrees, are not placed in metres.

# By the code at byte 89: the unit of angle, and the size of 90 degrees in it.
_DEGREES = 3
ANGLE_UNITS = {2: "seconds of arc", _DEGREES: "degrees", 4: "degrees, minutes and seconds"}
_RIGHT_ANGLE = {2: 324000, _DEGREES: 90, 4: 900000}

# The weights of reasons. Floats must look like a map to overrule integers that are possible.
_SLIGHT = 1
_FAIR = 2
_STRONG = 3


class Pair(NamedTuple):
    x: Word
    y: Word
    scaled: bool = True  # by the scalar at byte 71, which writers of floats often leave as they found it

    @property
    def has_floats(self) -> bool:
        return any(word.type in (*FLOAT_TYPES, "double") for word in (self.x, self.y))

    @property
    def has_room(self) -> bool:
        return not self.x.overlaps(self.y) and max(self.x.last_byte, self.y.last_byte) <= HEADER_BYTES

    def overlaps(self, *words: Word) -> bool:
        return any(word.overlaps(self.x) or word.overlaps(self.y) for word in words)

    def read(self, records: Array, order: str, scalars: Array) -> Array:
        """Rows of (x, y)."""
        places = np.column_stack([self.x.read(records, order), self.y.read(records, order)])
        return apply_scalar(places, scalars[:, None]) if self.scaled else places

    def __str__(self) -> str:
        return f"bytes {self.x} and {self.y}" + ("" if self.scaled else " without the scalar")


def spacing(places: Array) -> float:
    """The usual distance from one position to the next; zero if there is only one."""
    steps = np.hypot(*np.diff(places, axis=0).T)
    return float(np.median(steps[steps > 0])) if steps.any() else 0.0


def typical_sizes(places: Array) -> Array:
    """The size of X and of Y, which a few bad or missing positions do not change."""
    known = places[places.any(axis=1)]
    return np.median(np.abs(known), axis=0) if len(known) else np.zeros(2)


def are_projected(places: Array) -> bool:
    sizes = typical_sizes(places)
    least, most = _PROJECTED_RANGE
    return bool(least <= sizes.min() and sizes.max() <= most)


def _are_spaced_as_traces(places: Array) -> bool:
    closest, furthest = _TRACE_SPACING
    return closest <= spacing(places) <= furthest


def _can_be_angles(places: Array, code: int) -> bool:
    longitude, latitude = typical_sizes(places)
    return bool(longitude <= 4 * _RIGHT_ANGLE[code] and latitude <= _RIGHT_ANGLE[code])


def _look_like_degrees(places: Array) -> bool:
    far_from_origin = typical_sizes(places).min() > 1
    return bool(far_from_origin and _can_be_angles(places, _DEGREES) and 0 < spacing(places) < _DEGREE_SPACING)


class Coordinates:
    """Judges pairs of words in a sample of headers."""

    def __init__(self, sample: HeaderSample, stated: StatedWords) -> None:
        self._sample = sample
        self._stated = stated
        self._scalars = sample.field("scalco")
        if stated.scalco is not None:
            self._scalars[:] = stated.scalco

    def places(self, pair: Pair) -> Array:
        return pair.read(self._sample.records, self._sample.layout.order, self._scalars)

    def _against(self, pair: Pair) -> str:
        if typical_sizes(self.places(pair)).max() > FURTHEST:
            return "lie beyond any map"
        words = (pair.x, pair.y)
        if pair.has_floats:
            used = [self._sample.values(word)[self._sample.is_filled(word)] for word in words]
            sizes = [np.median(np.abs(values)) for values in used if len(values)]
            return "" if sizes and min(sizes) >= _SMALLEST_FLOAT else "are no floats"
        return ""

    def _reasons(self, pair: Pair) -> dict[str, int]:
        places = self.places(pair)
        reasons = {}
        if _are_spaced_as_traces(places):
            reasons["the spacing of the traces"] = _FAIR
        if pair.x.type == "int32":
            reasons["the standard"] = _FAIR
        if not pair.has_floats:
            return reasons
        if are_projected(places) or _look_like_degrees(places):
            reasons["their place on the map"] = _STRONG
        if not (self.places(pair._replace(scaled=False)) % _ROUND_STEP).any():
            reasons["their round values"] = _FAIR
        if FLOAT_TYPES.get(pair.x.type) == self._sample.layout.format:
            reasons["the format of the samples"] = _SLIGHT
        return reasons

    def _types(self, x_byte: int, y_byte: int) -> list[str]:
        long = Pair(Word(x_byte), Word(y_byte))
        if not long.has_room:
            return ["int16"]
        floats = list(FLOAT_TYPES)
        if Pair(Word(x_byte, "double"), Word(y_byte, "double")).has_room:
            floats.append("double")
        # Two bytes are a word of their own only if the next two never change.
        next_vary = any(np.ptp(self._sample.values(Word(byte + 2, "int16"))) for byte in (x_byte, y_byte))
        if next_vary or not spacing(self.places(long)):
            return ["int32", *floats]
        return ["int32", "int16", *floats]

    def candidates(self, x_byte: int, y_byte: int, *, is_bin: bool = False) -> list[Candidate[Pair]]:
        """The readings of the words at two bytes, the usual one first. The user's types are those of the bin's."""
        stated = self._stated.types if is_bin else {}
        x_type = stated.get("cdpx") or stated.get("cdpy")
        if x_type:
            pairs = [Pair(Word(x_byte, x_type), Word(y_byte, stated.get("cdpy", x_type)))]
        else:
            pairs = [Pair(Word(x_byte, kind), Word(y_byte, kind)) for kind in self._types(x_byte, y_byte)]
        if self._stated.scalco is None and (np.abs(self._scalars) > 1).any():
            pairs += [pair._replace(scaled=False) for pair in pairs if pair.has_floats]
        candidates = []
        for pair in pairs:
            against = self._against(pair)
            candidates.append(
                Candidate(pair, str(pair), against=against, reasons={} if against else self._reasons(pair))
            )
        return candidates

    def likeliest(self, x_byte: int, y_byte: int) -> Pair | None:
        """The best reading of two words, unannounced; None if they are empty or hold no coordinates."""
        possible = [candidate for candidate in self.candidates(x_byte, y_byte) if not candidate.against]
        if not possible:
            return None
        pair = max(possible, key=lambda candidate: candidate.support).value
        return pair if self.places(pair).any() else None

    def on_the_map(self, first_bytes: Iterable[int]) -> list[tuple[int, int]]:
        """Of the pairs of words that start at these bytes, those that look like eastings and northings."""
        found = []
        for x_byte in first_bytes:
            y_byte = Word(x_byte).last_byte + 1
            pair = self.likeliest(x_byte, y_byte) if self._sample.values(Word(x_byte)).any() else None
            if pair and are_projected(self.places(pair)) and _are_spaced_as_traces(self.places(pair)):
                found.append((x_byte, y_byte))
        return found

    def same(self, first: Pair | None, second: Pair | None) -> bool:
        if first is None or second is None:
            return first is second
        return np.array_equal(self.places(first), self.places(second))

    def pair_at(self, x_byte: int, y_byte: int, what: str, *, is_bin: bool, needed: bool) -> Pair:
        candidates = self.candidates(x_byte, y_byte, is_bin=is_bin)
        return settle(
            candidates,
            source=self._sample.path,
            what=what,
            remedy=f"give cdpx={x_byte} cdpy={y_byte}, their type as in types=cdpx:ieee, and scalco=",
            usual=candidates[0].value,
            same=self.same,
            needed=needed,
        )

    def unit_code(self, places: Array) -> int | None:
        """What byte 89 should say of these positions; None if it is right as it is."""
        if self._stated.counit is not None:
            return self._stated.counit
        code = int(np.median(self._sample.field("counit")))
        if code in ANGLE_UNITS and not _can_be_angles(places, code):
            note(
                f"{self._sample.path}: the coordinates are taken to be lengths, as they exceed any {ANGLE_UNITS[code]}"
            )
            return LENGTH_COORDINATES
        if code not in ANGLE_UNITS and _look_like_degrees(places):
            note(f"{self._sample.path}: the coordinates are taken to be degrees, by their values; else give counit=1")
            return _DEGREES
        return None
