"""What the decoders do not tell: where joined files meet, and whether each part is whole."""

import io
import os
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

Bytes = Any  # a memory map of the file


class Link(NamedTuple):
    """A stretch of the file that decodes by itself."""

    start: int
    end: int
    kind: str  # pcm, flac, mpeg, ogg, or other
    missing: int = 0  # bytes by which it falls short of what its header promises
    damaged: bool = False
    samples_from: int = 0  # where the samples start, if the header's length is wrong
    counted: bool = False  # an MP3 whose header gives its true length


class ByteRange(io.RawIOBase):
    """A stretch of a file, as a file of its own."""

    def __init__(self, file: BinaryIO, start: int, end: int) -> None:
        self.descriptor, self.start, self.size, self.position = file.fileno(), start, end - start, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self.position = min(max((0, self.position, self.size)[whence] + offset, 0), 2**62)
        return self.position

    def readinto(self, buffer: Any) -> int:
        os.lseek(self.descriptor, self.start + min(self.position, self.size), os.SEEK_SET)
        data = os.read(self.descriptor, max(min(len(buffer), self.size - self.position), 0))
        buffer[: len(data)] = data
        self.position += len(data)
        return len(data)


class _Chunks(NamedTuple):
    """How a container lays out its chunks."""

    first: int  # the offset of the first
    header: str  # the struct of a chunk's name and length
    samples: bytes  # the name of the one that holds the samples
    preamble: int = 0  # bytes in that one before them
    align: int = 2
    inclusive: bool = False  # whether a length counts the chunk's header


_WAVE = _Chunks(first=12, header="<4sI", samples=b"data")
_CHUNKED = {
    rb"(RIFF|RF64|BW64)....WAVE": _WAVE,
    rb"RIFX....WAVE": _WAVE._replace(header=">4sI"),
    rb"FORM....AIF": _Chunks(first=12, header=">4sI", samples=b"SSND", preamble=8),
    rb"riff\x2e\x91": _Chunks(first=40, header="<4s12xQ", samples=b"data", align=8, inclusive=True),
    rb"caff": _Chunks(first=8, header=">4sQ", samples=b"data", preamble=4, align=1),
}
_NEXT_PCM = re.compile(b"|".join(_CHUNKED) + rb"|\.snd\0\0", re.DOTALL)
_CHUNK_OR_TAG = re.compile(rb"\0{0,7}([A-Za-z][\w ]{3}...\0|ID3|TAG|APETAGEX)", re.DOTALL)
_ID3 = re.compile(rb"ID3[\2-\4]\0[\0\x10\x40\x50\x80\x90\xc0\xd0][\0-\x7f]{4}")
_XING = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb].{2,4}\0{7,32}(Xing|Info|VBRI)", re.DOTALL)
_FLAC = re.compile(rb"fLaC[\0\x80]\0\0\x22")
_ASF_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def links(data: Bytes) -> Iterator[Link]:
    """Yield the streams that follow each other in a file; most files have one."""
    start = 0
    while start < len(data):
        first = start == 0
        while _ID3.match(data, start):
            size = sum(byte << 7 * (3 - i) for i, byte in enumerate(data[start + 6 : start + 10]))
            start += 10 + size + 10 * bool(data[start + 5] & 0x10)
        if start >= len(data):
            if first:
                yield Link(0, 0, "other", missing=start - len(data) + 1)
            return
        link, start = _link(data, start)
        yield link


def _link(data: Bytes, start: int) -> tuple[Link, int]:
    """Return the stream at `start`, and where the next one begins."""
    head, size = data[start : start + 12], len(data)
    for magic, layout in _CHUNKED.items():
        if re.match(magic, head, re.DOTALL):
            try:
                return _pcm(data, start, *_samples_chunk(data, start, layout), layout.preamble)
            except (struct.error, OverflowError):
                return Link(start, size, "pcm", damaged=True), size
    if head.startswith(b".snd") and len(head) == 12:
        offset, length = struct.unpack(">4xII", head)
        return _pcm(data, start, start + offset, length, 0)
    if head.startswith(b"OggS"):
        return _ogg(data, start)
    if head.startswith(b"fLaC"):
        end = later.start() if (later := _FLAC.search(data, start + 4)) else size
        tag = _ID3.search(data, max(start, end - 2**22), end)
        return Link(start, _before_tags(data, tag.start() if tag else end), "flac"), end
    if re.match(rb"\0*\xff[\xe0-\xff]", data[start : start + 4096]) or start:
        end = later.start() if (later := _ID3.search(data, start)) else size
        end = later.start() if (later := _XING.search(data, start + 64, end)) else end
        counted = bool(_XING.match(data, start))
        return Link(start, _before_tags(data, end), "mpeg", counted=counted), end
    promised = 0
    if head.startswith(b"RIFF") and head[8:] == b"AVI ":
        promised = 8 + int.from_bytes(head[4:8], "little") % 0xFFFFFFFF
    elif head.startswith(b"0&\xb2u") and (at := data.find(_ASF_PROPERTIES, 0, 2**20)) > 0:
        promised = int.from_bytes(data[at + 40 : at + 48], "little")
    return Link(start, size, "other", missing=max(promised - size, 0)), size


def _samples_chunk(data: Bytes, start: int, layout: _Chunks) -> tuple[int, int]:
    """Return the offset and the length of the chunk that holds the samples."""
    offset, header, wide = start + layout.first, struct.calcsize(layout.header), None
    while True:
        name, length = struct.unpack_from(layout.header, data, offset)
        offset, length = offset + header, max(length - header * layout.inclusive, 0)
        if name == layout.samples:
            return offset, length if wide is None else wide
        if name == b"ds64":
            (wide,) = struct.unpack_from("<Q", data, offset + 8)
        offset += length + -length % layout.align


def _pcm(data: Bytes, start: int, offset: int, length: int, preamble: int) -> tuple[Link, int]:
    size, end = len(data), offset + length
    # Programs that cannot seek back leave 0, or a value at or just under 2^31, 2^32 or 2^63.
    unknown = length <= preamble or length >= 2**62 or 0x7F000000 <= length % 2**31 <= 2**31
    unknown = (unknown or length == 2**31) and (length < 2**32 or length >= 2**62)
    if end > size and not unknown:
        return Link(start, size, "pcm", missing=end - size), size
    if end <= size:
        if joined := _NEXT_PCM.search(data, end, end + 2**20):
            return Link(start, joined.start(), "pcm"), joined.start()
        if size - end < 16 or _CHUNK_OR_TAG.match(data[end : end + 16]):
            return Link(start, size, "pcm"), size
    # The header is wrong, as when a recorder stops without closing its file.
    return Link(start, _before_tags(data, size), "pcm", samples_from=offset + preamble), size


def _ogg(data: Bytes, start: int) -> tuple[Link, int]:
    """Walk the pages up to the next stream of a chain. Each has a checksum, and the last a mark."""
    offset, ended, damaged, begun = start, False, False, False
    numbers: dict[bytes, int] = {}
    while (found := data.find(b"OggS\0", offset)) >= 0 and len(data) > found + 27:
        segments = data[found + 27 : found + 27 + data[found + 26]]
        page = data[found : found + 27 + len(segments) + sum(segments)]
        if not _has_its_checksum(page):
            damaged, ended, offset = damaged or found + len(page) < len(data), False, found + 1
            continue
        if page[5] & 2 and begun:  # the first page of the next stream
            damaged |= found > offset and not ended
            return Link(start, found, "ogg", damaged=damaged), found
        serial, number = page[14:18], int.from_bytes(page[18:22], "little")
        # A recording of a broadcast skips from the headers to the middle, and loses nothing.
        damaged |= number != numbers.get(serial, number - 1) + 1 and numbers[serial] > 3
        numbers[serial], begun, ended = number, not page[5] & 2, bool(page[5] & 4)
        offset = found + len(page)
    end = offset if ended else len(data)
    return Link(start, end, "ogg", missing=int(not ended), damaged=damaged), len(data)


def _has_its_checksum(page: bytes) -> bool:
    # Ogg's CRC is zlib's with the bits in the other order, and no inversion.
    blank = (page[:22] + bytes(4) + page[26:]).translate(_REVERSED)
    crc = zlib.crc32(blank, 0xFFFFFFFF) ^ 0xFFFFFFFF
    return crc.to_bytes(4, "big").translate(_REVERSED) == page[22:26]


def _before_tags(data: Bytes, end: int) -> int:
    """Return where the ID3v1, APE and Lyrics3 tags that close a stream begin."""
    while end > 128:
        if data[end - 32 : end - 24] == b"APETAGEX":
            size, flags = struct.unpack_from("<I4xI", data, end - 20)
            length = size + 32 * (flags >> 31)
        elif data[end - 128 : end - 125] == b"TAG":
            length = 128
        elif lyrics := re.fullmatch(rb"(\d{6})LYRICS200", data[end - 15 : end]):
            length = int(lyrics[1]) + 15
        else:
            break
        if not 0 < length < end:
            break
        end -= length
    return end
