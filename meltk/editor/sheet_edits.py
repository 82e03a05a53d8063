"""Edits of the chords, the key and the score's settings. Each returns its result."""

from collections.abc import Callable

import numpy as np

from meltk.bundle.layers.sheet import keys_as_json
from meltk.chords import keys
from meltk.corrections import Draft, Edit, Patch
from meltk.editor.fields import number, text
from meltk.errors import UsageError
from meltk.export import Export
from meltk.theory import chord
from meltk.theory.key import Key, KeyChanges

# The options of an export that a corrected bundle keeps. The page has a field for the first ones.
FIELDS = "clef", "transpose", "grid", "page", "instrument", "capo", "chord_names"
SETTINGS = "title", "composer", *FIELDS, "chords", "bends", "quantize", "pages", "repeats"
_LONGEST_TEXT = 500  # characters


def keys_of(draft: Draft) -> KeyChanges:
    """Return the keys that have been set, or else those that are found."""
    song = draft.now
    edges = keys.edges(song.beats, song.end)
    return song.layer("key") or keys.find(song.notes, draft.chords_on_beats(), edges)


def _chord(draft: Draft, edit: Edit) -> Patch:
    """Give the beats from `start` to `end`, or the chord at `time`, a `name`; empty for none."""
    name = text(edit, "name")
    try:
        label = chord.label_of(name or chord.NO_CHORD)
    except ValueError:
        raise UsageError(f"{name!r} is not a chord; type one such as Am7, F#dim or G/B") from None
    chords, beats = draft.chords_on_beats(), draft.now.beats
    assert beats is not None
    assert chords is not None
    ends = draft.bundle.start, draft.bundle.end
    if "time" in edit:
        edges = np.unique(np.r_[ends, chords.starts, chords.ends])
        after = np.searchsorted(edges, number(edit, "time"), side="right").clip(1, len(edges) - 1)
        start, end = edges[after - 1 : after + 1].tolist()
    else:
        edges = np.unique(np.r_[ends, beats.times, chords.starts])
        nearest = [np.abs(edges - number(edit, name)).argmin() for name in ("start", "end")]
        start, end = edges[nearest].tolist()
    if end <= start:
        raise UsageError("select at least one beat for the chord")
    return {"chords": [[start, end, label]]}


def _key(draft: Draft, edit: Edit) -> Patch:
    """Set the `key` of the song, of the section at `time`, or of the bars from `start` to `end`.

    A section is a stretch in one key. With an empty `key`, all keys are found again.
    """
    name = text(edit, "key")
    try:
        key = Key.parse(name) if name else None
    except UsageError:
        raise UsageError(f"{name!r} is not a key; type one such as G, Bb or F#m") from None
    if key is None or not edit.keys() & {"time", "start", "end"}:
        return {"key": key.name if key else ""}
    old, lines = keys_of(draft), keys.edges(draft.now.beats, draft.now.end)
    if "time" in edit:
        times = [0.0, *(time for time, _ in old[1:]), lines[-1]]
        after = int(np.searchsorted(times[1:-1], number(edit, "time") + 1e-3)) + 1
        start, end = times[after - 1 : after + 1]
    else:
        first = np.searchsorted(lines[1:-1], number(edit, "start") + 0.05)
        last = max(np.searchsorted(lines[1:-1], number(edit, "end") - 0.05), first)
        start, end = lines[first], lines[last + 1]
    changes = [*(c for c in old if c[0] < start - 1e-3), (float(start), key)]
    if end < lines[-1]:
        changes += [(float(end), keys.at(old, end)), *(c for c in old if c[0] > end + 1e-3)]
    distinct = [c for i, c in enumerate(changes) if not i or c[1] != changes[i - 1][1]]
    return {"key": keys_as_json(distinct)}


def _score(draft: Draft, edit: Edit) -> Patch:
    """Set some of the SETTINGS; one that is None goes back to its default."""
    settings = {name: value for name, value in edit.items() if name != "kind"}
    if not settings or not settings.keys() <= {*SETTINGS}:
        raise UsageError(f"an edit of kind score sets some of {', '.join(SETTINGS)}")
    given = {name: value for name, value in settings.items() if value is not None}
    if any(len(str(value)) > _LONGEST_TEXT for value in given.values()):
        raise UsageError(f"a title or a composer has at most {_LONGEST_TEXT} characters")
    kept = draft.now.layer("score") or {}
    checked = Export.make({name: kept[name] for name in kept.keys() - settings.keys()} | given)
    return {"score": settings | {name: getattr(checked, name) for name in given}}


def _dismiss(_: Draft, edit: Edit) -> Patch:
    """Take the doubts from `start` to `end` off the list."""
    return {"dismissed": sorted(number(edit, at) for at in ("start", "end"))}


KINDS: dict[str, Callable[[Draft, Edit], Patch]] = {
    "chord": _chord,
    "key": _key,
    "score": _score,
    "dismiss": _dismiss,
}
