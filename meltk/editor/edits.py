"""The corrections. Each is a small JSON object, and changes only its own stretch of the melody."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from meltk import notes as segmenting
from meltk.bundle import Bundle
from meltk.editor import lines
from meltk.errors import UsageError
from meltk.runtime.spelling import unknown
from meltk.types import Melody, Notes, Vector, hertz, semitones

Edit = Mapping[str, Any]

_LOWEST, _HIGHEST = 12.0, 120.0  # semitones
_SHORTEST = 0.03  # seconds of a note


@dataclass(frozen=True)
class Stretch:
    """Some frames of the melody, and the notes that touch them."""

    first: int
    pitch: Vector
    voiced: Vector
    confidence: Vector
    notes: Notes

    @property
    def rows(self) -> slice:
        return slice(self.first, self.first + len(self.pitch))


class Draft:
    """A melody and its notes while they are corrected."""

    def __init__(self, bundle: Bundle) -> None:
        melody, notes = bundle.melody, bundle.notes
        assert melody is not None
        assert notes is not None
        self.bundle, self.notes, self.hop = bundle, notes, bundle.hop
        self.melody = replace(
            melody, pitch=melody.pitch.copy(), confidence=melody.confidence.copy()
        )

    def apply(self, edit: Edit) -> Stretch:
        """Make a correction, and return what it replaced. A faulty one changes nothing."""
        if not isinstance(edit, Mapping) or str(edit.get("kind")) not in _KINDS:
            raise UsageError(
                unknown("kind", edit.get("kind") if isinstance(edit, Mapping) else edit, _KINDS)
            )
        return self.put(_KINDS[edit["kind"]](self, edit))

    def put(self, new: Stretch) -> Stretch:
        """Put a stretch in place, and return the one that was there."""
        old, m = self.stretch(new.rows), self.melody
        m.pitch[new.rows], m.voiced[new.rows] = new.pitch, new.voiced
        m.confidence[new.rows] = new.confidence
        self.notes = Notes.joined(self.notes[~self._touching(new.rows)], new.notes)
        return old

    def stretch(self, rows: slice) -> Stretch:
        m = self.melody
        pitch, voiced, confidence = (x[rows].copy() for x in (m.pitch, m.voiced, m.confidence))
        return Stretch(rows.start, pitch, voiced, confidence, self.notes[self._touching(rows)])

    def around(self, rows: slice) -> Stretch:
        """Return these frames, and the rest of any note that they cut."""
        notes = self.notes[self._touching(rows)]
        first = self.frame(notes.onsets.min(initial=1e9))
        last = self.frame(notes.offsets.max(initial=0))
        return self.stretch(slice(min(first, rows.start), max(last, rows.stop)))

    def frame(self, time: float) -> int:
        return int(np.clip(round((time - self.bundle.start) / self.hop), 0, len(self.melody.times)))

    def time(self, frame: Any) -> Any:
        return np.round(self.bundle.start + frame * self.hop, 5)

    def span(self, edit: Edit) -> slice:
        rows = slice(self.frame(_number(edit, "start")), self.frame(_number(edit, "end")))
        if rows.start >= rows.stop:
            raise UsageError("select a stretch of the song first")
        return rows

    def _touching(self, rows: slice) -> Vector:
        start, end = self.time(rows.start + 0.5), self.time(rows.stop - 0.5)
        return (self.notes.offsets > start) & (self.notes.onsets < end)


def _number(edit: Edit, name: str, default: float | None = None) -> float:
    value = edit.get(name, default)
    if not isinstance(value, int | float) or not abs(value) < 1e9:
        raise UsageError(f"an edit of kind {edit['kind']} needs a number as {name}")
    return float(value)


def _outside(draft: Draft, notes: Notes, rows: slice) -> Notes:
    """Return the parts of these notes before and after the frames."""
    before = replace(notes, offsets=np.minimum(notes.offsets, draft.time(rows.start)))
    after = replace(notes, onsets=np.maximum(notes.onsets, draft.time(rows.stop)))
    return _lasting(Notes.joined(before, after))


def _lasting(notes: Notes) -> Notes:
    return notes[notes.offsets - notes.onsets > _SHORTEST - 1e-4]


def _redrawn(draft: Draft, rows: slice, pitch: Vector, voiced: Vector, reach: int = 0) -> Stretch:
    """Return a stretch with this contour. The notes within `reach` frames are found again."""
    new = draft.around(
        slice(max(rows.start - reach, 0), min(rows.stop + reach, len(draft.melody.times)))
    )
    inner = slice(rows.start - new.first, rows.stop - new.first)
    new.pitch[inner], new.voiced[inner] = pitch, voiced & (pitch > 0)
    new.confidence[inner] = new.voiced[inner]
    melody = Melody(draft.melody.times[new.rows], new.pitch, new.voiced, new.confidence)
    found = segmenting.within(melody, draft.bundle, new.rows, draft.notes)
    return replace(new, notes=found)


def _box(draft: Draft, edit: Edit) -> Stretch:
    """Snap to the best path between `low` and `high` Hz. A box over mostly silence voices it."""
    rows, (low, high) = draft.span(edit), sorted(_number(edit, name) for name in ("low", "high"))
    pitch = lines.within(draft.bundle, rows, max(low, 1), high)
    if not pitch.any():
        raise UsageError("there is no candidate inside that box; draw the melody instead")
    voiced = draft.melody.voiced[rows]
    pitch = np.where(pitch > 0, pitch, draft.melody.pitch[rows] * ~voiced)
    return _redrawn(
        draft, rows, pitch, (voiced | (voiced.mean() < 0.6)) & (pitch >= low) & (pitch <= high)
    )


def _line(draft: Draft, edit: Edit) -> Stretch:
    """Take the candidates' line of this `rank`, where 0 is the best."""
    rows, voiced = draft.span(edit), draft.melody.voiced
    pitch = lines.ranked(draft.bundle, rows, int(_number(edit, "rank")) % lines.COUNT)
    return _redrawn(draft, rows, pitch, voiced[rows] | (not voiced[rows].any()))


def _voice(draft: Draft, edit: Edit) -> Stretch:
    """Voice the guesses. A note that ends at the stretch may then go on into it."""
    pitch = draft.melody.pitch[rows := draft.span(edit)]
    return _redrawn(draft, rows, pitch, pitch > 0, reach=1)


def _draw(draft: Draft, edit: Edit) -> Stretch:
    """Follow `points` of seconds and Hz."""
    try:
        points = np.array(edit["points"], float).reshape(-1, 2)
    except (KeyError, TypeError, ValueError):
        points = np.zeros((0, 2))
    if len(points) < 2 or not (np.abs(points) < 1e9).all() or (points[:, 1] <= 0).any():
        raise UsageError("a drawn line needs two or more points of seconds and Hz")
    times, hz = points[np.argsort(points[:, 0], kind="stable")].T
    rows = draft.span({"kind": "draw", "start": times[0], "end": times[-1] + draft.hop})
    line = np.interp(draft.melody.times[rows], times, semitones(hz).clip(_LOWEST, _HIGHEST))
    return _redrawn(draft, rows, hertz(line), np.ones(len(line), bool))


def _unvoice(draft: Draft, edit: Edit) -> Stretch:
    new = draft.around(rows := draft.span(edit))
    inner = slice(rows.start - new.first, rows.stop - new.first)
    new.voiced[inner], new.confidence[inner] = False, 0
    return replace(new, notes=_outside(draft, new.notes, rows))


def _transpose(draft: Draft, edit: Edit) -> Stretch:
    """Shift the contour and the notes by `semitones`; a note that is cut by an end is split."""
    new, shift = draft.around(rows := draft.span(edit)), round(_number(edit, "semitones"))
    start, end = draft.time(rows.start), draft.time(rows.stop)
    notes = new.notes
    # What would be left of a note as a splinter moves with it.
    onsets = np.where(start - notes.onsets < 2 * _SHORTEST, notes.onsets, start)
    offsets = np.where(notes.offsets - end < 2 * _SHORTEST, notes.offsets, end)
    moved = _lasting(
        Notes(onsets, offsets, notes.pitch + shift, notes.keys + shift, notes.loudness)
    )
    rows = slice(
        draft.frame(moved.onsets.min(initial=start)), draft.frame(moved.offsets.max(initial=end))
    )
    _shift(new, rows, shift)
    grazed = notes[(offsets - onsets <= _SHORTEST - 1e-4)]
    kept = _outside(draft, notes[(offsets - onsets > _SHORTEST - 1e-4)], rows)
    return replace(new, notes=Notes.joined(kept, moved, _outside(draft, grazed, rows)))


def _shift(stretch: Stretch, rows: slice, semitones_up: int) -> None:
    pitch = stretch.pitch[rows.start - stretch.first : rows.stop - stretch.first]
    sung = pitch[stretch.voiced[rows.start - stretch.first : rows.stop - stretch.first]]
    if abs(semitones_up) > 48 or (np.abs(semitones(sung) + semitones_up - 66) > 54).any():
        raise UsageError("that would move the melody out of hearing")
    pitch *= np.float32(2 ** (semitones_up / 12))
    pitch[(pitch > hertz(_HIGHEST)) | (pitch < hertz(_LOWEST))] = 0


def _note_at(draft: Draft, time: float) -> Stretch:
    found = draft.notes[(draft.notes.onsets <= time) & (time < draft.notes.offsets)]
    if not len(found):
        raise UsageError("there is no note there")
    return draft.stretch(slice(draft.frame(found.onsets[0]), draft.frame(found.offsets[0])))


def _split(draft: Draft, edit: Edit) -> Stretch:
    """Cut the note at `time` in two, each at the pitch that the contour has there."""
    new = _note_at(draft, time := _number(edit, "time"))
    cut = draft.frame(time)
    halves = _outside(draft, new.notes, slice(cut, cut))
    if len(halves) < 2:
        raise UsageError("that is too near the end of the note")
    pitch = halves.pitch.astype(float)
    for i, rows in enumerate((slice(cut - new.first), slice(cut - new.first, None))):
        if new.voiced[rows].any():
            pitch[i] = np.median(semitones(new.pitch[rows][new.voiced[rows]]))
    keys = halves.keys + np.round(pitch - halves.pitch).astype(int)
    return replace(new, notes=replace(halves, pitch=pitch, keys=keys))


def _merge(draft: Draft, edit: Edit) -> Stretch:
    """Join the notes of a stretch into one, at the pitch of the longest."""
    new = draft.around(draft.span(edit))
    notes = new.notes
    if len(notes) < 2:
        raise UsageError("select two or more notes to merge")
    longest = notes[np.argmax(notes.offsets - notes.onsets, keepdims=True)]
    return replace(new, notes=replace(longest, onsets=notes.onsets[:1], offsets=notes.offsets[-1:]))


def _move(draft: Draft, edit: Edit) -> Stretch:
    """Give the note at `time` a new `start` and `end`, and shift it by `semitones`."""
    old = _note_at(draft, _number(edit, "time"))
    rows, shift = draft.span(edit), round(_number(edit, "semitones", 0))
    if (rows.stop - rows.start) * draft.hop < _SHORTEST:
        raise UsageError("the note would be too short")
    new = draft.around(slice(min(rows.start, old.first), max(rows.stop, old.rows.stop)))
    others = _outside(draft, new.notes[new.notes.onsets != old.notes.onsets[0]], rows)
    # A note that keeps its length takes its contour along; otherwise that is cut or held.
    delay = rows.start - old.first if rows.stop - rows.start == len(old.pitch) else 0
    source = np.arange(rows.start, rows.stop) - delay - old.first
    known = (source >= 0) & (source < len(old.pitch))
    source = source.clip(0, len(old.pitch) - 1)
    left, inner = (slice(r.start - new.first, r.stop - new.first) for r in (old.rows, rows))
    new.voiced[left], new.confidence[left] = False, 0
    new.pitch[inner] = np.where(
        known & old.voiced[source], old.pitch[source], hertz(old.notes.pitch)
    )
    new.voiced[inner], new.confidence[inner] = True, 1
    _shift(new, rows, shift)
    edges = draft.time(np.array([[rows.start], [rows.stop]]))
    note = Notes(
        edges[0], edges[1], old.notes.pitch + shift, old.notes.keys + shift, old.notes.loudness
    )
    return replace(new, notes=Notes.joined(others, note))


def _delete(draft: Draft, edit: Edit) -> Stretch:
    """Remove the notes of a stretch whole, with their contour."""
    new = draft.around(draft.span(edit))
    new.voiced[:], new.confidence[:] = False, 0
    return replace(new, notes=new.notes[:0])


_KINDS: dict[str, Callable[[Draft, Edit], Stretch]] = {
    kind.__name__.lstrip("_"): kind
    for kind in (_box, _line, _transpose, _voice, _unvoice, _draw, _split, _merge, _move, _delete)
}
