"""Edits of the words. Each returns its result. A word is named by its `index`, from 0."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from meltk.bundle.layers.words import as_json, rows_as_json
from meltk.corrections import Draft, Edit, Patch
from meltk.editor.fields import index, number, text
from meltk.errors import UsageError
from meltk.lyrics.settings import NO_MODEL, LyricParams
from meltk.stages.lyrics import song_of
from meltk.types import Vector
from meltk.words import BOUNDED, FIXED, Syllable, Word, Words, in_order, split_words

if TYPE_CHECKING:
    from meltk.lyrics.song import Song

_SHORTEST = 0.04  # seconds between the starts of syllables that are pushed together
_BRIEF = 0.12  # seconds that a fixed syllable keeps to itself, when those after it are aligned
_SAME_NOTE = 0.06  # seconds between a syllable's start and the onset of its own note


def _paste(draft: Draft, edit: Edit) -> Patch:
    """Replace all words by a `text`, and time it. Fixed words that are in it keep their times."""
    from meltk.io.lyrics import of_text
    from meltk.lyrics import song as timing

    if not isinstance(pasted := edit.get("text"), str):
        raise UsageError("an edit of kind words needs a text as text")
    if not pasted.strip():
        return {"words": as_json(None)}
    words, p = of_text(pasted, "the text"), _params(draft, edit)
    words = timing.with_fixed(words, draft.now.words or Words(()))
    return {"words": as_json(song_of(draft.now).timed(words, p))}


def _retype(draft: Draft, edit: Edit) -> Patch:
    """Put a `text` in a word's place: none, one or several words. Hyphens part their syllables."""
    words = _words(draft)
    at, rows = index(edit, "index", len(words)), [*words]
    old = rows[at]
    typed = split_words(text(edit, "text", longest=200))
    new = [Word((Syllable(old.start, old.end, token),), timing=BOUNDED) for token in typed]
    if new:
        new = _in_place_of(old, words.with_rows(new), song_of(draft.now))
    rows[at : at + 1] = new
    if at < len(rows) and (new or not rows[at].opens):
        rows[at] = rows[at]._replace(opens=old.opens, heading=old.heading)
    return _changed(draft, rows)


def _in_place_of(old: Word, new: Words, song: "Song") -> list[Word]:
    """As many syllables as before keep their times. Others share the old word's notes."""
    from meltk.lyrics import syllables

    pieces = [syllables.split(word.text, new.language) for word in new]
    if sum(map(len, pieces)) == len(old.syllables):
        times = (syllable[:2] for syllable in old.syllables)
        rows = [Word(tuple(Syllable(*next(times), p.text) for p in own)) for own in pieces]
    else:
        rows = [*song.timed(new, LyricParams(model=NO_MODEL))]
        first, *others = rows[0].syllables
        rows[0] = rows[0]._replace(syllables=(first._replace(start=old.start), *others))
    return [word._replace(timing=old.timing) for word in rows]


def _move(draft: Draft, edit: Edit) -> Patch:
    """Let a word start at the time `to`, and fix it there. Words in its way are pushed aside."""
    words = _words(draft)
    at, starts = index(edit, "index", len(words)), _starts(words)
    first = sum(len(word.syllables) for word in words.rows[:at])
    starts[first : first + len(words[at].syllables)] += number(edit, "to") - words[at].start
    return _changed(draft, _fixed(draft, at, first, starts))


def _shift(draft: Draft, edit: Edit) -> Patch:
    """Move a word's `syllable` to the next note, or with a `step` of -1 to the one before.

    A syllable that was there moves on in the same way.
    """
    words, step = _words(draft), 1 if number(edit, "step", 1) > 0 else -1
    at, starts = index(edit, "index", len(words)), _starts(words)
    own = sum(len(word.syllables) for word in words.rows[:at])
    own += index(edit, "syllable", len(words[at].syllables), 0)
    assert draft.now.notes is not None
    onsets = draft.now.notes.onsets[::step]
    onsets = onsets[step * (onsets - starts[own]) > _SAME_NOTE]
    if not len(onsets):
        raise UsageError(f"there is no note {'after' if step > 0 else 'before'} this syllable")
    is_fixed = [
        word.timing == FIXED and word is not words[at] for word in words for _ in word.syllables
    ]
    for i, onset in zip(range(own, len(starts) if step > 0 else -1, step), onsets, strict=False):
        if i != own and (is_fixed[i] or step * (starts[i] - starts[i - step]) > _SAME_NOTE):
            break
        starts[i] = onset
    return _changed(draft, _fixed(draft, at, own, starts))


def _align(draft: Draft, edit: Edit) -> Patch:
    """Time again the words from `start` to `end`, or those between the fixed ones around `time`."""
    words, song = _words(draft), draft.now
    if "time" in edit:
        fixed = [song.start, *(word.start for word in words if word.timing == FIXED), np.inf]
        after = int(np.searchsorted(fixed[1:-1], number(edit, "time"), side="right")) + 1
        start, end = fixed[after - 1 : after + 1]
    else:
        start, end = sorted(number(edit, name) for name in ("start", "end"))
    is_free = [w.timing != FIXED and w.end > start and w.start < end for w in words]
    if not any(is_free):
        raise UsageError("there are no words here, other than those that you have fixed")
    rows = [*words]
    for i in np.flatnonzero(is_free).tolist():
        rows[i] = rows[i].spanning(song.start, song.end, BOUNDED)
        if i and not is_free[i - 1]:  # a move may have squeezed the word before
            *others, last = rows[i - 1].syllables
            last = last._replace(end=max(last.end, last.start + _BRIEF))
            rows[i - 1] = rows[i - 1]._replace(syllables=(*others, last))
    return _changed(draft, song_of(song).timed(words.with_rows(rows), _params(draft, edit)).rows)


def _words(draft: Draft) -> Words:
    if not draft.now.words:
        raise UsageError("the song has no words yet")
    return draft.now.words


def _params(draft: Draft, edit: Edit) -> LyricParams:
    """The edit's `language` and `model`; or else those with which the song's words were timed."""
    earlier = LyricParams.among(draft.bundle.last("lyrics").get("parameters", {}))
    return LyricParams.make(earlier | {k: v for k, v in LyricParams.among(edit).items() if v})


def _starts(words: Words) -> Vector:
    return np.array([syllable.start for syllable in words.syllables()])


def _fixed(draft: Draft, at: int, held: int, starts: Vector) -> list[Word]:
    """Return the words with these starts of their syllables, and with the word `at` fixed.

    The syllable `held` keeps its start. The others make way for it, up to the next fixed words.
    """
    words = _words(draft)
    owners = np.repeat(np.arange(len(words)), [len(word.syllables) for word in words])
    walls = np.flatnonzero([words[i].timing == FIXED and i != at for i in owners.tolist()])
    first, last = walls[walls < held].max(initial=-1), walls[walls > held].min(initial=len(starts))
    edges = np.r_[draft.now.start - 1e-3, starts, max(draft.now.end, words[-1].end)]
    low, time, high = edges[[first + 1, held + 1, last + 1]]
    if not low < time < high:
        raise UsageError("a word cannot pass one that you have fixed, or leave the song")
    for i in range(held + 1, last):
        room = min(_SHORTEST, (high - time) / (last - held))
        starts[i] = min(max(starts[i], starts[i - 1] + room), high - (last - i) * room)
    for i in range(held - 1, first, -1):
        room = min(_SHORTEST, (time - low) / (held - first))
        starts[i] = max(min(starts[i], starts[i + 1] - room), low + (i - first) * room)
    old = words.syllables()
    # A syllable keeps its length; but one that ran into the next of its word still does.
    ends = starts + [max(syllable.end - syllable.start, _SHORTEST) for syllable in old]
    ends = np.where(starts == _starts(words), [syllable.end for syllable in old], ends)
    joined = np.flatnonzero(np.diff(owners) == 0)
    ends[joined] = np.where(
        np.diff(starts - _starts(words))[joined] > 0, starts[joined + 1], ends[joined]
    )
    moved = map(Syllable, starts.tolist(), ends.tolist(), (syllable.text for syllable in old))
    rows = [w._replace(syllables=tuple(next(moved) for _ in w.syllables)) for w in words]
    rows[at] = rows[at]._replace(timing=FIXED)
    return rows


def _changed(draft: Draft, rows: Sequence[Word]) -> Patch:
    """Return the result. After a song's first, it holds only the rows that differ."""
    old, new = _words(draft), in_order(rows)
    if not any("words" in correction.result for correction in draft.done):
        return {"words": as_json(old.with_rows(new))}
    first = _common(old.rows, new)
    after = _common(old.rows[first:][::-1], new[first:][::-1])
    changed = rows_as_json(new[first : len(new) - after])
    return {"words": {"first": first, "last": len(old) - after, "rows": changed}}


def _common(one: Sequence[Word], other: Sequence[Word]) -> int:
    """Return the number of words with which both begin."""
    pairs = enumerate(zip(one, other, strict=False))
    return next((i for i, (a, b) in pairs if a != b), min(len(one), len(other)))


KINDS: dict[str, Callable[[Draft, Edit], Patch]] = {
    "words": _paste,
    "retype-word": _retype,
    "move-word": _move,
    "shift-syllable": _shift,
    "align-words": _align,
}
