"""Decoding of text files, whichever editor saved them."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:400]
    for zeros, others, encoding in ((start[1::2], start[::2], "utf-16-le"), (start[::2], start[1::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) > 0 and 0 not in others:
            return encoding
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        # A stray byte does not make a legacy file of one whose other accents are valid UTF-8.
        text = raw.decode("utf-8", "replace")
        return "utf-8" if sum(not letter.isascii() for letter in text) > 2 * text.count("\ufffd") else "cp1252"
    return "utf-8"


def decode(raw: bytes) -> str:
    """Decode by byte-order mark, else as UTF-8, else as Windows-1252, with Unix line ends. Never fails."""
    text = raw.decode(_encoding(raw), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a\0")
