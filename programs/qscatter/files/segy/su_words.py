"""Seismic Unix keeps floats of its own from byte 181 on, where SEG-Y has coordinates and line numbers."""

import math
from typing import NamedTuple

import numpy as np

from qscatter.files.segy.keys import FIRST_BYTE
from qscatter.files.segy.words import HeaderSample, Word
from qscatter.signal.axes import Array

D1 = Word(181, "ieee")  # the sample interval
F1 = Word(185, "ieee")  # the time or depth of the first sample
_FLOAT_RANGE = (1e-7, 1e8)  # The bits of line numbers, and of most coordinates, make far smaller floats.
_SAME_INTERVAL = 1e-3  # relative
# The SEG-Y fields that lie where SU has d1 and f1, d2 and f2, and ungpow and unscale.
_SAMPLING_FIELDS = ("cdpx", "cdpy")
_SPACING_FIELDS = ("iline", "xline")
_SCALING_FIELDS = ("shnum", "shsca", "tval")
_SCALING_BYTES = (197, 201)


class SuWords(NamedTuple):
    fields: tuple[str, ...] = ()  # of SEG-Y, whose bytes hold SU's words
    d1: float = 0.0  # in s or in the unit of depth


def _hold_floats(sample: HeaderSample, *first_bytes: int) -> bool:
    used = [sample.values(Word(byte, "ieee"))[sample.values(Word(byte)) != 0] for byte in first_bytes]
    sizes = np.abs(np.concatenate(used))
    least, most = _FLOAT_RANGE
    return bool(len(sizes) and least <= sizes.min() and sizes.max() <= most)


def as_decimals(values: Array) -> Array:
    """The shortest decimals that four-byte floats stand for: 0.004, and not 0.00400000019."""
    return values.astype(np.float32).astype(str).astype(float)


def su_words(sample: HeaderSample) -> SuWords:
    """A file that was converted from SEG-Y keeps that format's integers; one converted from SU may keep SU's floats."""
    has_sampling = _hold_floats(sample, D1.byte, F1.byte)
    has_sampling &= not np.ptp(sample.values(D1))
    d1 = float(as_decimals(sample.values(D1)[:1])[0]) if has_sampling else 0.0
    repeats_interval = d1 > 0 and math.isclose(d1 * 1e6, sample.layout.interval, rel_tol=_SAME_INTERVAL)
    if not sample.layout.is_su and not repeats_interval:
        return SuWords()
    fields: tuple[str, ...] = ()
    if has_sampling:
        fields += _SAMPLING_FIELDS
    if _hold_floats(sample, *(FIRST_BYTE[key] for key in _SPACING_FIELDS)):
        fields += _SPACING_FIELDS
    if _hold_floats(sample, *_SCALING_BYTES):
        fields += _SCALING_FIELDS
    return SuWords(fields, d1)
