"""A person's corrections, which outlast whatever the stages make anew.

A correction is kept as its result, not as the gesture that made it: these notes from here to
there, these beats, this chord. So it means the same on any analysis of the same song. Each layer
says how a result is laid over it, and a bundle's layers always have its corrections in them.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from meltk.bundle import Bundle
from meltk.bundle.faults import MALFORMED
from meltk.bundle.layers import LAYERS
from meltk.bundle.layers.line import MelodyLine
from meltk.errors import MeltkError
from meltk.theory import chord
from meltk.types import Chords

Edit: TypeAlias = Mapping[str, Any]  # a gesture, as docs/editor.md lists them
Patch: TypeAlias = Mapping[str, Any]  # a result, with one field, as docs/bundle.md defines it

_RECORD = {"stage": "edit", "method": "edit", "parameters": {}}


class Correction(NamedTuple):
    edit: Edit
    result: Patch
    replaced: Patch  # what undoes it


def recorded(bundle: Bundle) -> list[Correction]:
    """Return a bundle's corrections, in order."""
    try:
        rows = bundle.layer("corrections") or []
        return [Correction(*(dict(row[name]) for name in Correction._fields)) for row in rows]
    except MALFORMED:
        raise MeltkError(f"the corrections of {bundle.source} are damaged") from None


def with_recorded(bundle: Bundle, corrections: Sequence[Correction]) -> Bundle:
    return bundle.with_layer("corrections", [correction._asdict() for correction in corrections])


def affect(bundle: Bundle, layer: str) -> bool:
    """Tell whether a layer has been corrected."""
    return any(LAYERS[layer].corrected_as in c.result for c in recorded(bundle))


def overlaid(bundle: Bundle, patch: Patch) -> tuple[Bundle, Patch]:
    """Return the bundle with a result in place, and the patch that puts the old contents back."""
    try:
        for layer in LAYERS.values():
            if layer.overlay and layer.corrected_as in patch:
                changed, replaced = layer.overlay(bundle, patch[layer.corrected_as])
                return changed, {layer.corrected_as: replaced}
        if "dismissed" in patch:  # it affects only the editor's list of doubts
            _start, _end = map(float, patch["dismissed"])  # raises if it is damaged
    except MALFORMED:
        raise MeltkError(f"a correction of {bundle.source} is damaged") from None
    return bundle, {}


def undone(bundle: Bundle, layer: str) -> Bundle:
    """Return the bundle with one layer as it was found. Its corrections stay on record."""
    for correction in reversed(recorded(bundle)):
        if LAYERS[layer].corrected_as in correction.result:
            bundle = overlaid(bundle, correction.replaced)[0]
    return bundle


def redone(bundle: Bundle, layer: str) -> Bundle:
    """Return the bundle with the corrections of one layer made again, on what is there now."""
    if not affect(bundle, layer):
        return bundle
    again = []
    for correction in recorded(bundle):
        if LAYERS[layer].corrected_as in correction.result:
            bundle, replaced = overlaid(bundle, correction.result)
            correction = correction._replace(replaced=replaced)
        again.append(correction)
    return with_recorded(bundle, again)


def typed_chords(corrections: Sequence[Correction]) -> Chords:
    """Return the chords that someone has typed. Where a name was only erased, the label is X."""
    rows: list[tuple[float, float, str]] = []
    for correction in corrections:
        for start, end, label in correction.result.get("chords", ()):
            before = [(a, min(b, start), old) for a, b, old in rows if a < start]
            after = [(max(a, end), b, old) for a, b, old in rows if b > end]
            erased = not str(correction.edit.get("name", label)).strip()
            rows = [*before, (start, end, chord.UNKNOWN if erased else label), *after]
    return Chords.of(rows)


class Draft:
    """A song while it is corrected."""

    def __init__(self, bundle: Bundle) -> None:
        self.bundle = bundle  # as it came
        self.done = recorded(bundle)
        self.now = bundle.with_layer("corrections", None)

    @property
    def line(self) -> MelodyLine:
        return MelodyLine(self.now)

    def put(self, patch: Patch) -> Patch:
        """Put new contents in place, and return the patch that puts the old ones back."""
        self.now, replaced = overlaid(self.now, patch)
        return replaced

    def make(self, edit: Edit, result: Patch) -> Correction:
        self.done = [*self.done, Correction(edit, result, self.put(result))]
        return self.done[-1]

    def take_back(self) -> Correction:
        self.put((last := self.done[-1]).replaced)
        self.done = self.done[:-1]
        return last

    def chords_on_beats(self) -> Chords | None:
        """Return the chords; if the beats have moved, each change is on the nearest one."""
        chords, beats = self.now.chords, self.now.beats
        if chords is None or beats is None or beats == self.bundle.beats:
            return chords
        times = np.r_[self.bundle.start, beats.times, self.bundle.end]
        middles = (times[1:] + times[:-1]) / 2
        starts, ends = times[np.searchsorted(middles, [chords.starts, chords.ends])]
        return Chords.of(zip(starts.tolist(), ends.tolist(), chords.labels, strict=True))

    def finished(self) -> Bundle:
        """Return the corrected bundle."""
        bundle = self.now.with_layer("chords", self.chords_on_beats())
        return with_recorded(bundle.with_log([*bundle.log, _RECORD]), self.done)
