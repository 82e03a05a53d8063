"""Standard MIDI files, written and read through mido."""

import io
import re
from collections import defaultdict
from collections.abc import Callable
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np

from meltk.beats import rhythm
from meltk.beats.grid import Grid
from meltk.beats.metre import Metre
from meltk.errors import MeltkError
from meltk.notes.key import Key
from meltk.types import Beats, Matrix, Melody, Notes, Vector, semitones

File: TypeAlias = Any  # mido's
Events: TypeAlias = list[tuple[float, Any]]  # quarter notes from the start, and a message

_TICKS = 960  # a quarter note
_BEND_RANGE = 2  # semitones: General MIDI's default, which the file also declares
_LOUD = 100  # the velocity of the loud notes
_DRUMS = 9  # General MIDI's percussion channel
_LONGEST = 21600  # seconds


def encode(
    notes: Notes, clock: float | Grid, bends: Melody | None = None, quantize: bool = False
) -> bytes:
    """Return the file, in which every note keeps its time unless it is quantized.

    clock: a tempo for the bar lines, or the song's own bars. bends: the contour to add.
    """
    import mido

    if isinstance(clock, Grid):
        events = _signatures(clock, Key.of(notes))
    else:
        events = [(0, mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(clock)))]

    def quarters(seconds: Matrix) -> Matrix:
        if isinstance(clock, Grid):
            return clock.place(seconds) * clock.metre.quarters
        return seconds * 1e6 / mido.bpm2tempo(clock)

    spans = quarters(notes.to_arrays()[0])
    if quantize and isinstance(clock, Grid):
        written = rhythm.quantize(notes, clock)
        notes = notes[np.array([w.note for w in written], int)]
        spans = np.array([(w.start, w.end) for w in written], float) * clock.metre.quarters
    if bends is not None:
        for control, value in ((101, 0), (100, 0), (6, _BEND_RANGE), (38, 0)):
            events.append((0, mido.Message("control_change", control=control, value=value)))
    velocities = np.round(_LOUD * 10 ** (notes.loudness / 60)).clip(1, 127).astype(int).tolist()
    for i, (start, end) in enumerate(spans):
        key, moves = int(notes.keys[i]), []
        if bends is not None:
            times, wheel = _wheel(notes.onsets[i], notes.offsets[i], key, bends)
            places = np.interp(
                quarters(times), quarters(notes[i : i + 1].to_arrays()[0][0]), (start, end)
            )
            moves = [
                (at, mido.Message("pitchwheel", pitch=v))
                for at, v in zip(places, wheel, strict=True)
            ]
        struck = start, mido.Message("note_on", note=key, velocity=velocities[i])
        events += [
            *((start, m) for _, m in moves[:1]),
            struck,
            *moves[1:],
            (end, mido.Message("note_off", note=key)),
        ]
    track, now = mido.MidiTrack([mido.MetaMessage("track_name", name="melody")]), 0
    for tick, message in sorted(((round(at * _TICKS), m) for at, m in events), key=lambda e: e[0]):
        message.time, now = tick - now, tick
        track.append(message)
    buffer = io.BytesIO()
    mido.MidiFile(type=0, ticks_per_beat=_TICKS, tracks=[track]).save(file=buffer)
    return buffer.getvalue()


def _signatures(grid: Grid, key: Key) -> Events:
    """Return the key, the metre wherever it changes, and the tempo of each beat."""
    from mido import MetaMessage

    events: Events = [(0, MetaMessage("key_signature", key=key.name))]
    size, latest = grid.metre.quarters, 0
    for first, count, before in zip(
        accumulate([0, *grid.bars]), grid.bars, [0, *grid.bars], strict=False
    ):
        if count != before:
            metre = grid.metre.with_beats(count)
            fields = {"numerator": min(metre.count, 255), "denominator": metre.unit}
            events.append(
                (
                    first * size,
                    MetaMessage("time_signature", clocks_per_click=round(24 * size), **fields),
                )
            )
    for beat, period in enumerate(np.diff(grid.times)):
        if (tempo := min(max(round(period / size * 1e6), 1), 2**24 - 1)) != latest:
            events.append((beat * size, MetaMessage("set_tempo", tempo=(latest := tempo))))
    return events


def _wheel(start: float, end: float, key: int, melody: Melody) -> tuple[Vector, list[int]]:
    frames = np.arange(*np.searchsorted(melody.times, [start - 1e-4, end - 1e-4]))
    frames = frames[melody.voiced[frames]]
    bend = (semitones(melody.pitch[frames]) - key) / _BEND_RANGE
    return melody.times[frames], np.clip(np.round(8192 * bend), -8192, 8191).astype(int).tolist()


def decode(data: bytes, name: str) -> File:
    import mido

    try:
        file = mido.MidiFile(file=io.BytesIO(data[data.index(b"MThd") :]), clip=True)
    except Exception:  # mido raises EOFError, OSError, KeyError and its own errors
        raise MeltkError(f"{name} is a MIDI file that is cut short or damaged") from None
    if file.ticks_per_beat <= 0:
        raise MeltkError(f"{name} counts time in film frames; save it with bars and beats")
    if _seconds(file)(np.array(_last_tick(file))) > _LONGEST:
        raise MeltkError(f"{name} lasts more than {_LONGEST} s")
    return file


def notes_of(file: File, name: str, choose: Callable[[str, list[str], int], int]) -> Notes:
    """Return the notes of one channel of one track; by default, the one that seems to lead."""
    parts: dict[tuple[int, int], list[list[int]]] = defaultdict(list)
    for number, track in enumerate(file.tracks):
        sounding: dict[tuple[int, int], list[int]] = {}
        for tick, message in _timed(track):
            if message.type in ("note_on", "note_off") and message.channel != _DRUMS:
                if note := sounding.pop((message.channel, message.note), None):
                    note[1] = tick
                if message.type == "note_on" and message.velocity:
                    note = [tick, tick, message.note, message.velocity]
                    sounding[message.channel, message.note] = note
                    parts[number, message.channel].append(note)
        for note in sounding.values():  # never switched off
            note[1] = tick
    titles = [file.tracks[number].name for number, _ in parts]
    lines = [np.array(notes) for notes in parts.values()] or [np.zeros((0, 4), int)]
    ranks = [
        (bool(re.search("melod|vocal|voice|lead", title, re.IGNORECASE)), line[:, 2].mean())
        for title, line in zip(titles, lines, strict=False)
    ]
    rows = lines[choose(name, titles, ranks.index(max(ranks))) if ranks else 0]
    starts, ends, keys, velocities = rows[rows[:, 1] > rows[:, 0]].T
    seconds = _seconds(file)
    return Notes(
        seconds(starts), seconds(ends), 1.0 * keys, keys, 60 * np.log10(velocities / _LOUD)
    )


def beats_of(file: File) -> Beats | None:
    """Return the beats, if the file has a time signature that meltk can write."""
    changes = {t: Metre(m.numerator, m.denominator) for t, m in _all(file, "time_signature")}
    if not changes or any(
        not 0 < m.count <= 24 or m.unit not in (2, 4, 8) for m in changes.values()
    ):
        return None
    ticks, numbers, metres, end = [], [], [], _last_tick(file) + 2 * file.ticks_per_beat
    changes = {0: Metre(4, 4)} | changes
    for (start, metre), stop in zip(changes.items(), [*[*changes][1:], end], strict=True):
        beats = np.arange(start, stop, metre.quarters * file.ticks_per_beat)[: 10 * _LONGEST]
        ticks += [*beats]
        numbers += [*(np.arange(len(beats)) % metre.beats + 1)]
        metres += [metre] * len(beats)
    times = _seconds(file)(np.array(ticks))
    if len(times) < 2 or (np.diff(times) <= 0).any():
        return None
    return Beats(times, np.array(numbers), str(max(set(metres), key=metres.count)))


def _timed(track: Any) -> list[tuple[int, Any]]:
    return list(zip(accumulate(message.time for message in track), track, strict=True))


def _all(file: File, kind: str) -> list[tuple[int, Any]]:
    found = [event for track in file.tracks for event in _timed(track) if event[1].type == kind]
    return sorted(found, key=lambda event: event[0])


def _last_tick(file: File) -> int:
    return max((sum(message.time for message in track) for track in file.tracks), default=0)


def _seconds(file: File) -> Callable[[Vector], Vector]:
    """Return the function from ticks to seconds."""
    changes = {0: 500_000} | {tick: message.tempo for tick, message in _all(file, "set_tempo")}
    ticks = np.array([*changes, 2**40])
    elapsed = np.diff(ticks) * np.array([*changes.values()], float) / file.ticks_per_beat / 1e6
    return lambda at: np.interp(at, ticks, np.r_[0, np.cumsum(elapsed)])
