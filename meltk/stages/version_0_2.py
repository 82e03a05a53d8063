"""Bundles from meltk 0.2, whose record of corrections has the gestures but not their results.

The results are in the bundle's own melody and notes. Tracking its candidates again gives what
they replaced.
"""

from collections.abc import Mapping
from typing import Any

from meltk import corrections
from meltk.bundle import Bundle
from meltk.bundle.layers.line import MelodyLine
from meltk.corrections import Draft, Edit
from meltk.stages import making
from meltk.types import runs


def upgraded(bundle: Bundle) -> Bundle:
    """Return a bundle whose corrections will outlast a new melody or new notes."""
    log = bundle.log
    latest = max((i for i, record in enumerate(log) if record["stage"] == "track"), default=0)
    edits = [edit for r in log[latest:] if r["stage"] == "edit" for edit in gestures(r)]
    if not edits or not bundle.has("notes"):
        return bundle
    bundle = bundle.with_log({**r, "parameters": {}} if r["stage"] == "edit" else r for r in log)
    corrected, draft = MelodyLine(bundle), Draft(_uncorrected(bundle))
    for edit, rows in zip(edits, _stretches(edits, corrected, draft.line), strict=True):
        draft.make(edit, {"melody": corrected.to_json(corrected.passage(rows))})
    return corrections.with_recorded(bundle, draft.done)


def gestures(record: Mapping[str, Any]) -> list[Edit]:
    edits = record["parameters"].get("edits")
    return [edit for edit in edits if isinstance(edit, dict)] if isinstance(edits, list) else []


def _uncorrected(bundle: Bundle) -> Bundle:
    if not bundle.has("candidates"):
        return bundle
    return making.restored(bundle, bundle.with_layer("melody", None).with_layer("notes", None))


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
