"""The events of a Standard MIDI File. Like a player, this skips whatever it does not know."""

import struct
from dataclasses import dataclass, field

from meltk.errors import MeltkError
from meltk.io import limits

NOTE_OFF, NOTE_ON, CONTROL, PROGRAM, PRESSURE, BEND = 0x80, 0x90, 0xB0, 0xC0, 0xD0, 0xE0
TEXT, TRACK_NAME, INSTRUMENT, LYRIC, END, TEMPO, TIME, KEY = 1, 3, 4, 5, 0x2F, 0x51, 0x58, 0x59
DEVICE, PORT = 0x09, 0x21  # where a track plays, by name or by number
# Data bytes of the system messages, which files should not hold.
_SYSTEM_DATA = {0xF1: 1, 0xF2: 2, 0xF3: 1}


@dataclass
class Track:
    messages: list[tuple[int, int, int, int]] = field(default_factory=list)  # tick, status, data
    meta: list[tuple[int, int, bytes]] = field(default_factory=list)  # tick, type, data
    end: int = 0  # ticks

    @property
    def port(self) -> bytes:
        """What tells its sixteen channels from those of other ports."""
        own = (data for wanted in (PORT, DEVICE) for _, kind, data in self.meta if kind == wanted)
        return next(own, b"\0")


@dataclass(frozen=True)
class File:
    tracks: list[Track]
    resolution: float  # ticks in a quarter note; with film frames, in half a second
    in_frames: bool  # whether time counts film frames, so that tempo and bars mean nothing
    independent: bool  # format 2: each track is a piece


def parse(data: bytes, name: str) -> File:
    limits.check(name, "MB of MIDI", len(data) / limits.MB)
    try:
        return _file(data[data.index(b"MThd") :])
    except (IndexError, ValueError, struct.error):
        raise MeltkError(f"{name} is a MIDI file that is cut short or damaged") from None


def _file(data: bytes) -> File:
    size, kind, count, division = struct.unpack_from(">IHHh", data, 4)
    tracks, at = list[Track](), 8 + size
    while at + 8 <= len(data) and len(tracks) < 0xFFFF:
        chunk, size = struct.unpack_from(">4sI", data, at)
        if chunk == b"MTrk":
            tracks.append(_track(data[at + 8 : at + 8 + size], whole=at + 8 + size <= len(data)))
        at += 8 + size
    frames = 29.97 if division >> 8 == -29 else -(division >> 8)
    resolution = division if division >= 0 else frames * (division & 0xFF) / 2
    if not resolution or (len(tracks) < count and (at != len(data) or not tracks)):
        raise ValueError("tracks are missing")
    return File(tracks, resolution, division < 0, kind == 2)


def _track(data: bytes, whole: bool) -> Track:
    """whole: whether all the bytes that the chunk announces are there."""
    track, at, tick, running = Track(), 0, 0, 0
    while at < len(data) or not whole:
        delta, at = (data[at], at + 1) if data[at] < 0x80 else _quantity(data, at)
        tick += delta
        status, at = (data[at], at + 1) if data[at] >= 0x80 else (running, at)
        if not status:
            raise ValueError("data without a status")
        if status < 0xF0:
            running, single = status, PROGRAM <= status < BEND
            second = 0 if single else min(data[at + 1], 127)
            track.messages.append((tick, status, min(data[at], 127), second))
            at += 1 if single else 2
        elif status == 0xFF:
            if (kind := data[at]) == END:
                break
            size, at = _quantity(data, at + 1)
            track.meta.append((tick, kind, data[at : at + size]))
            at += size
        elif status in (0xF0, 0xF7):  # system exclusive
            at = sum(_quantity(data, at))
        else:
            at += _SYSTEM_DATA.get(status, 0)
    track.end = tick
    return track


def _quantity(data: bytes, at: int) -> tuple[int, int]:
    """Return a variable-length quantity, and the offset after it."""
    value = 0
    for i in range(at, at + 4):
        value = value << 7 | data[i] & 0x7F
        if data[i] < 0x80:
            return value, i + 1
    raise ValueError("a number of more than four bytes")
