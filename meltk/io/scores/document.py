"""The XML tree of a MusicXML file: compressed or plain, and in any encoding."""

import io
import re
import zipfile
import zlib
from typing import TYPE_CHECKING

from meltk.errors import MeltkError
from meltk.io import encodings, limits

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_SIZE = "MB of MusicXML"
_SCORE_NAME = re.compile(r"(?!META-INF|__MACOSX)[^[]*\.(music)?xml", re.IGNORECASE)
_LEGACY_ENCODING = re.compile(
    rb"""encoding=["']((?:iso|windows|cp|shift|euc|gb|big|koi|mac)[\w-]*)""", re.IGNORECASE
)
_ILLEGAL = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufeff]")


def is_compressed(head: bytes) -> bool:
    """Tell a zip archive from a bundle, whose first member is an array."""
    first = head[30 : 30 + int.from_bytes(head[26:28], "little")]
    return head.startswith(b"PK\3\4") and not first.endswith(b".npy")


def is_xml(data: bytes) -> bool:
    start = data[:1024].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")
    return start.startswith((b"<?xml", b"<!", b"<score"))


def parse(data: bytes, name: str) -> "Element":
    root = _tree(_unpacked(data, name) if is_compressed(data) else data, name)
    if root.tag not in ("score-partwise", "score-timewise"):
        raise MeltkError(f"{name} is XML, but no MusicXML score; export one from its program")
    return root


def _unpacked(data: bytes, name: str) -> bytes:
    def member(path: str) -> bytes:
        info = archive.getinfo(path)
        limits.check(name, _SIZE, info.file_size / limits.MB)
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise NotImplementedError  # zipfile unpacks the others without a bound
        with archive.open(info) as file:
            return file.read(info.file_size)

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names, listed = archive.namelist(), []
            if (container := "META-INF/container.xml") in names:
                rootfiles = _tree(member(container), name).iterfind(".//{*}rootfile")
                listed = [element.get("full-path", "") for element in rootfiles]
            # A name in another alphabet may be stored in an unstated encoding, and so not match.
            others = list(filter(_SCORE_NAME.fullmatch, names))
            if paths := [path for path in listed[:1] if path in names] + others:
                return member(paths[0])
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError):
        raise MeltkError(f"{name} is an archive that is cut short, damaged or locked") from None
    raise MeltkError(f"{name} is an archive, but neither a meltk bundle nor compressed MusicXML")


def _tree(data: bytes, name: str) -> "Element":
    from xml.etree import ElementTree

    limits.check(name, _SIZE, len(data) / limits.MB)
    text = re.sub(r"\A\s*<\?xml[^>]*>", "", _ILLEGAL.sub("", _decoded(data)))
    limits.check(name, "XML elements", text.count("<") - text.count("</"))
    if "<!ENTITY" in text or "<!ATTLIST" in text:
        raise MeltkError(
            f"{name} declares XML entities or attributes, which MusicXML has no use for"
        )
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise MeltkError(
            f"{name}, line {error.position[0]}: the XML is cut short or damaged"
        ) from None
    level, depth = [root], 0
    while level:
        limits.check(name, "levels of nesting", depth := depth + 1)
        level = [child for element in level for child in element]
    return root


def _decoded(data: bytes) -> str:
    """Trust the bytes before the declaration, which editors leave as it was."""
    if encoding := encodings.wide(data):
        return data.decode(encoding, "replace")
    declared = _LEGACY_ENCODING.search(data[:200])
    try:
        return data.decode()
    except UnicodeDecodeError:
        try:
            return data.decode(declared[1].decode() if declared else "cp1252", "replace")
        except LookupError:
            return data.decode("cp1252", "replace")
