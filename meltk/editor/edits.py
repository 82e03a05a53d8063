"""From an edit, the small JSON object of a gesture, to the correction that it makes."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from meltk.corrections import Correction, Edit
from meltk.corrections.draft import Draft, Patch, beats_patch
from meltk.editor import bar_edits, note_edits
from meltk.editor.fields import number, text
from meltk.errors import UsageError
from meltk.runtime.spelling import unknown
from meltk.theory import chord
from meltk.theory.key import Key


def apply(draft: Draft, edit: Edit) -> Correction:
    """Make a correction. A faulty edit changes nothing."""
    kind = kind_of(edit)
    if kind in note_edits.KINDS:
        result: Patch = {"melody": draft.line.to_json(note_edits.KINDS[kind](draft.line, edit))}
    elif kind in bar_edits.KINDS:
        assert draft.beats is not None
        result = beats_patch(replace(bar_edits.KINDS[kind](draft.beats, edit), steady=True))
    else:
        result = _OTHERS[kind](draft, edit)
    return Correction(edit, result, draft.put(result))


def kind_of(edit: object) -> str:
    kind = edit.get("kind") if isinstance(edit, Mapping) else None
    known = [*note_edits.KINDS, *bar_edits.KINDS, *_OTHERS]
    if not isinstance(kind, str) or kind not in known:
        raise UsageError(unknown("kind", kind or edit, known))
    return kind


def _chord(draft: Draft, edit: Edit) -> Patch:
    """Give the beats from `start` to `end`, or the chord at `time`, a `name`; empty for none."""
    name = text(edit, "name")
    try:
        label = chord.label_of(name or chord.NO_CHORD)
    except ValueError:
        raise UsageError(f"{name!r} is not a chord; type one such as Am7, F#dim or G/B") from None
    chords = draft.chords_on_beats()
    assert draft.beats is not None
    assert chords is not None
    ends = draft.bundle.start, draft.bundle.end
    if "time" in edit:
        edges = np.unique(np.r_[ends, chords.starts, chords.ends])
        after = np.searchsorted(edges, number(edit, "time"), side="right").clip(1, len(edges) - 1)
        start, end = edges[after - 1 : after + 1].tolist()
    else:
        edges = np.unique(np.r_[ends, draft.beats.times, chords.starts])
        nearest = [np.abs(edges - number(edit, name)).argmin() for name in ("start", "end")]
        start, end = edges[nearest].tolist()
    if end <= start:
        raise UsageError("select at least one beat for the chord")
    return {"chords": [[start, end, label]]}


def _key(_: Draft, edit: Edit) -> Patch:
    """Set the song's `key`; with an empty one, it is found."""
    name = text(edit, "key")
    try:
        return {"key": Key.parse(name).name if name else ""}
    except UsageError:
        raise UsageError(f"{name!r} is not a key; type one such as G, Bb or F#m") from None


def _dismiss(_: Draft, edit: Edit) -> Patch:
    """Take the doubts from `start` to `end` off the list."""
    return {"dismissed": sorted(number(edit, at) for at in ("start", "end"))}


_OTHERS = {"chord": _chord, "key": _key, "dismiss": _dismiss}
