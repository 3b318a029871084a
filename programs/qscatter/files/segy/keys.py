"""The 91 fields of a SEG-Y trace header, in the order and under the names that `sfsegyread` gives them."""

from itertools import accumulate

import numpy as np

from qscatter.signal.axes import Array

# Runs of consecutive fields that share a width in bytes, from the SEG-Y revision 1 standard.
_RUNS = (
    (4, "tracl tracr fldr tracf ep cdp cdpt"),
    (2, "trid nvs nhs duse"),
    (4, "offset gelev selev sdepth gdel sdel swdep gwdep"),
    (2, "scalel scalco"),
    (4, "sx sy gx gy"),
    (2, "counit wevel swevel sut gut sstat gstat tstat laga lagb delrt muts mute ns dt gain igc igi corr"),
    (2, "sfs sfe slen styp stas stae tatyp afilf afils nofilf nofils lcf hcf lcs hcs"),
    (2, "year day hour minute sec timbas trwf grnors grnofr grnlof gaps otrav"),
    (4, "cdpx cdpy iline xline shnum"),
    (2, "shsca tval"),
    (4, "tconst4"),
    (2, "tconst2 tunits device tscalar stype"),
    (4, "sendir"),
    (2, "unknown"),
    (4, "smeas4"),
    (2, "smeas2 smeasu"),
    (4, "unass1 unass2"),
)
WIDTHS = {name: width for width, names in _RUNS for name in names.split()}
COLUMN = {name: index for index, name in enumerate(WIDTHS)}
FIRST_BYTE = dict(zip(WIDTHS, accumulate(WIDTHS.values(), initial=1), strict=False))  # counted from 1
HEADER_BYTES = 240

# Values of the trace identification code, trid.
LIVE_TRACE = 1
DEAD_TRACE = 2
DEPTH_TRACE = 25  # from revision 2
SU_DEPTH_TRACE = 130
# Values of the coordinate unit, counit: a length; or seconds of arc, degrees, and degrees with minutes and seconds.
LENGTH_COORDINATES = 1
ANGLE_COORDINATES = (2, 3, 4)

# Bytes 95 to 114 hold times in milliseconds, to which the scalar at byte 215 applies.
TIME_FIELDS = ("sut", "gut", "sstat", "gstat", "tstat", "laga", "lagb", "delrt", "muts", "mute")
_TIME_SCALARS = (1, 10, 100, 1000, 10000)
# Bytes 41 to 68 hold elevations and depths, to which the scalar at byte 69 applies.
ELEVATION_FIELDS = ("gelev", "selev", "sdepth", "gdel", "sdel", "swdep", "gwdep")
_COORDINATE_FIELDS = ("sx", "sy", "gx", "gy", "cdpx", "cdpy")
_UNSIGNED_FIELDS = ("ns", "dt")


def header_dtype(order: str) -> np.dtype:
    """A trace header as a record, in the byte order ">" or "<"."""
    fields = []
    for name, width in WIDTHS.items():
        kind = "u" if name in _UNSIGNED_FIELDS else "i"
        fields.append((name, f"{order}{kind}{width}"))
    return np.dtype(fields)


def header_table(records: Array, order: str) -> Array:
    """Rows of the 91 fields, as they are stored, from rows of bytes that start with a trace header."""
    from numpy.lib.recfunctions import structured_to_unstructured  # It brings in the slow numpy.ma.

    raw = np.ascontiguousarray(records[:, :HEADER_BYTES])
    table: Array = structured_to_unstructured(raw.view(header_dtype(order)).ravel(), np.int32)
    return table


def field_at(byte: int) -> str | None:
    """The name of the field that starts at a byte, counted from 1."""
    return next((name for name, first in FIRST_BYTE.items() if first == byte), None)


def apply_scalar(values: Array, scalar: Array) -> Array:
    """SEG-Y scalars multiply when positive and divide when negative; zero stands for one."""
    scalar = np.where(scalar == 0, 1.0, scalar)
    return np.where(scalar > 0, values * scalar, values / -scalar)


def time_scalars(headers: Array) -> Array:
    """Each row's scalar of times. A value that the standard does not allow counts as one."""
    stated = headers[:, COLUMN["tscalar"]]
    return np.where(np.isin(np.abs(stated), _TIME_SCALARS), stated, 1)


def scaled_column(headers: Array, name: str) -> Array:
    """A coordinate, elevation or depth from rows of trace headers, with each row's own scalar applied."""
    scalar = "scalco" if name in _COORDINATE_FIELDS else "scalel"
    return apply_scalar(headers[:, COLUMN[name]].astype(float), headers[:, COLUMN[scalar]].astype(float))
