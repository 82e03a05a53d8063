"""Text in UTF-16, UTF-32 and the older code pages, as programs save it."""

import codecs
import contextlib

_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LEGACY = [  # the commonest first
    "cp1252", "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1250", "cp1254", "cp1253",
    "cp1255", "cp1256", "cp1257", "cp874", "euc_jp", "koi8_r", "iso8859_2", "mac_roman", "cp850",
]  # fmt: skip


def wide(data: bytes) -> str | None:
    """Return the encoding of a text that has two or four bytes a character, or else None."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:  # UTF-16 without its byte-order mark
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None


def decoded(data: bytes) -> str:
    """Return a text in any encoding."""
    return data.decode(of(data), errors="replace")


def of(data: bytes) -> str:
    if encoding := wide(data):
        return encoding
    with contextlib.suppress(UnicodeDecodeError):
        data.decode()
        return "utf-8-sig"
    from charset_normalizer import from_bytes

    matches = from_bytes(data, cp_isolation=_LEGACY, preemptive_behaviour=False)
    if (best := matches.best()) is None:
        return _LEGACY[0]
    # A short text often fits several code pages about as well, and then the commonest is likeliest.
    alike = [
        m for m in matches if m.chaos <= best.chaos + 0.02 and m.coherence >= best.coherence - 0.1
    ]
    return min((name for m in alike for name in m.could_be_from_charset), key=_LEGACY.index)
