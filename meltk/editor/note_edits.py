"""Edits of the notes, which the contour follows. Each returns its new passage."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from meltk.bundle.layers.line import SHORTEST, MelodyLine, Passage, long_enough
from meltk.corrections import Edit
from meltk.editor.fields import number
from meltk.errors import UsageError
from meltk.types import Notes, hertz, semitones

LOWEST, HIGHEST = 12.0, 120.0  # MIDI note numbers


def span(line: MelodyLine, edit: Edit) -> slice:
    rows = slice(line.frame(number(edit, "start")), line.frame(number(edit, "end")))
    if rows.start >= rows.stop:
        raise UsageError("select a stretch of the song first")
    return rows


def _unvoice(line: MelodyLine, edit: Edit) -> Passage:
    new = line.around(rows := span(line, edit))
    inner = slice(rows.start - new.first, rows.stop - new.first)
    new.voiced[inner], new.confidence[inner] = False, 0
    return replace(new, notes=line.outside(new.notes, rows))


def transposed(line: MelodyLine, edit: Edit, shortest: float = SHORTEST - 1e-4) -> Passage:
    """Shift the contour and the notes by `semitones`; a note that is cut by an end is split.

    A remainder of less than `shortest` seconds is too short to be a note, and is transposed too.
    """
    new, shift = line.around(rows := span(line, edit)), round(number(edit, "semitones"))
    start, end = line.time(rows.start), line.time(rows.stop)
    notes = new.notes
    onsets = np.where(start - notes.onsets < shortest, notes.onsets, start)
    offsets = np.where(notes.offsets - end < shortest, notes.offsets, end)
    moved = long_enough(
        Notes(onsets, offsets, notes.pitch + shift, notes.keys + shift, notes.loudness)
    )
    start, end = moved.onsets.min(initial=start), moved.offsets.max(initial=end)
    rows = slice(line.frame(start), line.frame(end))
    _shift(new, rows, shift)
    return replace(new, notes=Notes.joined(moved, line.outside(notes, rows)))


def _shift(passage: Passage, rows: slice, semitones_up: int) -> None:
    pitch = passage.pitch[rows.start - passage.first : rows.stop - passage.first]
    sung = pitch[passage.voiced[rows.start - passage.first : rows.stop - passage.first]]
    if abs(semitones_up) > 48 or (np.abs(semitones(sung) + semitones_up - 66) > 54).any():
        raise UsageError("that would move the melody out of hearing")
    pitch *= np.float32(2 ** (semitones_up / 12))
    pitch[(pitch > hertz(HIGHEST)) | (pitch < hertz(LOWEST))] = 0


def _note_at(line: MelodyLine, time: float) -> Passage:
    found = line.notes[(line.notes.onsets <= time) & (time < line.notes.offsets)]
    if not len(found):
        raise UsageError("there is no note there")
    return line.passage(slice(line.frame(found.onsets[0]), line.frame(found.offsets[0])))


def _split(line: MelodyLine, edit: Edit) -> Passage:
    """Cut the note at `time` in two, each at the pitch that the contour has there."""
    new = _note_at(line, time := number(edit, "time"))
    cut = line.frame(time)
    halves = line.outside(new.notes, slice(cut, cut))
    if len(halves) < 2:
        raise UsageError("that is too near the end of the note")
    pitch = halves.pitch.astype(float)
    for i, rows in enumerate((slice(cut - new.first), slice(cut - new.first, None))):
        if new.voiced[rows].any():
            pitch[i] = np.median(semitones(new.pitch[rows][new.voiced[rows]]))
    keys = halves.keys + np.round(pitch - halves.pitch).astype(int)
    return replace(new, notes=replace(halves, pitch=pitch, keys=keys))


def _merge(line: MelodyLine, edit: Edit) -> Passage:
    """Join the notes of a passage into one, at the pitch of the longest."""
    new = line.around(span(line, edit))
    notes = new.notes
    if len(notes) < 2:
        raise UsageError("select two or more notes to merge")
    longest = notes[np.argmax(notes.offsets - notes.onsets, keepdims=True)]
    return replace(new, notes=replace(longest, onsets=notes.onsets[:1], offsets=notes.offsets[-1:]))


def _move(line: MelodyLine, edit: Edit) -> Passage:
    """Give the note at `time` a new `start` and `end`, and shift it by `semitones`."""
    old = _note_at(line, number(edit, "time"))
    rows, shift = span(line, edit), round(number(edit, "semitones", 0))
    if (rows.stop - rows.start) * line.hop < SHORTEST:
        raise UsageError("the note would be too short")
    new = line.around(slice(min(rows.start, old.first), max(rows.stop, old.rows.stop)))
    others = line.outside(new.notes[new.notes.onsets != old.notes.onsets[0]], rows)
    # A note of the same length is moved with its contour. In a note that is resized the contour
    # stays in place, and any new frames get the note's own pitch.
    delay = rows.start - old.first if rows.stop - rows.start == len(old.pitch) else 0
    source = np.arange(rows.start, rows.stop) - delay - old.first
    known = (source >= 0) & (source < len(old.pitch))
    source = source.clip(0, len(old.pitch) - 1)
    left, inner = (slice(r.start - new.first, r.stop - new.first) for r in (old.rows, rows))
    new.voiced[left], new.confidence[left] = False, 0
    sung = known & old.voiced[source]
    new.pitch[inner] = np.where(sung, old.pitch[source], hertz(old.notes.pitch))
    new.voiced[inner], new.confidence[inner] = True, 1
    _shift(new, rows, shift)
    onset, offset = line.time(np.array([[rows.start], [rows.stop]]))
    was = old.notes
    note = Notes(onset, offset, was.pitch + shift, was.keys + shift, was.loudness)
    return replace(new, notes=Notes.joined(others, note))


def _delete(line: MelodyLine, edit: Edit) -> Passage:
    """Remove the notes of a passage whole, with their contour."""
    new = line.around(span(line, edit))
    new.voiced[:], new.confidence[:] = False, 0
    return replace(new, notes=new.notes[:0])


def _add(line: MelodyLine, edit: Edit) -> Passage:
    """Put a level note, of the MIDI note number `pitch`, in place of whatever is there."""
    rows, pitch = span(line, edit), round(number(edit, "pitch"))
    if (rows.stop - rows.start) * line.hop < SHORTEST:
        raise UsageError("the note would be too short")
    if not LOWEST <= pitch <= HIGHEST:
        raise UsageError("that note would be out of hearing")
    new = line.around(rows)
    inner = slice(rows.start - new.first, rows.stop - new.first)
    new.pitch[inner], new.voiced[inner], new.confidence[inner] = hertz(pitch), True, 1
    onset, offset = line.time(np.array([[rows.start], [rows.stop]]))
    note = Notes(onset, offset, np.array([float(pitch)]), np.array([pitch]), np.zeros(1))
    return replace(new, notes=Notes.joined(line.outside(new.notes, rows), note))


KINDS: dict[str, Callable[[MelodyLine, Edit], Passage]] = {
    "transpose": transposed,
    "unvoice": _unvoice,
    "split": _split,
    "merge": _merge,
    "move": _move,
    "delete": _delete,
    "add": _add,
}
