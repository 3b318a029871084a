"""IBM floats, the commonest sample format of SEG-Y, as IEEE ones.

The SEG-Y standard defines value = (-1)^sign (fraction / 2^24) 16^(exponent - 64). segyio's conversion is not used:
it needs a private module, and version 1.9 misreads a fraction that starts with a zero digit, as in 0x40000000 for 0.
"""

import numpy as np

from qscatter.signal.axes import Array

# From the top of a word: a bit of sign, 7 of exponent and 24 of fraction.
SIGN_MASK = 0x80000000
EXPONENT_MASK = 0x7F000000
FRACTION_MASK = 0x00FFFFFF
LEADING_DIGIT_MASK = 0x00F00000  # the first hexadecimal digit of the fraction

_FRACTION_SCALE = np.float32(2.0**-26)
_CACHED_SAMPLES = 1 << 15  # So many at a time stay in the processor's cache through all the steps.


def _convert(words: Array) -> Array:
    # Read as an IEEE float, the exponent's bits alone are power = 2^(2 exponent - 127). So
    #     |value| = fraction 2^(4 exponent - 280) = fraction 2^-26 power^2,
    # and multiplying by powers of two is exact.
    power = (words & EXPONENT_MASK).view(np.float32)
    values = (words & FRACTION_MASK).view(np.int32).astype(np.float32)
    values *= _FRACTION_SCALE
    values *= power
    values *= power
    values[np.isinf(values)] = np.nan
    # Both formats keep the sign in the top bit.
    bits = values.view(np.uint32)
    bits |= words & SIGN_MASK
    return values


def ibm_to_ieee(words: Array) -> Array:
    """32-bit floats from unsigned words of either byte order, as (trace, sample). Those too large become NaN."""
    values = np.empty(words.shape, np.float32)
    step = max(1, _CACHED_SAMPLES // words.shape[1])
    with np.errstate(over="ignore", under="ignore"):  # IBM floats reach further both ways.
        for first in range(0, len(words), step):
            traces = slice(first, first + step)
            values[traces] = _convert(words[traces].astype(np.uint32))
    return values
