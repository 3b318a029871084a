"""The words that place the traces of a file, wherever it keeps them, and their move into the standard fields."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from qscatter.errors import note, warn
from qscatter.evidence import Support
from qscatter.files.segy.coordinate_words import (
    ANGLE_UNITS,
    FURTHEST,
    Coordinates,
    Pair,
    are_projected,
    spacing,
    typical_sizes,
)
from qscatter.files.segy.keys import COLUMN, FIRST_BYTE
from qscatter.files.segy.line_words import STANDARD_PAIR, LineSearch, Positions, covers_an_area
from qscatter.files.segy.su_words import SuWords
from qscatter.files.segy.text_header import stated_bytes
from qscatter.files.segy.whole_words import whole_word
from qscatter.files.segy.words import Candidate, HeaderSample, StatedWords, Word, settle
from qscatter.signal.axes import Array

BIN = ("cdpx", "cdpy")
SOURCE = ("sx", "sy")
RECEIVER = ("gx", "gy")
_LINE_KEYS = ("iline", "xline")
# Fields that govern others. One whose bytes belong to another word is cleared.
_GOVERNING_FIELDS = ("scalco", "counit", "tscalar")
_SPARE_BYTES = range(FIRST_BYTE["iline"], FIRST_BYTE["unass2"], 4)  # where revision 0 left writers free to put X
_LARGEST_FIELD = 2**31 - 1
_LENGTH_DIVISORS = (100, 10)  # by which floats become integers, the finest first
_ANGLE_DIVISORS = (10000, 1000, 100, 10)
_HEADROOM = 1.5  # for coordinates beyond the typical ones


def _bytes_of(keys: tuple[str, str]) -> tuple[int, int]:
    return FIRST_BYTE[keys[0]], FIRST_BYTE[keys[1]]


def _as_field(values: Array) -> Array:
    """Whole numbers for four bytes. One that they cannot hold is left empty."""
    return np.where(np.abs(values) <= _LARGEST_FIELD, np.rint(values), 0)


@dataclass(frozen=True)
class HeaderWords:
    numbers: Mapping[str, Word]  # iline, xline and offset
    pairs: Mapping[tuple[str, str], Pair]  # BIN, SOURCE and RECEIVER
    cleared: tuple[str, ...]  # fields whose bytes hold something else
    scalco: int | None  # in place of the file's
    counit: int | None
    divisor: int  # by which coordinates are stored, if any is a float; else 0
    angle_unit: str  # "" for lengths

    def standardize(self, table: Array, records: Array, order: str) -> None:
        """Make rows of the 91 fields say, in the standard's words, what the raw headers say in the file's own."""
        for key in self.cleared:
            table[:, COLUMN[key]] = 0
        for key, code in (("scalco", self.scalco), ("counit", self.counit)):
            if code is not None:
                table[:, COLUMN[key]] = code
        words = dict(self.numbers)
        for keys, pair in self.pairs.items():
            if self.divisor:
                places = pair.read(records, order, table[:, COLUMN["scalco"]].astype(float))
                table[:, [COLUMN[key] for key in keys]] = _as_field(places * self.divisor)
            else:
                words.update(zip(keys, (pair.x, pair.y), strict=True))
        if self.divisor:
            table[:, COLUMN["scalco"]] = -self.divisor if self.divisor > 1 else 1
        for key, word in words.items():
            if word != Word.standard(key) or key in self.cleared:
                table[:, COLUMN[key]] = _as_field(word.read(records, order))


class _Search:
    """The steps of `find_words`."""

    def __init__(self, sample: HeaderSample, stated: StatedWords, su: SuWords, needed: bool) -> None:
        self._sample = sample
        self._stated = stated
        self._needed = needed
        self._su_words = [Word.standard(key) for key in su.fields]
        self.coordinates = Coordinates(sample, stated)
        in_text = stated_bytes(sample.layout.text)
        self._pairs_in_text = [pair for pair in product(in_text["cdpx"], in_text["cdpy"]) if len(set(pair)) == 2]
        self._pairs_on_the_map = self.coordinates.on_the_map(_SPARE_BYTES)

    def _positions(self) -> list[Positions]:
        """Every set of positions that the headers may hold."""
        stated_bin = (self._stated.byte("cdpx"), self._stated.byte("cdpy"))
        places = [stated_bin, _bytes_of(SOURCE), _bytes_of(RECEIVER), *self._pairs_in_text, *self._pairs_on_the_map]
        found = {
            place: Positions(self.coordinates.places(pair), [pair.x, pair.y])
            for place in places
            if (pair := self.coordinates.likeliest(*place)) and not pair.overlaps(*self._su_words)
        }
        ends = [found[place] for place in map(_bytes_of, (SOURCE, RECEIVER)) if place in found]
        if len(ends) == 2:
            source, receiver = ends
            midpoints = Positions((source.places + receiver.places) / 2, [*source.words, *receiver.words])
            return [*found.values(), midpoints]
        return list(found.values())

    def numbers(self) -> dict[str, Word]:
        """The words of the offset and of the line numbers, without those that hold something else."""
        stated = self._stated
        taken = list(stated.bytes.values())
        numbers = {"offset": whole_word(self._sample, "offset", stated.byte("offset"), stated, taken)}
        others = [*self._su_words, *(Word(stated.bytes[key]) for key in BIN if key in stated.bytes)]
        free = [key for key in _LINE_KEYS if not any(Word.standard(key).overlaps(word) for word in others)]
        if not stated.names(*_LINE_KEYS):
            search = LineSearch(self._sample, self._sample.values(numbers["offset"]), self._positions())
            if lines := search.elsewhere(standard_is_free=len(free) == len(_LINE_KEYS), needed=self._needed):
                return numbers | {"iline": lines.inline, "xline": lines.crossline}
        for key in _LINE_KEYS:
            if key in free or stated.names(key):
                numbers[key] = whole_word(self._sample, key, stated.byte(key), stated, taken)
        return numbers

    def _repeats_lines(self, pair: Pair, lines: list[Word]) -> bool:
        numbers = [self._sample.values(word) for word in [*lines, Word.standard("cdp")]]
        used = [values for word in (pair.x, pair.y) if (values := self._sample.values(word)).any()]
        return all(any(np.array_equal(values, line) for line in numbers) for values in used)

    def _copies_lines(self, pair: Pair, lines: list[Word]) -> bool:
        """Whether X and Y are the inline and crossline over again, as they are in a cube that has no coordinates."""
        numbers = [self._sample.values(word) for word in lines]
        if len(numbers) < len(_LINE_KEYS) or not np.ptp(numbers, axis=1).all():
            return False
        stored = [self._sample.values(word) for word in (pair.x, pair.y)]
        return np.array_equal(stored, numbers) or np.array_equal(stored, numbers[::-1])

    def _usable(self, place: tuple[int, int], lines: list[Word]) -> Pair | None:
        pair = self.coordinates.likeliest(*place)
        if pair is None or pair.overlaps(*lines, *self._su_words) or self._repeats_lines(pair, lines):
            return None
        return pair

    def _other_bins(self, lines: list[Word], is_binned: bool) -> list[Candidate[Pair | None]]:
        """What may stand for the bins' positions. None stands for the midpoints of sources and receivers."""
        source, receiver = (self._usable(_bytes_of(keys), lines) for keys in (SOURCE, RECEIVER))
        by_custom = {"custom": Support.LOOSE}
        has_offsets = self._sample.field("offset").any()
        candidates: list[Candidate[Pair | None]] = []
        if source and (not receiver or self.coordinates.same(source, receiver)):
            candidates.append(Candidate(source, str(source), reasons=by_custom))
        elif receiver and not source and is_binned and not has_offsets:
            candidates.append(Candidate(receiver, str(receiver), reasons=by_custom))
        elif receiver:
            candidates.append(Candidate(None, "the midpoint of bytes 73 to 88", reasons=by_custom))
        for place in dict.fromkeys([*self._pairs_in_text, *self._pairs_on_the_map, STANDARD_PAIR]):
            pair = self._usable(place, lines)
            if not pair or not spacing(self.coordinates.places(pair)):
                continue
            if place in self._pairs_in_text:
                candidates.append(Candidate(pair, str(pair), reasons={"the text header": Support.EXACT}))
            elif place in self._pairs_on_the_map or Word.standard("cdpx") in lines:  # Or the pairs changed places.
                candidates.append(Candidate(pair, str(pair)))
        return candidates

    def _is_no_position(self, pair: Pair, is_binned: bool) -> bool:
        """Whether the words stand still from bin to bin, or one is empty while the sources are on the map."""
        places = self.coordinates.places(pair)
        if is_binned and not spacing(places):
            return True
        if places.any(axis=0).all():
            return False
        source = self.coordinates.likeliest(*_bytes_of(SOURCE))
        return source is not None and are_projected(self.coordinates.places(source))

    def _bin_pair(self, lines: list[Word]) -> Pair | None:
        what = "the place of X and Y"
        x_byte, y_byte = (self._stated.byte(key) for key in BIN)
        if self._stated.names(*BIN):
            return self.coordinates.pair_at(x_byte, y_byte, what, is_bin=True, needed=True)
        standard = Pair(Word(x_byte), Word(y_byte))
        is_taken = standard.overlaps(*lines, *self._su_words)
        is_binned = any(np.ptp(self._sample.values(word)) for word in [*lines, Word.standard("cdp")])
        usable = self._usable((x_byte, y_byte), lines)
        others = [] if usable and not self._is_no_position(usable, is_binned) else self._other_bins(lines, is_binned)
        if not others:
            return (
                None if is_taken else self.coordinates.pair_at(*_bytes_of(BIN), what, is_bin=True, needed=self._needed)
            )

        # Empty words stay empty where the sources, or the midpoints, serve as the standard has it.
        is_empty = not self.coordinates.places(standard).any()
        has_one_end = not self._sample.field("gx").any() and not self._sample.field("gy").any()
        source = self.coordinates.likeliest(*_bytes_of(SOURCE))
        ends_serve = has_one_end or self.coordinates.same(source, self.coordinates.likeliest(*_bytes_of(RECEIVER)))
        if is_empty and all(other.value is None or (other.value == source and ends_serve) for other in others):
            return None
        return settle(
            [Candidate(standard, str(standard), against="hold no coordinates"), *others],
            source=self._sample.path,
            what=what,
            remedy="give cdpx= and cdpy=",
            usual=None if is_taken else standard,
            same=self.coordinates.same,
            needed=self._needed,
        )

    def pairs(self, lines: list[Word]) -> dict[tuple[str, str], Pair]:
        """The words of the coordinates, without those that hold something else."""
        pairs = {}
        if bin_pair := self._bin_pair(lines):
            pairs[BIN] = bin_pair
        for keys, what in ((SOURCE, "the source's position"), (RECEIVER, "the receiver's position")):
            x_byte, y_byte = _bytes_of(keys)
            if bin_pair and (bin_pair.x.byte, bin_pair.y.byte) == (x_byte, y_byte):
                pairs[keys] = bin_pair
            elif not Pair(Word(x_byte), Word(y_byte)).overlaps(*lines):
                pairs[keys] = self.coordinates.pair_at(x_byte, y_byte, what, is_bin=False, needed=False)
        if not self._needed or self._stated.names(*BIN):
            return pairs
        places = {keys: pair for keys, pair in pairs.items() if not self._copies_lines(pair, lines)}
        if BIN in pairs and BIN not in places:
            note(
                f"{self._sample.path}: {pairs[BIN]} repeat the line numbers, and are taken for no coordinates; "
                "cdpx= and cdpy= overrule that"
            )
        return places


def _divisor(places: list[Array], are_angles: bool) -> int:
    largest = _HEADROOM * max(typical_sizes(rows).max() for rows in places)
    divisors = _ANGLE_DIVISORS if are_angles else _LENGTH_DIVISORS
    return next((divisor for divisor in divisors if largest * divisor < _LARGEST_FIELD), 1)


def _warn_of_positions(sample: HeaderSample, places: Array, lines: list[Word], angle_unit: str) -> None:
    if angle_unit:
        warn(
            f"{sample.path} gives its coordinates in {angle_unit}, so it is not placed on the map: "
            "export it in a projection or, if they are lengths, give counit=1"
        )
    elif typical_sizes(places).max() > FURTHEST:
        warn(
            f"the coordinates of {sample.path} lie beyond any map: see sfscansegy, and give scalco= or cdpx= and cdpy="
        )
    has_lines = any(np.ptp(sample.values(word)) for word in lines)
    cdp = sample.field("cdp")
    if not has_lines and (np.diff(cdp) > 0).all() and covers_an_area(places):
        warn(
            f"the CDPs of {sample.path} cover an area, and are no 2-D line, but no line numbers were found: "
            "see sfscansegy, and give iline= and xline="
        )


def find_words(sample: HeaderSample, stated: StatedWords, su: SuWords, *, needed: bool) -> HeaderWords:
    """Settle the words by evidence. `needed` says that traces are to be placed by them, so that a doubt is an error."""
    search = _Search(sample, stated, su, needed)
    numbers = search.numbers()
    lines = [numbers[key] for key in _LINE_KEYS if key in numbers]
    pairs = search.pairs(lines)

    known = [places for pair in pairs.values() if (places := search.coordinates.places(pair)).any()]
    counit = stated.counit
    angle_unit = ""
    if known:
        counit = search.coordinates.unit_code(known[0])
        angle_unit = ANGLE_UNITS.get(counit or int(np.median(sample.field("counit"))), "")
        if needed:
            _warn_of_positions(sample, known[0], lines, angle_unit)

    chosen = [*numbers.values(), *(word for pair in pairs.values() for word in (pair.x, pair.y))]
    cleared = [
        *su.fields,
        *(key for key in _LINE_KEYS if key not in numbers),
        *(key for keys in (BIN, SOURCE, RECEIVER) if keys not in pairs for key in keys),
        *(key for key in _GOVERNING_FIELDS if any(Word.standard(key).overlaps(word) for word in chosen)),
    ]
    has_floats = bool(known) and any(pair.has_floats for pair in pairs.values())
    return HeaderWords(
        numbers=numbers,
        pairs=pairs,
        cleared=tuple(cleared),
        scalco=stated.scalco,
        counit=counit,
        divisor=_divisor(known, bool(angle_unit)) if has_floats else 0,
        angle_unit=angle_unit,
    )
