"""Edits that change the contour of a stretch, whose notes are then found again.

Whatever lies outside the stretch keeps its notes, and so does a note whose contour stays.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meltk import notes as segmenting
from meltk.bundle.layers.line import MelodyLine, Passage, long_enough
from meltk.corrections import Edit
from meltk.editor import lines
from meltk.editor.fields import number
from meltk.editor.note_edits import HIGHEST, LOWEST, span
from meltk.errors import UsageError
from meltk.types import Melody, Notes, Vector, hertz, runs, semitones

_SAME_PITCH = 0.5  # semitones
_MOST_CHANGED = 0.15  # A note stays as it is if no larger share of its frames gets another pitch.
_SHORTEST_NEW = 0.05  # seconds; a shorter piece at the stretch's edge only lengthens a neighbour


class Contour(NamedTuple):
    rows: slice
    pitch: Vector
    voiced: Vector


def _box(line: MelodyLine, edit: Edit) -> Contour:
    """Snap to the best path between `low` and `high` Hz. A mostly unvoiced span is voiced too."""
    rows, (low, high) = span(line, edit), sorted(number(edit, name) for name in ("low", "high"))
    pitch = lines.within(line.bundle, rows, max(low, 1), high)
    if not pitch.any():
        raise UsageError("there is no candidate inside that box; draw the melody instead")
    voiced = line.melody.voiced[rows]
    pitch = np.where(pitch > 0, pitch, line.melody.pitch[rows] * ~voiced)
    inside = (pitch >= low) & (pitch <= high)
    return Contour(rows, pitch, (voiced | (voiced.mean() < 0.6)) & inside)


def _line(line: MelodyLine, edit: Edit) -> Contour:
    """Take the candidates' line of this `rank`, where 0 is the best."""
    rows, voiced = span(line, edit), line.melody.voiced
    pitch = lines.ranked(line.bundle, rows, int(number(edit, "rank")) % lines.COUNT)
    return Contour(rows, pitch, voiced[rows] | (not voiced[rows].any()))


def _voice(line: MelodyLine, edit: Edit) -> Contour:
    """Make unvoiced frames voiced, at their guessed pitch. A neighbouring note may extend."""
    pitch = line.melody.pitch[rows := span(line, edit)]
    return Contour(rows, pitch, pitch > 0)


def _draw(line: MelodyLine, edit: Edit) -> Contour:
    """Follow `points` of seconds and Hz."""
    try:
        points = np.array(edit["points"], float).reshape(-1, 2)
    except (KeyError, TypeError, ValueError):
        points = np.zeros((0, 2))
    if len(points) < 2 or not (np.abs(points) < 1e9).all() or (points[:, 1] <= 0).any():
        raise UsageError("a drawn line needs two or more points of seconds and Hz")
    times, hz = points[np.argsort(points[:, 0], kind="stable")].T
    rows = span(line, {"kind": "draw", "start": times[0], "end": times[-1] + line.hop})
    drawn = np.interp(line.melody.times[rows], times, semitones(hz).clip(LOWEST, HIGHEST))
    return Contour(rows, hertz(drawn), np.ones(len(drawn), bool))


KINDS: dict[str, Callable[[MelodyLine, Edit], Contour]] = {
    "box": _box,
    "line": _line,
    "voice": _voice,
    "draw": _draw,
}


def passage_with(line: MelodyLine, contour: Contour, reach: int) -> tuple[Passage, Melody]:
    """Return the passage of the notes within `reach` frames, with the new contour and old notes."""
    rows, frames = contour.rows, len(line.melody.times)
    new = line.around(slice(max(rows.start - reach, 0), min(rows.stop + reach, frames)))
    inner = slice(rows.start - new.first, rows.stop - new.first)
    new.pitch[inner], new.voiced[inner] = contour.pitch, contour.voiced & (contour.pitch > 0)
    new.confidence[inner] = new.voiced[inner]
    return new, Melody(line.melody.times[new.rows], new.pitch, new.voiced, new.confidence)


def passage(line: MelodyLine, edit: Edit) -> Passage:
    kind = edit["kind"]
    rows = (contour := KINDS[kind](line, edit)).rows
    new, melody = passage_with(line, contour, reach=int(kind == "voice"))
    if kind == "draw":
        inner = slice(rows.start - new.first, rows.stop - new.first)
        drawn = Melody(
            melody.times[inner], new.pitch[inner], new.voiced[inner], new.confidence[inner]
        )
        found, stays = segmenting.as_drawn(drawn, line.notes), np.zeros(len(new.notes), bool)
    else:
        found = segmenting.within(melody, line.bundle, new.rows, line.notes)
        stays = np.array(
            [_is_unchanged(line, new, r, rows) for r in _frames(line, new.notes)], bool
        )
    notes = Notes.joined(new.notes[stays], line.outside(new.notes[~stays], rows))
    free = np.ones(rows.stop - rows.start, bool)
    for own in _frames(line, notes):
        free[max(own.start - rows.start, 0) : max(own.stop - rows.start, 0)] = False
    for first, last in runs(free) + rows.start:
        notes = _filled(line, notes, found, slice(first, last))
    return replace(new, notes=notes)


def _frames(line: MelodyLine, notes: Notes) -> list[slice]:
    edges = zip(notes.onsets, notes.offsets, strict=True)
    return [slice(line.frame(onset), line.frame(offset)) for onset, offset in edges]


def _is_unchanged(line: MelodyLine, new: Passage, note: slice, stretch: slice) -> bool:
    """Tell whether the edit leaves a note's pitch as it was, as far as both overlap."""
    rows = slice(max(note.start, stretch.start), min(note.stop, stretch.stop))
    inner = slice(rows.start - new.first, rows.stop - new.first)
    was, now = (semitones(np.maximum(hz, 1)) for hz in (line.melody.pitch[rows], new.pitch[inner]))
    changed = line.melody.voiced[rows] & (~new.voiced[inner] | (np.abs(now - was) > _SAME_PITCH))
    return changed.sum() <= _MOST_CHANGED * len(changed)


def _filled(line: MelodyLine, notes: Notes, found: Notes, gap: slice) -> Notes:
    """Return the notes with a gap filled by the parts of `found` that lie in it.

    A part that goes on from the note beside it lengthens that note. No two old notes become one.
    """
    start, end = line.time(gap.start), line.time(gap.stop)
    inside = replace(found, onsets=found.onsets.clip(start), offsets=found.offsets.clip(max=end))
    parts = long_enough(inside, line.hop)
    onsets, offsets, own = notes.onsets.copy(), notes.offsets.copy(), np.ones(len(parts), bool)
    for i in range(len(parts)):
        is_short = parts.offsets[i] - parts.onsets[i] < _SHORTEST_NEW - 1e-4
        fits = is_short | (notes.keys == parts.keys[i])
        before = np.flatnonzero(fits & (np.abs(notes.offsets - parts.onsets[i]) < line.hop / 2))
        after = np.flatnonzero(fits & (np.abs(notes.onsets - parts.offsets[i]) < line.hop / 2))
        if len(before):
            offsets[before] = parts.offsets[i]
        elif len(after):
            onsets[after] = parts.onsets[i]
        own[i] = not (len(before) or len(after))
    return Notes.joined(replace(notes, onsets=onsets, offsets=offsets), long_enough(parts[own]))
