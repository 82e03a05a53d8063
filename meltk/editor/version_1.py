"""Saved corrections of format version 1, which holds gestures but not their results.

A gesture such as "the next line" means what it did only on the analysis that the user saw. So it is
made again on that analysis, with the weights of the time, which `version_1.npz` keeps.
"""

import contextlib
import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from meltk import notes
from meltk.bundle import Bundle
from meltk.bundle.layers.line import SHORTEST, MelodyLine, Passage
from meltk.candidates.net import Net
from meltk.corrections import Draft, Edit
from meltk.editor import contour_edits, edits, note_edits, replay
from meltk.editor.saved import folder
from meltk.errors import MeltkError
from meltk.methods import TRACKING
from meltk.notes import IN_CORRECTIONS, NoteParams
from meltk.stages.f0cands import f0cands

_WEIGHTS = Path(__file__).with_name("version_1.npz")
_JUMP_CAP = 12.0  # meltk 0.2's default for the network's candidates


def path_for(bundle: Bundle) -> Path:
    """Return the name that version 1 made of the samples and of the stages' records."""
    records = [r for r in bundle.log if r["stage"] not in ("beats", "chords")]
    made = [_as_it_was_recorded(record, bundle) for record in records]
    key = hashlib.sha256(bundle.audio.data)
    key.update(json.dumps([bundle.start, made], sort_keys=True).encode())
    return folder() / f"{key.hexdigest()[:32]}.json"


def namesakes(bundle: Bundle) -> Iterator[Path]:
    """Yield the files of version 1 that have corrections for a song of this name."""
    for path in sorted(folder().glob("[0-9a-f]" * 32 + ".json")):
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
            saved = json.loads(path.read_bytes())
            if saved["source"] == bundle.source and saved["done"]:
                yield path


def with_results(rows: list[dict[str, Any]], bundle: Bundle) -> list[dict[str, Any]]:
    """Return the rows with what their gestures gave; a gesture that fails stays without."""
    if all("result" in row for row in rows):
        return rows
    draft, completed = Draft(_as_it_was_analysed(bundle)), []
    for row in rows:
        try:
            line = draft.line
            result = {"melody": line.to_json(_as_it_was_made(line, row["edit"]))}
            completed.append(row | {"result": draft.make(row["edit"], result).result})
        except MeltkError:
            completed.append(row)
    return completed


def _as_it_was_made(line: MelodyLine, edit: Edit) -> Passage:
    """Return what a gesture gave. A new contour's notes were found again, also beyond its ends."""
    if (kind := edits.kind_of(edit)) in contour_edits.KINDS:
        contour = contour_edits.KINDS[kind](line, edit)
        new, melody = contour_edits.passage_with(line, contour, reach=int(kind == "voice"))
        return replace(new, notes=notes.within(melody, line.bundle, new.rows, line.notes))
    if kind not in note_edits.KINDS:
        raise MeltkError(f"version 1 has no edit of kind {kind}")
    if kind == "transpose":
        return note_edits.transposed(line, edit, shortest=2 * SHORTEST)
    return note_edits.KINDS[kind](line, edit)


def _as_it_was_recorded(record: Mapping[str, Any], bundle: Bundle) -> dict[str, Any]:
    """Return a stage's record as meltk 0.2 would have written it."""
    values = {name: value for name, value in record["parameters"].items() if name != "weights"}
    made_today = "weights" in bundle.last("f0cands").get("parameters", {})
    if made_today and values.get("jump_cap") == TRACKING["net"].jump_cap:
        values["jump_cap"] = _JUMP_CAP
    return {**record, "parameters": values}


def _as_it_was_analysed(bundle: Bundle) -> Bundle:
    values = bundle.last("f0cands")["parameters"]
    if "weights" not in values or bundle.last("edit"):  # meltk 0.2 made this bundle
        return bundle
    earlier = f0cands(bundle, "net", **Net.repeating(values), weights=_WEIGHTS)
    earlier = replay.repeated(earlier, _as_it_was_recorded(bundle.last("track"), bundle), bundle)
    assert earlier.melody is not None
    p = NoteParams.make(NoteParams.repeating(bundle.last("notes").get("parameters", {})))
    heard = earlier.candidates, earlier.audio, earlier.start, earlier.chords
    return earlier.with_layer("notes", notes.find(earlier.melody, p, *heard, IN_CORRECTIONS))
