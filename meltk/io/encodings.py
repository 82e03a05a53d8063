"""Text in UTF-16 and UTF-32, as Windows programs save it."""

import codecs

_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def wide(data: bytes) -> str | None:
    """Return the encoding of a text that has two or four bytes a character, or else None."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:  # UTF-16 without its byte-order mark
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None
