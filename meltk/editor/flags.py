"""The options that the editor is started with. The page starts from them, and has the last word.

A flag lies under the corrections, so that what was typed on the page outlasts a new start with
the same command. A flag that is new since the last start, and that a correction hides, becomes one
more correction. So do words that are new.
"""

import hashlib
from collections.abc import Mapping
from typing import Any

from meltk import corrections
from meltk.beats.settings import BeatParams
from meltk.bundle import Bundle
from meltk.bundle.layers import beats as beats_layer
from meltk.bundle.layers import words as words_layer
from meltk.corrections import Draft, Edit, Patch
from meltk.editor.sheet_edits import SETTINGS
from meltk.export import Export, material
from meltk.export.settings import NOT_IN_EDITOR
from meltk.runtime.params import refuse
from meltk.stages.beats import barred

Flags = Mapping[str, Any]


def checked(options: Flags) -> dict[str, Any]:
    refuse(options.keys() & NOT_IN_EDITOR, "the editor")
    given = {name: value for name, value in options.items() if value is not None}
    p = Export.make(given, "the editor")
    return {name: getattr(p, name) for name in given}


def of_words(song: Bundle) -> dict[str, str]:
    """Return a checksum of the song's words, by which the next start can tell new ones."""
    text = " ".join(word.text for word in song.words or ())
    return {"words": hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]} if text else {}


def under_corrections(song: Bundle, flags: Flags) -> Bundle:
    """Return the song with the flags in every layer that has not been corrected."""
    if (bars := BeatParams.among(flags)) and not corrections.affect(song, "beats"):
        rebarred = material.with_chords(song, bars).with_layer("notes", song.notes)
        if song.last("chords").get("implied") and not song.is_given("chords"):
            rebarred = as_implied(rebarred)
        song = rebarred
    for patch in _patches(flags):
        if not corrections.affect(song, next(iter(patch))):
            song = corrections.overlaid(song, patch)[0]
    return song


def over_corrections(draft: Draft, flags: Flags, earlier: Flags) -> list[tuple[Edit, Patch]]:
    """Return the corrections that new flags call for. earlier: the flags of the last start."""
    new = {name: value for name, value in flags.items() if earlier.get(name) != value}
    made: list[tuple[Edit, Patch]] = []
    corrected = {field for correction in draft.done for field in correction.result}
    if "words" in new and "words" in corrected:
        made.append(({"kind": "words"}, {"words": words_layer.as_json(draft.bundle.words)}))
    if BeatParams.among(new) and "beats" in corrected:
        beats = barred(draft.now, BeatParams.among(flags)).beats
        assert beats is not None
        made.append(({"kind": "beats"}, {"beats": beats_layer.as_json(beats)}))
    for patch in _patches(new):
        ((kind, value),) = patch.items()
        made.append(({"kind": kind, **(value if kind == "score" else patch)}, patch))
    return made


def as_implied(song: Bundle) -> Bundle:
    """Mark the latest chords as found for the page alone, so that MIDI leaves them out."""
    log = song.log
    latest = max(i for i, record in enumerate(log) if record["stage"] == "chords")
    log[latest] = {**log[latest], "implied": True}
    return song.with_log(log)


def _patches(flags: Flags) -> list[Patch]:
    settings = {name: flags[name] for name in SETTINGS if name in flags}
    patches = {"key": flags.get("key"), "score": settings}
    return [{field: value} for field, value in patches.items() if value]
