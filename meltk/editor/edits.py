"""From an edit, the small JSON object of a gesture, to the correction that it makes."""

import json
from collections.abc import Mapping
from typing import Any

from meltk.bundle.layers.beats import as_json
from meltk.corrections import Correction, Draft, Edit, Patch
from meltk.editor import (
    bar_edits,
    contour_edits,
    note_edits,
    section_edits,
    sheet_edits,
    word_edits,
)
from meltk.errors import UsageError
from meltk.runtime.spelling import unknown

_WITH_OWN_RESULTS = sheet_edits.KINDS | word_edits.KINDS | section_edits.KINDS


def apply(draft: Draft, edit: Edit) -> Correction:
    """Make a correction. A faulty edit changes nothing."""
    kind_of(edit)
    edit = _as_json(edit)
    return draft.make(edit, result_of(draft, edit))


def result_of(draft: Draft, edit: Edit) -> Patch:
    if (kind := kind_of(edit)) in _WITH_OWN_RESULTS:
        return _WITH_OWN_RESULTS[kind](draft, edit)
    if kind in bar_edits.KINDS:
        assert draft.now.beats is not None
        return {"beats": as_json(bar_edits.edited(draft.now.beats, edit, draft.done))}
    line = draft.line
    return {"melody": line.to_json(note_edits.KINDS.get(kind, contour_edits.passage)(line, edit))}


def kind_of(edit: object) -> str:
    kind = edit.get("kind") if isinstance(edit, Mapping) else None
    known = [*contour_edits.KINDS, *note_edits.KINDS, *bar_edits.KINDS, *_WITH_OWN_RESULTS]
    if not isinstance(kind, str) or kind not in known:
        raise UsageError(unknown("kind", edit if kind is None else kind, known))
    return kind


def _as_json(edit: Edit) -> Edit:
    """Return an edit with plain values in place of NumPy's, so that it can be saved."""

    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else float(value)

    try:
        return dict(json.loads(json.dumps(dict(edit), default=plain)))
    except (TypeError, ValueError, RecursionError):
        raise UsageError(
            f"an edit of kind {edit['kind']} holds more than numbers and texts"
        ) from None
