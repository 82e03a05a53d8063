"""Bundles from meltk 0.2, whose record of corrections has the gestures but not their results.

The results are in the bundle's own melody and notes. Tracking its candidates again gives what
they replaced.
"""

from collections.abc import Mapping
from typing import Any

from meltk import corrections, methods
from meltk.bundle import Bundle
from meltk.corrections import Correction, Edit
from meltk.corrections.draft import Draft
from meltk.corrections.line import MelodyLine
from meltk.io import sources
from meltk.stages import decoding
from meltk.stages.shared import Input
from meltk.types import runs


def opened(source: Input) -> Bundle:
    """Return a bundle whose corrections will outlast a new melody or new notes."""
    bundle = sources.load(source)
    records = bundle.meta["stages"]
    latest = max((i for i, r in enumerate(records) if r["stage"] == "track"), default=0)
    edits = [edit for r in records[latest:] if r["stage"] == "edit" for edit in gestures(r)]
    if not edits or bundle.notes is None or "results" in bundle.last("edit"):
        return bundle
    corrected, draft = MelodyLine(bundle), Draft(_uncorrected(bundle))
    results = [
        {"melody": corrected.to_json(corrected.passage(rows))}
        for rows in _stretches(edits, corrected, draft.line)
    ]
    made = [Correction(e, r, draft.put(r)) for e, r in zip(edits, results, strict=True)]
    return corrections.finished(Draft(bundle), made)


def gestures(record: Mapping[str, Any]) -> list[Edit]:
    edits = record["parameters"].get("edits")
    return [edit for edit in edits if isinstance(edit, dict)] if isinstance(edits, list) else []


def _uncorrected(bundle: Bundle) -> Bundle:
    if bundle.candidates is None:
        return bundle
    record = bundle.last("track")
    kind = methods.choose(methods.TRACKERS, record["method"]).params
    recorded = kind.repeating(record["parameters"])
    p = methods.tracking(record["method"], bundle.candidates_method, recorded, False)
    melody = decoding.melody_of(bundle, record["method"], p, bundle.guide)
    tracked = bundle.with_melody(melody, record)
    return decoding.with_notes(tracked, decoding.earlier_note_params(bundle))


def _stretches(edits: list[Edit], corrected: MelodyLine, found: MelodyLine) -> list[slice]:
    """Return each edit's frames: its own span, widened over the adjacent frames that changed."""
    differs = corrected.melody.frequencies != found.melody.frequencies
    aims = [corrected.around(_aim(edit, corrected)).rows for edit in edits]
    for rows in aims:
        differs[rows] = True
    spans = runs(differs).tolist()
    stretches = []
    for rows in aims:
        touched = [span for span in spans if span[0] < rows.stop and span[1] > rows.start]
        first, last = (touched[0][0], touched[-1][1]) if touched else (0, 0)
        stretches.append(corrected.around(slice(first, last)).rows)
    return stretches


def _aim(edit: Edit, line: MelodyLine) -> slice:
    points = edit.get("points") if isinstance(edit.get("points"), list) else []
    times = [edit.get(name) for name in ("start", "end", "time")]
    times += [point[0] for point in points or [] if isinstance(point, list) and point]
    frames = [line.frame(t) for t in times if isinstance(t, int | float) and abs(t) < 1e9] or [0]
    return slice(max(min(frames) - ("time" in edit), 0), max(frames) + ("time" in edit))
