"""Decoding of text files, whichever editor saved them."""

import codecs
import re

from qscatter.errors import QscatterError, warn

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
# What other scripts look like in Windows-1252: runs of accents, or signs that are no letters within a word.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{3,}|(?<![A-Za-z])[^\x00-\x7f\xa0]{2}(?![A-Za-z])|\ufffd|[A-Za-z][\xa3\xa5\xb3\xb9\xbf\u0178][a-z]"
)


def _looks_like_utf16(high_bytes: bytes, low_bytes: bytes) -> bool:
    return high_bytes.count(0) > _ZERO_SHARE * len(high_bytes) and 0 not in low_bytes


def _looks_like_utf8(raw: bytes) -> bool:
    if raw.isascii():
        return True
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


def _tidied(text: str) -> str:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Files that were joined have byte-order marks in the middle.
    return text.replace("\ufeff", "").rstrip(_END_OF_FILE)


def decode(raw: bytes) -> str:
    """Decode by byte-order mark, else as UTF-8, else as Windows-1252, with Unix line ends. Never fails."""
    return _tidied(raw.decode(_encoding(raw), errors="replace"))


def decode_table(raw: bytes, source: str, encoding: str | None = None) -> str:
    """Decode in a stated code page, or as `decode` does, with a warning if the result is not Western text."""
    if encoding:
        try:
            return _tidied(raw.decode(encoding))
        except LookupError:
            raise QscatterError(f"encoding={encoding} is not known: give one such as cp1251, gbk or cp932") from None
        except UnicodeError:
            raise QscatterError(f"{source} is not written in {encoding}: give another encoding=") from None
    found = _encoding(raw)
    text = _tidied(raw.decode(found, errors="replace"))
    if found == "cp1252" and (garbled := _NOT_WESTERN.search(text)):
        warn(
            f"{source} is neither Unicode nor Western text, so names such as {garbled[0][:20]!r} are garbled: "
            "save it as UTF-8, or give its code page to sffromtable, as in encoding=cp1251"
        )
    elif (place := text.find("\N{REPLACEMENT CHARACTER}")) >= 0:
        line = text.count("\n", 0, place) + 1
        warn(f"{source} line {line} has a byte that is not {found}, so a letter of it is lost")
    return text
