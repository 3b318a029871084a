"""Which words hold the line numbers, where those of the standard are empty or impossible."""

from collections.abc import Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.evidence import Support, best_supported, choose
from qscatter.files.segy.coordinate_words import spacing
from qscatter.files.segy.keys import FIRST_BYTE, HEADER_BYTES
from qscatter.files.segy.text_header import stated_bytes
from qscatter.files.segy.whole_words import word_candidates
from qscatter.files.segy.words import Candidate, HeaderSample, Word
from qscatter.signal.axes import Array

STANDARD_PAIR = (FIRST_BYTE["iline"], FIRST_BYTE["xline"])
_SHOT_AND_CHANNEL = (FIRST_BYTE["fldr"], FIRST_BYTE["tracf"])
# Where workstations and contractors put the inline and the crossline, which revision 0 gave no place.
_USUAL_PAIRS = ((9, 13), (9, 21), (5, 21), (17, 21), (181, 185), (189, 191), (213, 217), (221, 21))
_RARER_PAIRS = ((9, 17), (17, 13), (17, 25), (189, 21), (221, 225))  # These need coordinates to bear them out.
_NEVER_LINES = range(FIRST_BYTE["offset"], FIRST_BYTE["counit"])  # offsets, elevations and coordinates
_COORDINATE_SIZE = 1e5  # A pair of words that both exceed this holds X and Y.
_MOST_NODES_PER_TRACE = 50
_MOST_NODES_UNCONFIRMED = 3  # for each trace, where neither coordinates nor the text bear a grid out
_MOST_STACKED_CHANNELS = 12  # that a 2-D stack inherits, for each shot, from the first traces of its gathers
_STRIP = 10  # times longer than wide
_FEWEST_PLACES = 4
_BEST_SHARE = 0.8  # of positions, to which a grid is fitted
_LEAST_SINE = 0.9  # of the angle between inlines and crosslines
_STRAY_DISTANCE = 10  # times the median distance from the centre
_JUMP = 2.5  # trace spacings; a line does not step so far, but the return to the start of the next one does


class Lines(NamedTuple):
    inline: Word
    crossline: Word

    def __str__(self) -> str:
        return f"bytes {self.inline} and {self.crossline}"


class Positions(NamedTuple):
    """Rows of (x, y) for a sample of headers, and the words that they come from."""

    places: Array
    words: Sequence[Word]


def _distinct(*columns: Array) -> int:
    ordered = np.stack(columns)[:, np.lexsort(columns)]
    return 1 + int(np.count_nonzero(np.diff(ordered).any(axis=0)))


def _step(numbers: Array) -> int:
    return int(np.gcd.reduce(np.diff(np.unique(numbers)).astype(np.int64))) or 1


def _without_strays(places: Array) -> Array:
    """Which positions are given, and lie with the rest."""
    known = places.any(axis=1)
    distance = np.hypot(*(places - np.median(places[known], axis=0)).T)
    kept: Array = known & (distance <= _STRAY_DISTANCE * np.median(distance[known]))
    return kept


def _make_a_map_grid(inline: Array, crossline: Array, places: Array) -> bool:
    """Whether position = origin + inline a + crossline b, within half a bin, with a and b at right angles."""
    kept = _without_strays(places)
    if np.count_nonzero(kept) < _FEWEST_PLACES:
        return False
    indices = [(numbers - numbers.min()) / _step(numbers) for numbers in (inline, crossline)]
    design = np.column_stack([np.ones(len(inline)), *indices])[kept]
    places = places[kept]
    best = np.ones(len(places), bool)
    for _ in range(2):
        fit, *_ = np.linalg.lstsq(design[best], places[best], rcond=None)
        misfit = np.hypot(*(design @ fit - places).T)
        best = misfit <= np.quantile(misfit, _BEST_SHARE, method="higher")
    bin_sides = np.hypot(*fit[1:].T)
    square = abs(np.linalg.det(fit[1:])) > _LEAST_SINE * bin_sides.prod()
    return bool(square and max(np.median(misfit), 1e-6 * bin_sides.max()) < bin_sides.min() / 2)


def covers_an_area(places: Array) -> bool:
    """Whether consecutive positions sweep an area, line after line: they keep jumping back against their course."""
    steps = np.diff(places[_without_strays(places)], axis=0)
    steps = steps[steps.any(axis=1)]
    if len(steps) < _FEWEST_PLACES:
        return False
    course = np.median(steps, axis=0)
    backwards = steps @ course < -_JUMP * (course @ course)
    sideways = steps[backwards] @ np.array([-course[1], course[0]])
    return bool(np.count_nonzero(np.abs(sideways) > (course @ course) / _JUMP) > 1)


class LineSearch:
    """Judges pairs of words as line numbers. `positions` are all that the headers may hold."""

    def __init__(self, sample: HeaderSample, offsets: Array, positions: Sequence[Positions]) -> None:
        self._sample = sample
        self._offsets = offsets
        self._positions = [found for found in positions if spacing(found.places)]
        stated = stated_bytes(sample.layout.text)
        self._stated = [pair for pair in product(stated["iline"], stated["xline"]) if len(set(pair)) == 2]

    def _word(self, byte: int, other_byte: int) -> Word:
        left = best_supported(word_candidates(self._sample, byte, is_line=True, taken=[other_byte]))
        return left[0].value if left else Word(byte, "int16")

    def _lines_at(self, pair: tuple[int, int]) -> Lines:
        inline_byte, crossline_byte = pair
        return Lines(self._word(inline_byte, crossline_byte), self._word(crossline_byte, inline_byte))

    def _numbers(self, lines: Lines) -> tuple[Array, Array]:
        return self._sample.values(lines.inline), self._sample.values(lines.crossline)

    def _same(self, first: Lines, second: Lines) -> bool:
        return np.array_equal(self._numbers(first), self._numbers(second))

    def _nodes_per_trace(self, lines: Lines) -> float:
        nodes = np.prod([np.ptp(numbers) / _step(numbers) + 1 for numbers in self._numbers(lines)])
        return float(nodes / self._sample.layout.traces)

    def _impossible(self, lines: Lines) -> str:
        inline, crossline = self._numbers(lines)
        if not np.ptp(inline) and not np.ptp(crossline):
            return "do not vary"
        if min(np.abs(inline).min(), np.abs(crossline).min()) > _COORDINATE_SIZE:
            return "are as large as coordinates"
        if self._nodes_per_trace(lines) > _MOST_NODES_PER_TRACE:
            return "would leave their grid empty"
        if _distinct(inline, crossline, self._offsets) < len(inline):
            return "put two traces in one place"
        return ""

    def _are_shots(self, lines: Lines) -> bool:
        """Whether the words count shots and channels: the offset varies, and one of them goes with the source."""
        source = [self._sample.field(key) for key in ("sx", "sy")]
        if not np.ptp(self._offsets):
            return False
        if not np.any(source):
            return (lines.inline.byte, lines.crossline.byte) == _SHOT_AND_CHANNEL
        return any(_distinct(numbers, *source) == _distinct(numbers) for numbers in self._numbers(lines))

    def _may_be_a_stacked_line(self, lines: Lines) -> bool:
        """Along a 2-D stack, left-over numbers of shots and channels make a narrow strip."""
        width, length = sorted(map(_distinct, self._numbers(lines)))
        is_strip = width <= _MOST_STACKED_CHANNELS and length >= _STRIP * width
        return is_strip and bool((np.diff(self._sample.field("cdp")) > 0).all())

    def _candidate(self, lines: Lines, *, must_be_borne_out: bool) -> Candidate[Lines]:
        def out(objection: str) -> Candidate[Lines]:
            return Candidate(lines, str(lines), against=objection)

        if objection := self._impossible(lines):
            return out(objection)
        pair = (lines.inline.byte, lines.crossline.byte)
        inline, crossline = self._numbers(lines)
        reasons: dict[str, int] = {}
        if pair in self._stated:
            reasons["the text header"] = Support.EXACT
        elif self._are_shots(lines):
            return out("are shots and channels")

        if not np.ptp(inline) or not np.ptp(crossline):
            if np.ptp(self._sample.field("cdp")) or not reasons:
                return out("make a single line, which goes by CDP")
            return Candidate(lines, str(lines), reasons=reasons)
        if _distinct(inline, crossline) in (_distinct(inline), _distinct(crossline)):
            return out("hold a running count")
        maps = [
            found.places
            for found in self._positions
            if not any(word.overlaps(own) for word in found.words for own in lines)
        ]
        if any(_make_a_map_grid(inline, crossline, places) for places in maps):
            reasons["the coordinates"] = Support.LOOSE
        elif maps and not reasons:
            return out("do not follow the coordinates")
        is_doubtful = np.ptp(self._offsets) or self._nodes_per_trace(lines) > _MOST_NODES_UNCONFIRMED
        if not reasons and (must_be_borne_out or is_doubtful or self._may_be_a_stacked_line(lines)):
            return out("are borne out by nothing")
        return Candidate(lines, str(lines), reasons=reasons)

    def _any_pairs(self) -> list[Lines]:
        """Every pair of words with different values that repeat. The inline is the one that changes less often."""
        words: dict[bytes, Word] = {}
        for byte in [*range(1, HEADER_BYTES, 4), *range(3, HEADER_BYTES, 4)]:
            if byte in _NEVER_LINES or not np.ptp(self._sample.records[:, byte - 1 : byte + 3], axis=0).any():
                continue
            word = self._word(byte, other_byte=0)
            values = self._sample.values(word)
            if 1 < _distinct(values) < len(values) and not any(word.overlaps(other) for other in words.values()):
                words.setdefault(values.tobytes(), word)
        slowest_first = sorted(words.values(), key=lambda word: np.count_nonzero(np.diff(self._sample.values(word))))
        return [Lines(*pair) for pair in combinations(slowest_first, 2)]

    def _warn_of_text(self, standard: Lines) -> None:
        if STANDARD_PAIR in self._stated:
            return
        for lines in map(self._lines_at, self._stated):
            if not self._candidate(lines, must_be_borne_out=True).against and not self._same(lines, standard):
                warn(
                    f"{self._sample.path}: the line numbers are read from bytes 189 and 193, but the text header "
                    f"names others: for those, give iline={lines.inline.byte} xline={lines.crossline.byte}"
                )
                return

    def _refuse_with_a_guess(self) -> None:
        """Where no standard word can place the traces, name the words that could, if there are any."""
        if any(np.ptp(self._sample.field(key)) for key in ("iline", "xline", "cdp")):
            return
        guesses = best_supported(self._candidate(lines, must_be_borne_out=False) for lines in self._any_pairs())
        if guesses:
            inline, crossline = guesses[0].value
            raise QscatterError(
                f"{self._sample.path} has no line numbers in the usual bytes, and neither coordinates nor its text "
                f"header say where they are: if they are {guesses[0].words}, give iline={inline.byte} "
                f"xline={crossline.byte}"
            )

    def elsewhere(self, *, standard_is_free: bool, needed: bool) -> Lines | None:
        """The line numbers, if they are not in the standard words.

        Unless they are `needed`, for a cube, they are taken only where the text or the coordinates leave no doubt.
        """
        standard = self._lines_at(STANDARD_PAIR)
        if standard_is_free and not self._impossible(standard):
            self._warn_of_text(standard)
            return None
        candidates = [
            self._candidate(self._lines_at(pair), must_be_borne_out=not needed or pair not in _USUAL_PAIRS)
            for pair in dict.fromkeys([*self._stated, *_USUAL_PAIRS, *_RARER_PAIRS])
        ]
        if needed and self._positions and not best_supported(candidates):
            candidates += [self._candidate(lines, must_be_borne_out=True) for lines in self._any_pairs()]
        left = best_supported(candidates)
        if needed and not left:
            self._refuse_with_a_guess()
        if not left or not (needed or all(self._same(left[0].value, rival.value) for rival in left)):
            return None
        what = "the place of the inline and crossline"
        return choose(candidates, source=self._sample.path, what=what, remedy="give iline= and xline=", same=self._same)
