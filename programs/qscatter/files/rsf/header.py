"""What an RSF header says."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from qscatter.errors import QscatterError
from qscatter.signal.axes import Axis

END_OF_HEADER = b"\x0c\x0c\x04"
MOST_AXES = 9
SAMPLE_TYPES = {
    "float": "f4",
    "int": "i4",
    "short": "i2",
    "long": "i8",
    "double": "f8",
    "complex": "c8",
    "uchar": "u1",
    "byte": "u1",
    "char": "i1",
}


def header_number(keys: Mapping[str, str], key: str, default: float, name: str) -> float:
    text = keys.get(key, "")
    try:
        value = float(text) if text else default
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise QscatterError(f"{name} has {key}={text!r}, which is not a number")
    return value


def stated_header_axes(keys: Mapping[str, str], name: str) -> list[Axis]:
    """All nine axes, as the last value of each key gives them."""
    if not keys.get("n1"):
        raise QscatterError(f"{name} has no n1=, so it is not an RSF header; SEG-Y goes through sffromsegy first")
    axes = []
    for k in range(1, MOST_AXES + 1):
        count = header_number(keys, f"n{k}", 1, name)
        if count < 1 or count != int(count):
            raise QscatterError(f"{name} has n{k}={keys[f'n{k}']}, which is not a positive whole number")
        origin, step = header_number(keys, f"o{k}", 0.0, name), header_number(keys, f"d{k}", 1.0, name)
        axes.append(Axis(int(count), origin, step, keys.get(f"label{k}", ""), keys.get(f"unit{k}", "")))
    return axes


def trimmed_axes(axes: Sequence[Axis], keys: Mapping[str, str]) -> tuple[Axis, ...]:
    """The axes less any trailing ones that have one sample and no label."""
    kept = list(axes)
    while len(kept) > 1 and kept[-1].n == 1 and not (kept[-1].label and keys.get(f"n{len(kept)}")):
        kept.pop()
    return tuple(kept)


def header_axes(keys: Mapping[str, str], name: str) -> tuple[Axis, ...]:
    """The axes that a header's keys state, with no regard to its history."""
    return trimmed_axes(stated_header_axes(keys, name), keys)


def header_format(keys: Mapping[str, str], name: str) -> tuple[str, np.dtype]:
    """The form (native, xdr or ascii) and the type in which samples are stored."""
    stated = keys.get("data_format") or "native_float"
    form, _, kind = stated.lower().partition("_")
    if form not in ("native", "xdr", "ascii") or kind not in SAMPLE_TYPES:
        raise QscatterError(f"{name} has data_format={stated!r}; expected native, xdr or ascii, as in native_float")
    dtype = np.dtype((">" if form == "xdr" else "=") + SAMPLE_TYPES[kind])
    if "data_format" not in keys and header_number(keys, "esize", 4, name) != dtype.itemsize:
        raise QscatterError(f"{name} has esize={keys['esize']} and no data_format=: add one, such as native_short")
    return form, dtype
