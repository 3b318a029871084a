"""The width and type of a word that holds a line number or an offset, judged by its values."""

from collections.abc import Collection

import numpy as np

from qscatter.evidence import Support
from qscatter.files.segy.keys import HEADER_BYTES, field_at
from qscatter.files.segy.words import FLOAT_TYPES, Candidate, HeaderSample, StatedWords, Word, settle
from qscatter.signal.axes import Array

_LARGEST_INTEGER = 2**29  # The bits of any float from 1e-19 up make a larger integer.
_FLOAT_RANGE = (0.01, 1e7)  # of line numbers and offsets
_HALF_RANGE = 2**15  # The lower half of a count runs through more than this before the upper half changes.
_SMALL_UPPER_HALF = 256  # that of line numbers of up to seven digits
_CALLED = {"iline": "the inline word", "xline": "the crossline word", "offset": "the offset word"}


def _usual_word(byte: int) -> Word:
    """The standard field that starts at a byte, else four bytes if there is room."""
    if name := field_at(byte):
        return Word.standard(name)
    return Word(byte) if Word(byte).last_byte <= HEADER_BYTES else Word(byte, "int16")


def _against_int32(sample: HeaderSample, byte: int, is_line: bool) -> str:
    if np.median(np.abs(sample.values(Word(byte)))) > _LARGEST_INTEGER:
        return "is too large"
    upper, lower = sample.halves(byte)
    widest_lower = _HALF_RANGE if is_line else 0
    if (upper.any() and not lower.any()) or (np.ptp(upper) and np.ptp(lower) <= widest_lower):
        return "is two words"
    return ""


def _against_int16(sample: HeaderSample, byte: int) -> str:
    """For a place where four bytes make a possible number too."""
    short = sample.values(Word(byte, "int16"))
    long = sample.values(Word(byte))
    if np.array_equal(short, long):
        return ""
    is_sign = np.isin(short, (0, -1)).all()
    is_leading_digits = np.ptp(short) <= 1 < np.ptp(long) and np.abs(short).max() < _SMALL_UPPER_HALF
    return "is half of a word" if is_sign or is_leading_digits else ""


def _steps_by_one(values: Array) -> bool:
    return bool(1 in np.diff(np.unique(values)))


def _swapped_candidate(sample: HeaderSample, byte: int) -> Candidate[Word]:
    """Programs that change a file's byte order may pass over the words that revision 0 did not assign."""
    word = Word(byte, "swapped")
    plain = [sample.values(Word(byte, kind)) for kind in ("int16", "int32")]
    values = sample.values(word)
    if any(map(_steps_by_one, plain)) or not _steps_by_one(values) or np.abs(values).max() > _FLOAT_RANGE[1]:
        return Candidate(word, f"byte {word}", against="makes no line numbers")
    return Candidate(word, f"byte {word}", reasons={"their step of one": Support.EXACT})


def _float_candidate(sample: HeaderSample, word: Word, is_line: bool) -> Candidate[Word]:
    values = sample.values(word)[sample.is_filled(word)]
    least, most = _FLOAT_RANGE
    in_range = len(values) and least <= np.abs(values).min() and np.abs(values).max() <= most
    if not in_range or (is_line and (values % 1).any()):
        return Candidate(word, f"byte {word}", against="makes no such number")
    reasons: dict[str, int] = {"its values": Support.EXACT}
    # Whole IEEE floats, read as IBM ones, are whole too, but further apart.
    if is_line and _steps_by_one(values):
        reasons["their step of one"] = Support.EXACT
    if FLOAT_TYPES[word.type] == sample.layout.format:
        reasons["the format of the samples"] = Support.LOOSE
    return Candidate(word, f"byte {word}", reasons=reasons)


def word_candidates(sample: HeaderSample, byte: int, *, is_line: bool, taken: Collection[int]) -> list[Candidate[Word]]:
    """The readings of the word at a byte. Other words start at the bytes `taken`, and it cannot run into them."""
    against = {Word(byte, "int16"): ""}
    others = []
    long = Word(byte)
    if long.last_byte <= HEADER_BYTES and not any(byte < other <= long.last_byte for other in taken):
        against[long] = _against_int32(sample, byte, is_line)
        if not against[long]:
            against[Word(byte, "int16")] = _against_int16(sample, byte)
        others = [_float_candidate(sample, Word(byte, kind), is_line) for kind in FLOAT_TYPES]
        if is_line:
            others.append(_swapped_candidate(sample, byte))
    integers = []
    for word, objection in against.items():
        reasons = {"its values": Support.LOOSE} if word == _usual_word(byte) else {}
        integers.append(Candidate(word, f"byte {word}", against=objection, reasons=reasons))
    return integers + others


def whole_word(sample: HeaderSample, key: str, byte: int, stated: StatedWords, taken: Collection[int]) -> Word:
    """The word of "iline", "xline" or "offset" that starts at a byte."""
    if key in stated.types:
        return Word(byte, stated.types[key])
    return settle(
        word_candidates(sample, byte, is_line=key != "offset", taken=taken),
        source=sample.path,
        what=_CALLED[key],
        remedy=f"give its type, as in types={key}:int32",
        usual=_usual_word(byte),
        same=lambda first, second: np.array_equal(sample.values(first), sample.values(second)),
        needed=stated.names(key),
    )
