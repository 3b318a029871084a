"""SEG-Y and SU files put together byte by byte, with no help from the code under test."""

import math
import struct
from pathlib import Path

import numpy as np

PLACES = [(inline, crossline) for inline in range(101, 105) for crossline in range(201, 206)]
SAMPLES = 10
KINDS = {"int16": "h", "uint16": "H", "int32": "i", "ieee": "f", "double": "d"}


def ibm(value):
    """The bits of a normalised IBM float, from its definition."""
    if not value:
        return 0
    exponent = math.floor(math.log2(abs(value)) / 4) + 1
    return (value < 0) << 31 | (exponent + 64) << 24 | int(abs(value) / 16**exponent * 2**24)


def put(raw, byte, value, order):
    """`value` is a four-byte integer, or (type, number)."""
    kind, number = value if isinstance(value, tuple) else ("int32", value)
    if kind == "ibm":
        struct.pack_into(order + "I", raw, byte - 1, ibm(number))
    elif kind == "swapped":
        put(raw, byte, number, "<" if order == ">" else ">")
    else:
        struct.pack_into(order + KINDS[kind], raw, byte - 1, number if kind in ("ieee", "double") else round(number))


def position(inline, crossline):
    """Bins of 10 by 20 m, turned by 37 degrees."""
    return 480000 + 8 * (crossline - 201) - 12 * (inline - 101), 6200000 + 6 * (crossline - 201) + 16 * (inline - 101)


def lines_at(inline_byte=189, crossline_byte=193, kind="int32"):
    return lambda inline, crossline: {inline_byte: (kind, inline), crossline_byte: (kind, crossline)}


def positions_at(byte=181, kind="int32", factor=1, scalar=1):
    def words(inline, crossline):
        x, y = position(inline, crossline)
        return {byte: (kind, factor * x), byte + 4: (kind, factor * y), 71: ("int16", scalar)}

    return words


def running_cdp(inline, crossline):
    return {21: 5 * (inline - 101) + crossline - 200}


def tape(path, *words, places=PLACES, text=(), binary=(), order=">", interval=2000, extension=0, tail=b""):
    """Every sample is 1000 inline + crossline. Each of `words` is {byte: value}, or gives that for a place."""
    head = bytearray("".join(f"C{n:2} {card}".ljust(80) for n, card in enumerate(text, 1)).ljust(3200), "cp037")
    head += bytes(400)
    for byte, value in {3217: interval, 3221: SAMPLES, 3225: 5, **dict(binary)}.items():
        put(head, byte, ("int16", value), order)
    parts = [] if str(path).endswith(".su") else [head]
    for place in places:
        header = bytearray(240 + extension)
        fields = {115: ("int16", SAMPLES), 117: ("int16", interval)}
        for more in words:
            fields |= more(*place) if callable(more) else more
        for byte, value in fields.items():
            put(header, byte, value, order)
        parts += [header, np.full(SAMPLES, 1000 * place[0] + place[1], order + "f4").tobytes()]
    Path(path).write_bytes(b"".join(parts) + tail)
    return str(path)
