"""The bytes of SEG-Y revision 1: big-endian, with IEEE floats."""

import struct
from collections.abc import Sequence

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.segy import file_fields as fields
from qscatter.files.segy.keys import COLUMN, WIDTHS, header_dtype
from qscatter.files.segy.layout import CARD_WIDTH, FILE_HEADER_BYTES, IEEE, TEXT_BYTES, plain_text
from qscatter.files.segy.sampling import LARGEST_UNSIGNED, SMALLEST_SIGNED, Sampling
from qscatter.signal.axes import Array

_CLOSING_CARDS = ("SEG Y REV1", "END TEXTUAL HEADER")  # The standard asks for these as cards 39 and 40.
FREE_CARDS = TEXT_BYTES // CARD_WIDTH - len(_CLOSING_CARDS)
_REVISION_1 = 0x0100
# The least and the greatest value of a field, by its width in bytes. Readers differ on whether two bytes have a sign.
_FIELD_RANGE = {2: (SMALLEST_SIGNED, LARGEST_UNSIGNED), 4: (-(2**31), 2**31 - 1)}


def _text_header(lines: Sequence[str]) -> bytes:
    """Forty numbered cards in EBCDIC."""
    blanks = [""] * FREE_CARDS
    cards = [*lines, *blanks][:FREE_CARDS] + list(_CLOSING_CARDS)
    text = "".join(f"C{number:2d} {card}"[:CARD_WIDTH].ljust(CARD_WIDTH) for number, card in enumerate(cards, 1))
    return plain_text(text).encode("cp037", "replace")


def file_header(sampling: Sampling, lines: Sequence[str], feet: bool) -> bytes:
    """The text header and the binary header."""
    header = bytearray(_text_header(lines).ljust(FILE_HEADER_BYTES, b"\0"))
    values = {
        fields.INTERVAL: sampling.interval,
        fields.RECORDED_INTERVAL: sampling.interval,
        fields.SAMPLES: sampling.samples,
        fields.RECORDED_SAMPLES: sampling.samples,
        fields.FORMAT: IEEE,
        fields.MEASUREMENT_SYSTEM: fields.FEET if feet else fields.METRES,
        fields.REVISION: _REVISION_1,
        fields.FIXED_LENGTH: 1,
    }
    for field, value in values.items():
        struct.pack_into(">" + field.kind, header, field.byte - 1, value)
    return bytes(header)


def trace_records(headers: Array, samples: Array) -> bytes:
    """Traces as they stand in the file, from arrays of (trace, field) and (trace, sample)."""
    records = np.empty(len(samples), [("header", header_dtype(">")), ("samples", ">f4", samples.shape[1:])])
    records["samples"] = samples
    lowest = headers.min(axis=0)
    highest = headers.max(axis=0)
    for key, column in COLUMN.items():
        least, greatest = _FIELD_RANGE[WIDTHS[key]]
        if lowest[column] < least or highest[column] > greatest:
            extreme = max(lowest[column], highest[column], key=abs)
            raise QscatterError(f"the header field {key} has {WIDTHS[key]} bytes and cannot hold {extreme}")
        records["header"][key] = headers[:, column]
    return records.tobytes()
