"""What a user sees of a song: its chord symbols, and whether an edit has changed anything."""

from dataclasses import replace

import numpy as np

from meltk.chords import keys
from meltk.corrections import Draft, Patch, typed_chords
from meltk.editor.section_edits import sections_of
from meltk.editor.sheet_edits import FIELDS, keys_of
from meltk.notation.settings import ScoreParams
from meltk.notation.symbols import Harmony
from meltk.theory import chord
from meltk.theory.key import KeyChanges


def symbols(draft: Draft, changes: KeyChanges) -> list[tuple[float, float, str]]:
    """Return each chord's start, end and symbol, in the song's own keys."""
    if (chords := draft.chords_on_beats()) is None:
        return []
    harmony = Harmony(chords, typed_chords(draft.done), draft.bundle.is_given("chords"))

    def symbol(start: float, label: str, is_typed: bool) -> str:
        if found := chord.parse(label):
            return harmony.spelt(found, is_typed, keys.at(changes, start)).symbol
        return "?" if label == chord.UNKNOWN else "N.C." * is_typed

    return [(a, b, symbol(a, label, is_typed)) for a, b, label, is_typed in harmony.rows()]


def settings(draft: Draft) -> dict[str, object]:
    """Return what the score's fields show."""
    song = draft.now
    usual = {"title": song.title, "composer": song.composer}
    usual |= {name: getattr(ScoreParams, name) for name in FIELDS}
    return usual | (song.layer("score") or {})


def differs(before: Draft, after: Draft, result: Patch) -> bool:
    """Tell whether a correction with this result has changed what the user sees."""
    was, now = before.now, after.now
    if "melody" in result and was.melody and now.melody:
        same_contour = np.array_equal(was.melody.frequencies, now.melody.frequencies)
        return not same_contour or was.notes != now.notes
    if "beats" in result and was.beats and now.beats:
        return replace(was.beats, steady=now.beats.steady, heard=now.beats.heard) != now.beats
    if "chords" in result:
        return symbols(before, changes := keys_of(before)) != symbols(after, changes)
    if "words" in result:
        return was.words != now.words
    if "sections" in result:
        return sections_of(before.finished()) != sections_of(after.finished())
    if "key" in result:
        return _from_zero(keys_of(before)) != _from_zero(keys_of(after))
    return "score" not in result or settings(before) != settings(after)


def _from_zero(changes: KeyChanges) -> KeyChanges:
    return [(0.0, changes[0][1]), *changes[1:]]
