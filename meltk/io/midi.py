"""Notes as a standard MIDI file."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np

from meltk.notes import Note
from meltk.types import Melody, semitones

_TICKS = 960  # a beat
_BEND_RANGE = 2  # semitones: General MIDI's default, which the file also declares


def encode(notes: Sequence[Note], tempo: float, bends: Melody | None = None) -> bytes:
    """Return the file. The tempo sets the bar lines, never the speed; `bends` adds the contour."""
    import mido

    beat = mido.bpm2tempo(tempo)
    events: list[tuple[float, Any]] = [(0, mido.MetaMessage("set_tempo", tempo=beat))]
    if bends is not None:
        for control, value in ((101, 0), (100, 0), (6, _BEND_RANGE), (38, 0)):
            events.append((0, mido.Message("control_change", control=control, value=value)))
    for note in notes:
        wheel = [] if bends is None else _wheel(note, bends)
        moves = [(time, mido.Message("pitchwheel", pitch=value)) for time, value in wheel]
        struck = note.start, mido.Message("note_on", note=note.key, velocity=90)
        events += [
            *moves[:1],
            struck,
            *moves[1:],
            (note.end, mido.Message("note_off", note=note.key)),
        ]
    track, now = mido.MidiTrack([mido.MetaMessage("track_name", name="melody")]), 0
    for time, message in events:
        message.time = round(time * 1e6 / beat * _TICKS) - now
        now += message.time
        track.append(message)
    buffer = io.BytesIO()
    mido.MidiFile(type=0, ticks_per_beat=_TICKS, tracks=[track]).save(file=buffer)
    return buffer.getvalue()


def _wheel(note: Note, melody: Melody) -> list[tuple[float, int]]:
    frames = slice(*np.searchsorted(melody.times, [note.start, note.end]))
    bend = (semitones(melody.pitch[frames]) - note.key) / _BEND_RANGE
    values = np.clip(np.round(8192 * bend), -8192, 8191).astype(int)
    return list(zip(melody.times[frames].tolist(), values.tolist(), strict=True))
