"""A song's layers while they are corrected."""

import functools
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from meltk.bundle import Bundle
from meltk.corrections.line import MelodyLine
from meltk.errors import MeltkError
from meltk.theory import chord
from meltk.theory.key import Key
from meltk.theory.metre import Metre
from meltk.types import Beats, Chords

# New melody, beats, chords, key or dismissed doubts, as the JSON that docs/bundle.md defines.
Patch: TypeAlias = Mapping[str, Any]


class Draft:
    def __init__(self, bundle: Bundle, key: Key | None = None) -> None:
        self.bundle, self.beats, self.chords, self.key = bundle, bundle.beats, bundle.chords, key

    @functools.cached_property
    def line(self) -> MelodyLine:
        return MelodyLine(self.bundle)

    def put(self, patch: Patch) -> Patch:
        """Put new contents in place, and return the patch that puts the old ones back."""
        try:
            if "melody" in patch:
                line = self.line
                return {"melody": line.to_json(line.put(line.from_json(patch["melody"])))}
            if "beats" in patch:
                old, self.beats = self.beats, _read_beats(patch["beats"])
                return beats_patch(old) if old else {}
            if "chords" in patch:
                return {"chords": self._put_chords(patch["chords"])}
            if "dismissed" in patch:  # it affects only the editor's list of doubts
                _start, _end = map(float, patch["dismissed"])  # raises if it is damaged
            if "key" in patch:
                key, self.key = self.key, Key.parse(patch["key"]) if patch["key"] else None
                return {"key": key.name if key else ""}
        except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError):
            raise MeltkError(f"a correction of {self.bundle.source} is damaged") from None
        return {}

    def chords_on_beats(self) -> Chords | None:
        """Return the chords; if the beats have moved, each change is on the nearest one."""
        if self.chords is None or self.beats is None or self.beats == self.bundle.beats:
            return self.chords
        times = np.r_[self.bundle.start, self.beats.times, self.bundle.end]
        middles = (times[1:] + times[:-1]) / 2
        starts, ends = times[np.searchsorted(middles, [self.chords.starts, self.chords.ends])]
        return Chords.of(zip(starts.tolist(), ends.tolist(), self.chords.labels, strict=True))

    def layers(self) -> Bundle:
        """Return the bundle with the layers as they are now."""
        bundle, chords = self.bundle, self.chords_on_beats()
        if self.beats is not None and self.beats != bundle.beats:
            record = {"stage": "beats", "method": "corrected", "parameters": {}}
            bundle = bundle.with_beats(self.beats, record)
        if chords is not None and chords != bundle.chords:
            bundle = bundle.with_chords(chords, self.bundle.last("chords"))
        if bundle.notes is not None:
            record = {"stage": "edit", "method": "edit", "parameters": {}}
            bundle = bundle.with_edits(self.line.melody, self.line.notes, record)
        return bundle

    def _put_chords(self, rows: list[list[Any]]) -> list[list[Any]]:
        new = [(max(float(a), 0), min(float(b), 1e6), chord.label_of(text)) for a, b, text in rows]
        start, end = min(row[0] for row in new), max(row[1] for row in new)
        old = self.chords.rows() if self.chords is not None else []
        before = [(a, min(b, start), label) for a, b, label in old]
        after = [(max(a, end), b, label) for a, b, label in old]
        self.chords = Chords.of([*before, *new, *after])
        inside: list[list[Any]] = [
            [max(a, start), min(b, end), label] for a, b, label in old if b > start and a < end
        ]
        # Where there was no label at all, there was no chord.
        starts, ends = [*(row[0] for row in inside), end], [start, *(row[1] for row in inside)]
        return inside + [[a, b, chord.NO_CHORD] for a, b in zip(ends, starts, strict=True) if b > a]


def beats_patch(beats: Beats) -> Patch:
    changes = [list(change) for change in beats.changes]
    times = beats.times.astype(np.float32).astype(float).round(5)  # as a bundle keeps them
    columns = {"times": times.tolist(), "numbers": beats.numbers.tolist()}
    return {"beats": columns | {"metre": beats.metre, "steady": beats.steady, "changes": changes}}


def _read_beats(described: Mapping[str, Any]) -> Beats:
    times, numbers = np.array([described["times"], described["numbers"]], float)
    if len(times) < 2 or not (np.diff(times, prepend=-1e-9, append=1e7) > 0).all():
        raise ValueError("the beats do not follow each other")
    changes = tuple((abs(int(i)), str(Metre.parse(metre))) for i, metre in described["changes"])
    metre = str(Metre.parse(described["metre"]))
    return Beats(times, numbers.astype(int), metre, bool(described["steady"]), changes)
