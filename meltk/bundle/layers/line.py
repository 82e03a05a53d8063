"""A melody and its notes, of which one passage at a time is replaced."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from meltk.runtime.frozen import Frozen
from meltk.types import RATE, Move, Notes, Vector

if TYPE_CHECKING:
    from meltk.bundle import Bundle

SHORTEST = 0.03  # seconds of a note
# A correction that is laid over another analysis may cut its notes. A shorter remainder is dropped.
_SHORTEST_REMAINDER = 0.12  # seconds


class Passage(Frozen):
    """Some frames of the melody, and the notes that touch them."""

    first: int
    pitch: Vector
    voiced: Vector
    confidence: Vector
    notes: Notes

    @property
    def rows(self) -> slice:
        return slice(self.first, self.first + len(self.pitch))


class MelodyLine:
    def __init__(self, bundle: "Bundle") -> None:
        melody = bundle.melody
        assert melody is not None
        self.bundle, self.notes, self.hop = bundle, bundle.notes or Notes.none(), bundle.hop
        pitch, confidence = melody.pitch.copy(), melody.confidence.copy()
        self.melody = replace(melody, pitch=pitch, confidence=confidence)

    def put(self, new: Passage) -> Passage:
        """Replace a passage. Return the old one, widened to include any note that was cut."""
        old, melody = self.around(new.rows), self.melody
        melody.pitch[new.rows], melody.voiced[new.rows] = new.pitch, new.voiced
        melody.confidence[new.rows] = new.confidence
        remainders = self.outside(old.notes, new.rows, _SHORTEST_REMAINDER)
        self.notes = Notes.joined(self.notes[~self._touching(old.rows)], remainders, new.notes)
        return old

    def passage(self, rows: slice) -> Passage:
        m = self.melody
        pitch, voiced, confidence = (x[rows].copy() for x in (m.pitch, m.voiced, m.confidence))
        return Passage(rows.start, pitch, voiced, confidence, self.notes[self._touching(rows)])

    def around(self, rows: slice) -> Passage:
        """Return the passage of these frames, widened to whole notes."""
        notes = self.notes[self._touching(rows)]
        first = self.frame(notes.onsets.min(initial=1e9))
        last = self.frame(notes.offsets.max(initial=0))
        return self.passage(slice(min(first, rows.start), max(last, rows.stop)))

    def frame(self, time: float) -> int:
        return int(np.clip(round((time - self.bundle.start) / self.hop), 0, len(self.melody.times)))

    def time(self, frame: Any) -> Any:
        return np.round(self.bundle.start + frame * self.hop, 5)

    def outside(self, notes: Notes, rows: slice, shortest: float = SHORTEST) -> Notes:
        """Return the parts of these notes before and after the frames."""
        before = replace(notes, offsets=np.minimum(notes.offsets, self.time(rows.start)))
        after = replace(notes, onsets=np.maximum(notes.onsets, self.time(rows.stop)))
        return long_enough(Notes.joined(before, after), shortest)

    def to_json(self, passage: Passage) -> dict[str, Any]:
        """Return a passage as JSON, in seconds and Hz; negative where unvoiced."""
        return {
            "start": float(self.time(passage.first)),
            "hop": self.hop,
            "hz": np.where(passage.voiced, passage.pitch, 0 - passage.pitch).tolist(),
            "confidence": passage.confidence.tolist(),
            "notes": np.column_stack(passage.notes.columns()).tolist(),
        }

    def from_json(self, described: Mapping[str, Any]) -> Passage:
        """Return the passage in `to_json`'s output, on this melody's frames and cut to its end."""
        start, hop = float(described["start"]), float(described["hop"])
        hz, confidence = np.array([described["hz"], described["confidence"]], np.float32)
        table = np.array(described["notes"], float).reshape(-1, 5)
        valid = hop > 0 and (np.abs(hz) <= RATE).all() and (np.abs(table) < 1e7).all()
        valid &= np.isfinite(confidence).all() and (np.abs(table[:, 2:4] - 63.5) <= 64).all()
        if not valid or (np.diff(table[:, :2].ravel()) < 0).any():
            raise ValueError("impossible pitches or times")
        first, last = self.frame(start), self.frame(start + len(hz) * hop)
        nearest = np.round((self.melody.times[first:last] - start) / hop).astype(int)
        hz, confidence = (values[nearest.clip(0, len(values) - 1)] for values in (hz, confidence))
        edges = np.round((table[:, :2].T - self.bundle.start) / self.hop).clip(first, last)
        onsets, offsets = self.time(edges)
        notes = Notes(onsets, offsets, table[:, 2], table[:, 3].astype(int), table[:, 4])
        return Passage(first, np.abs(hz), hz > 0, confidence, notes[offsets > onsets])

    def _touching(self, rows: slice) -> Vector:
        start, end = self.time(rows.start + 0.5), self.time(rows.stop - 0.5)
        return (self.notes.offsets > start) & (self.notes.onsets < end)


def overlay(bundle: "Bundle", described: Mapping[str, Any]) -> tuple["Bundle", dict[str, Any]]:
    """Put a passage into the melody, and into the notes if the bundle has them."""
    line = MelodyLine(bundle)
    replaced = line.to_json(line.put(line.from_json(described)))
    bundle = bundle.with_layer("melody", line.melody)
    return bundle.with_layer("notes", line.notes) if bundle.has("notes") else bundle, replaced


def moved_field(described: Mapping[str, Any], move: Move) -> dict[str, Any]:
    """Return a passage, as `to_json` gives it, in another key and at another speed."""
    notes = np.array(described["notes"], float).reshape(-1, 5)
    notes[:, :2] /= move.speed
    notes[:, 2:4] = (notes[:, 2:4] + move.semitones).clip(0, 127)
    return {
        **described,
        "start": move.times(described["start"]),
        "hop": described["hop"] / move.speed,
        "hz": (np.array(described["hz"], float) * move.ratio).clip(-RATE, RATE).tolist(),
        "notes": notes.tolist(),
    }


def long_enough(notes: Notes, shortest: float = SHORTEST) -> Notes:
    return notes[notes.offsets - notes.onsets > shortest - 1e-4]
