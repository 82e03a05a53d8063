"""What libsndfile lets pass: files that are cut short, and streams that do not know their length.

`repair` returns the bytes to put in front of the file and the offset from which the file follows.
"""

import os
import struct
from typing import BinaryIO

from meltk.errors import MeltkError

Repair = tuple[bytes, int] | None

_MP3_KILOBITS = (
    (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160, 0),  # MPEG 2 and 2.5
    (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 0),  # MPEG 1
)
_MP3_DELAY = 576  # samples that encoders put before the audio


def cut_short(name: str) -> MeltkError:
    return MeltkError(f"{name} is cut short or damaged; copy or download it again")


def foreign_kind(head: bytes) -> str | None:
    """Name a container that only ffmpeg reads."""
    if head[4:8] in (b"ftyp", b"moov", b"mdat", b"wide"):
        return "M4A, MP4 or MOV"
    if head.startswith(b"RIFF") and head[8:12] == b"AVI ":
        return "AVI"
    kinds = {b"\x1aE\xdf\xa3": "WebM or Matroska", b"0&\xb2u": "WMA or WMV", b"FLV": "FLV"}
    kinds |= {b"\xff\xf1": "AAC", b"\xff\xf9": "AAC", b"#!AMR": "AMR", b"\0\0\1\xba": "MPEG video"}
    return next((kind for magic, kind in kinds.items() if head.startswith(magic)), None)


def repair(file: BinaryIO, name: str) -> Repair:
    """Check that the file is whole, and give a stream the length that its header lacks."""
    size = file.seek(0, os.SEEK_END)
    head = _read(file, 0, 12)
    try:
        if head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:] == b"WAVE":
            return _chunks(file, size, name, "<", b"data")
        if head[:4] == b"FORM" and head[8:11] == b"AIF":
            return _chunks(file, size, name, ">", b"SSND")
    except struct.error:
        raise cut_short(name) from None
    if head[:4] == b"OggS":
        _check_ogg(file, size, name)
    elif head[:3] == b"ID3" or _mp3_frame_size(head):
        return _mp3(_read(file, 0, size), name)
    return None


def _read(file: BinaryIO, offset: int, count: int) -> bytes:
    file.seek(offset)
    return file.read(count)


def _chunks(file: BinaryIO, size: int, name: str, order: str, wanted: bytes) -> Repair:
    """Walk a WAV or AIFF file to its samples."""
    offset, wide_at = 12, 0
    while True:
        tag, length = struct.unpack(f"{order}4sI", _read(file, offset, 8))
        offset += 8
        if tag == wanted:
            break
        wide_at = offset + 8 if tag == b"ds64" else wide_at
        offset += length + length % 2
    # Programs that cannot seek back leave 0, or a value at or just below 2^31 or 2^32.
    unknown = length in (0, 0xFFFFFFFF) or 0x7F000000 <= length <= 0x80000000
    if wide_at:
        (length,) = struct.unpack("<Q", _read(file, wide_at, 8))
        unknown = length in (0, 2**64 - 1)
    available = size - offset
    if length > available and not unknown:
        raise cut_short(name)
    if 0 < length <= available:
        return None
    header = bytearray(_read(file, 0, offset))
    if wide_at:
        struct.pack_into("<QQ", header, wide_at - 8, size - 8, available)
    else:
        struct.pack_into(f"{order}I", header, 4, min(size - 8, 0xFFFFFFFF))
        struct.pack_into(f"{order}I", header, offset - 4, min(available, 0xFFFFFFFF))
    return bytes(header), offset


def _check_ogg(file: BinaryIO, size: int, name: str) -> None:
    """The last page must be whole, and must end its stream."""
    offset, ended = 0, False
    while (page := _read(file, offset, 282)).startswith(b"OggS") and len(page) > 27:
        offset += 27 + page[26] + sum(page[27 : 27 + page[26]])
        ended = bool(page[5] & 4)
    if offset > size or not ended:
        raise cut_short(name)


def _mp3_frame_size(header: bytes) -> int:
    """Return the bytes in the Layer III frame that starts so, or 0 if none does."""
    if len(header) < 4 or header[0] != 0xFF or header[1] & 0xE6 != 0xE2:
        return 0
    version, rate_index = header[1] >> 3 & 3, header[2] >> 2 & 3
    kilobits = _MP3_KILOBITS[version == 3][header[2] >> 4]
    if version == 1 or rate_index == 3 or not kilobits:
        return 0
    rate = (44100, 48000, 32000)[rate_index] >> (2, 0, 1, 0)[version]
    return (144000 if version == 3 else 72000) * kilobits // rate + (header[2] >> 1 & 1)


def _mp3(data: bytes, name: str) -> Repair:
    """Count the frames. Without the count in a header, the decoder guesses and stops early."""
    start = 0
    while data[start : start + 3] == b"ID3" and len(data) >= start + 10:
        tag = sum(byte << 7 * (3 - i) for i, byte in enumerate(data[start + 6 : start + 10]))
        start += 10 + tag + 10 * bool(data[start + 5] & 0x10)
    if start >= len(data):
        raise cut_short(name)
    start = len(data) - len(data[start:].lstrip(b"\0"))
    first = data[start : start + 4]
    if not _mp3_frame_size(first):
        return b"", start
    offset, frames = start, 0
    while 0 <= offset < len(data):
        if length := _mp3_frame_size(data[offset : offset + 4]):
            offset, frames = offset + length, frames + 1
        else:
            offset = _next_mp3_frame(data, offset)
    mono = first[3] >> 6 == 3
    side = 4 + ((17 if mono else 32) if first[1] & 8 else (9 if mono else 17))
    info = data[start + side : start + side + 12]
    described = info[:4] in (b"Xing", b"Info") and len(info) == 12
    promised = int.from_bytes(info[8:]) if described and info[7] & 1 else 0
    if offset > len(data) or promised > frames:
        raise cut_short(name)
    if promised >= frames - 2 > 0:
        return None
    header = bytes([0xFF, first[1] | 1, 0xE0 | first[2] & 0x0C, first[3]])
    encoder = b"LAME3.100".ljust(21, b"\0") + (_MP3_DELAY << 12).to_bytes(3)
    frame = (
        header.ljust(side, b"\0") + b"Xing" + struct.pack(">II", 1, frames - described) + encoder
    )
    return frame.ljust(_mp3_frame_size(header), b"\0"), start + described * _mp3_frame_size(first)


def _next_mp3_frame(data: bytes, offset: int) -> int:
    """Skip a tag or junk: return where three frames in a row begin, or -1."""
    while (offset := data.find(b"\xff", offset + 1)) >= 0:
        after = offset
        for _ in range(3):
            length = _mp3_frame_size(data[after : after + 4])
            after += length
        if length:
            break
    return offset
