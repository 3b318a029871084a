"""Decoding of text files, whichever editor saved them."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PROBE_BYTES = 400
_ZERO_SHARE = 0.8  # Western text in UTF-16 has a zero as the high byte of more than this share of its letters.
_END_OF_FILE = "\x1a\0"  # DOS's mark, and padding


def _looks_like_utf16(high_bytes: bytes, low_bytes: bytes) -> bool:
    return high_bytes.count(0) > _ZERO_SHARE * len(high_bytes) and 0 not in low_bytes


def _looks_like_utf8(raw: bytes) -> bool:
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        # A stray byte does not make a legacy file of one whose other accents are valid UTF-8.
        text = raw.decode("utf-8", "replace")
        invalid = text.count("\N{REPLACEMENT CHARACTER}")
        valid_accents = sum(not letter.isascii() for letter in text) - invalid
        return valid_accents > invalid
    return True


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even_bytes = raw[0:_PROBE_BYTES:2]
    odd_bytes = raw[1:_PROBE_BYTES:2]
    if _looks_like_utf16(high_bytes=odd_bytes, low_bytes=even_bytes):
        return "utf-16-le"
    if _looks_like_utf16(high_bytes=even_bytes, low_bytes=odd_bytes):
        return "utf-16-be"
    return "utf-8" if _looks_like_utf8(raw) else "cp1252"


def decode(raw: bytes) -> str:
    """Decode by byte-order mark, else as UTF-8, else as Windows-1252, with Unix line ends. Never fails."""
    text = raw.decode(_encoding(raw), errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Files that were joined have byte-order marks in the middle.
    return text.replace("\ufeff", "").rstrip(_END_OF_FILE)
