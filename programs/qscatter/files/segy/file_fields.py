"""Fields of the binary file header, as the SEG-Y standard places them."""

import struct
from typing import Any, NamedTuple


class Field(NamedTuple):
    byte: int  # the first, counted from 1 at the start of the file
    kind: str  # in the notation of `struct`

    def read(self, header: bytes, order: str) -> Any:
        return struct.unpack_from(order + self.kind, header, self.byte - 1)[0]


INTERVAL = Field(3217, "H")  # microseconds
RECORDED_INTERVAL = Field(3219, "H")
SAMPLES = Field(3221, "H")
RECORDED_SAMPLES = Field(3223, "H")
FORMAT = Field(3225, "h")
FOLD = Field(3227, "h")
SORTING = Field(3229, "h")
MEASUREMENT_SYSTEM = Field(3255, "h")
METRES = 1
FEET = 2

# From revision 1.
REVISION = Field(3501, "H")
MAJOR_REVISION = Field(3501, "B")
MINOR_REVISION = Field(3502, "B")
FIXED_LENGTH = Field(3503, "H")
EXTENDED_TEXT_HEADERS = Field(3505, "h")
OPEN_ENDED = -1  # The extended text headers go on until one holds the closing stanza.

# From revision 2. Where they are not zero, the first two overrule their namesakes.
EXTENDED_SAMPLES = Field(3269, "I")
EXTENDED_INTERVAL = Field(3273, "d")
TRACE_EXTENSIONS_2_0 = Field(3507, "I")
TRACE_EXTENSIONS_2_1 = Field(3507, "H")  # Revision 2.1 gives the other two bytes to the survey type.
FIRST_TRACE = Field(3521, "Q")  # bytes before it
TRAILERS = Field(3529, "i")
