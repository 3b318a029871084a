"""IBM floats, the commonest sample format of SEG-Y, as IEEE ones."""

import importlib
from contextlib import suppress
from functools import cache

import numpy as np

from qscatter.files.segy.layout import IBM
from qscatter.signal.axes import Array

# From the top of a word: a bit of sign, 7 of exponent and 24 of fraction.
FRACTION_BITS = 24
FRACTION_MASK = 0x00FFFFFF
LEADING_DIGIT_MASK = 0x00F00000  # the first hexadecimal digit of the fraction
EXPONENT_MASK = 0x7F
_EXPONENT_BIAS = 64

# -118.625 = -(0x76A000 / 2^24) 16^(0x42 - 64)
_KNOWN_WORD = 0xC276A000
_KNOWN_VALUE = -118.625


def by_segyio(words: Array) -> Array:
    """segyio's compiled conversion, which takes the bytes in big-endian order."""
    import segyio

    values: Array = segyio.tools.native(words.astype(">u4").view(np.float32), IBM, copy=False)
    return values


def by_definition(words: Array) -> Array:
    """value = (-1)^sign (fraction / 2^24) 16^(exponent - 64), as the SEG-Y standard gives it."""
    words = words.astype(np.uint32)
    fraction = (words & FRACTION_MASK).astype(np.float32)
    exponent = ((words >> FRACTION_BITS) & EXPONENT_MASK).astype(np.int32)
    with np.errstate(over="ignore", under="ignore"):  # IBM floats reach further both ways.
        magnitude = np.ldexp(fraction, 4 * (exponent - _EXPONENT_BIAS) - FRACTION_BITS)
    negative = words.view(np.int32) < 0
    return np.where(negative, -magnitude, magnitude)


@cache
def segyio_converts() -> bool:
    """Whether `segyio.tools.native` works, judged by a word of known value.

    That public function needs a private module, which segyio 1.9 imports only when it opens a file. This import is the
    one use of a private name, and a segyio that has no such module is judged in the same way.
    """
    with suppress(ImportError):
        importlib.import_module("segyio._segyio")
    try:
        return bool(by_segyio(np.array([_KNOWN_WORD], ">u4"))[0] == _KNOWN_VALUE)
    except (ImportError, AttributeError, TypeError, ValueError):
        return False


def ibm_to_ieee(words: Array) -> Array:
    """32-bit floats from unsigned 32-bit words of either byte order."""
    if words.size and segyio_converts():
        return by_segyio(words)
    return by_definition(words)
