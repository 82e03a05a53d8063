"""The tune, the bars and the keys of a MIDI file."""

import contextlib
import functools
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from meltk.io import limits
from meltk.io.scores import channels, parts, smf, sung, timeline
from meltk.io.scores.channels import Channel, Message
from meltk.io.scores.parts import Chooser, Part
from meltk.io.scores.timeline import CLOSE, COMMON_TIME, Bar, Clock
from meltk.io.transcription import Transcription
from meltk.theory.key import Key
from meltk.types import Matrix, Melody, Notes, Vector

Meta = list[tuple[float, int, bytes]]  # quarter notes, type and data, in order

_DRUMS = 9  # General MIDI's percussion channel
_USUAL_RANGE, _MPE_RANGE = 2, 48  # semitones of a full bend, unless a file says
_OTHER_NOTE = 0.9  # semitones; a note that is mostly bent this far counts as the new pitch
# What sequencers call a first track unasked.
_NO_TITLE = (
    r"(untitled|conductor|tempo|control|master|meta|midi|track|seq\w*|soft karaoke|[\W\d_])*"
)


def read(data: bytes, name: str, choose: Chooser) -> Transcription:
    file = smf.parse(data, name)
    struck = sum(m[1] & 0xF0 == smf.NOTE_ON and m[3] > 0 for t in file.tracks for m in t.messages)
    limits.check(name, "notes", struck)
    if found := _parts(file):
        part, track, on_channel = found[parts.tune([row[0] for row in found], name, choose)]
    else:  # a tempo map, perhaps with drums, still has bars
        part, track, on_channel = parts.SILENCE, (file.tracks or [smf.Track()])[0], np.zeros(0, int)

    tracks = [track] if file.independent else file.tracks
    meta = [(tick / file.resolution, kind, d) for t in tracks for tick, kind, d in t.meta]
    meta = sorted([] if file.in_frames else meta, key=lambda event: event[0])
    tempi = {at: int.from_bytes(data[:3]) / 1e6 for at, kind, data in meta if kind == smf.TEMPO}
    clock = Clock({at: seconds for at, seconds in tempi.items() if seconds})
    together = [other for other, own, _ in found if own is track or not file.independent]
    ends = [other.rows[:, 1].max() for other in together] or [
        t.end / file.resolution for t in tracks
    ]
    limits.check(name, "seconds", float(clock.seconds(end := np.max(ends, initial=0))))

    controls, bends = _controls(tracks, track.port), {}
    for channel in np.unique(on_channel).tolist():
        in_zone = channel not in (0, 15) and any(c.starts_mpe for c in controls)
        ticks, semitones = controls[channel].bends(_MPE_RANGE if in_zone else _USUAL_RANGE)
        bends[channel] = clock.seconds(ticks / file.resolution), semitones
    notes, contour = _bent(part.notes(clock.seconds), on_channel, bends)
    has_bars = any(kind == smf.TIME for _, kind, _ in meta) or _is_on_a_grid(part.rows[:, 0])
    beats = None
    if (has_bars or (tempi and not found)) and not file.in_frames:
        beats = timeline.beats_of(_bars(meta, end, name), clock, name)
    title, keys = _title(tracks) or PurePath(name).stem, _keys(meta, clock)
    words = sung.of_tracks(tracks, notes, lambda ticks: clock.seconds(ticks / file.resolution))
    return Transcription(
        notes, title, beats=beats, keys=keys, contour=contour, words=words, is_score=True
    )


def _title(tracks: list[smf.Track]) -> str:
    """Return a karaoke file's title, or the name of a first track that only conducts the others."""
    texts = (data for track in tracks for _, kind, data in track.meta if kind == smf.TEXT)
    if title := next((data[2:] for data in texts if data.startswith(b"@T")), b""):
        return _decoded(title)
    name = _name(tracks[0]) if len(tracks) > 1 and not tracks[0].messages else ""
    return "" if re.fullmatch(_NO_TITLE, name, re.IGNORECASE) else name


def _controls(tracks: list[smf.Track], port: bytes) -> list[Channel]:
    """Return the sixteen channels of one port."""
    messages: list[list[Message]] = [[] for _ in range(16)]
    for message in (m for track in tracks if track.port == port for m in track.messages):
        if message[1] & 0xF0 in (smf.CONTROL, smf.BEND):
            messages[message[1] & 0x0F].append(message)
    return [Channel(own) for own in messages]


def _parts(file: smf.File) -> list[tuple[Part, smf.Track, Vector]]:
    """Return each part, its track, and its notes' channels. In MPE, one part has many channels."""
    ports, found = functools.cache(functools.partial(_controls, file.tracks)), []
    syllables = [tick for track in file.tracks for tick in _syllables(track)]
    words = np.unique(syllables) / file.resolution
    for track in file.tracks:
        controls = ports(track.port)
        mpe = any(channel.starts_mpe for channel in controls)
        by_channel: dict[int, list[Message]] = defaultdict(list)
        for message in track.messages:
            by_channel[message[1] & 0x0F].append(message)
        groups: dict[int, list[Matrix]] = defaultdict(list)
        for channel, messages in by_channel.items():
            if mpe or not (channel == _DRUMS or controls[channel].is_drums):
                last = messages[-1][0]  # a note that begins as the track ends gets a quarter note
                end = track.end + round(file.resolution) if last == track.end else track.end
                if len(rows := channels.notes(messages, end)):
                    groups[0 if mpe else channel].append(np.c_[rows, np.full(len(rows), channel)])
        for group in groups.values():
            rows = np.vstack(group)
            rows = rows[np.argsort(rows[:, 0], kind="stable")] / [*[file.resolution] * 2, 1, 1, 1]
            part = Part(_name(track)[:80], rows[:, :4], _has_lyrics(rows[:, 0], words))
            found.append((part, track, rows[:, 4].astype(int)))
    return found


def _name(track: smf.Track) -> str:
    kinds = smf.TRACK_NAME, smf.INSTRUMENT
    names = [data for wanted in kinds for _, kind, data in track.meta if kind == wanted]
    return _decoded(next((name for name in names if name.strip(b" \0")), b""))


def _decoded(name: bytes) -> str:
    name = name.strip(b" \0")[:500]
    for encoding in ("utf-8", "cp932"):
        with contextlib.suppress(UnicodeDecodeError):
            return name.decode(encoding)
    return name.decode("latin-1")


def _syllables(track: smf.Track) -> list[int]:
    """Return their ticks. Karaoke files keep them as plain texts, in a track with no notes."""
    kinds = (smf.LYRIC,) if track.messages else (smf.LYRIC, smf.TEXT)
    return [tick for tick, kind, data in track.meta if kind in kinds and data.strip()]


def _has_lyrics(starts: Vector, words: Vector) -> bool:
    """Tell whether most syllables begin with a note, and most notes with a syllable."""
    if len(words) < 4:
        return False
    following = np.searchsorted(words, starts - 0.1).clip(0, len(words) - 1)
    sung = np.unique(following[np.abs(words[following] - starts) <= 0.1])
    return len(sung) > max(0.8 * len(words), 0.5 * len(starts))


def _bent(
    notes: Notes, on_channel: Vector, bends: dict[int, tuple[Vector, Vector]]
) -> tuple[Notes, Melody | None]:
    """Return the notes at the pitches that mostly sound, and their contour if any is bent."""
    if not any(semitones.any() for _, semitones in bends.values()):
        return notes, None

    def bend(times: Matrix, channel: Vector) -> Matrix:
        out = np.zeros(times.shape)
        for number, (changes, semitones) in bends.items():
            own = channel == number
            out[own] = semitones[np.searchsorted(changes, times[own] + 1e-3) - 1]
        return out

    during = np.linspace(notes.onsets, notes.offsets, 11, axis=1)[:, 1:-1]
    usual = np.median(bend(during, on_channel), axis=1)
    moved = np.where(np.abs(usual) > _OTHER_NOTE, np.round(usual), 0).astype(int)
    top, plain = notes.top_indices(), notes.to_melody()
    sounding = top[(np.searchsorted(notes.onsets[top] - 1e-6, plain.times) - 1).clip(0)]
    channel = on_channel[sounding]
    hz = (plain.pitch * 2 ** (bend(plain.times, channel) / 12)).clip(0, 16000)
    exact, whole = (notes.pitch + usual).clip(0, 127), (notes.keys + moved).clip(0, 127)
    return replace(notes, pitch=exact, keys=whole), replace(plain, pitch=hz)


def _is_on_a_grid(starts: Vector) -> bool:
    """Tell whether the notes keep to the file's beats, which without a time signature are 4/4."""
    off = np.minimum(*(np.abs(starts - np.round(starts * parts) / parts) for parts in (3, 4)))
    return len(starts) >= 4 and (off < 0.01).mean() > 0.9


def _bars(meta: Meta, end: float, name: str) -> list[Bar]:
    changes = {0.0: COMMON_TIME}
    for at, kind, data in meta:
        is_signature = kind == smf.TIME and len(data) > 1 and at < end
        if is_signature and (signature := timeline.metre_of(data[0], 2 ** data[1])):
            changes[at] = signature
    bars: list[Bar] = []
    for (start, metre), following in zip(changes.items(), [*[*changes][1:], np.inf], strict=True):
        length = timeline.length_of(metre)
        count = np.ceil((min(following, end) - start - CLOSE) / length)
        limits.check(name, "bars", len(bars) + count)
        starts = (start + length * np.arange(count)).tolist()
        bars += [Bar(at, min(length, following - at), metre) for at in starts]
    return bars or [Bar(0, 4, COMMON_TIME)]


def _keys(meta: Meta, clock: Clock) -> tuple[tuple[float, Key], ...]:
    """Return the key signatures, unless they are all C major, which programs write unasked."""
    given = {
        at: Key(int.from_bytes(d[:1], signed=True), d[1:2] == b"\1")
        for at, kind, d in meta
        if kind == smf.KEY
    }
    keys = {at: key for at, key in given.items() if abs(key.sharps) <= 7}
    if all(key == Key(0) for key in keys.values()):
        return ()
    return tuple(zip(clock.seconds(np.array([*keys])).tolist(), keys.values(), strict=True))
