"""A person's corrections, which outlast whatever the stages make anew.

A correction is kept as its result, not as the gesture that made it: these notes from here to
there, these beats, this chord. So it means the same on any analysis of the same song.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from meltk.bundle import Bundle
from meltk.corrections.draft import Draft, Patch
from meltk.errors import MeltkError
from meltk.runtime.frozen import Frozen
from meltk.theory.key import Key

Edit = Mapping[str, Any]  # a gesture, as docs/editor.md lists them


class Correction(Frozen):
    edit: Edit
    result: Patch
    replaced: Patch  # what undoes it


def recorded(bundle: Bundle) -> list[Correction]:
    """Return a bundle's corrections, in order."""
    record = bundle.last("edit")
    try:
        columns = record["parameters"]["edits"], record["results"], record["replaced"]
        return [Correction(*map(dict, row)) for row in zip(*columns, strict=True)]
    except (KeyError, TypeError, ValueError):
        if "results" in record:
            raise MeltkError(f"the corrections of {bundle.source} are damaged") from None
        return []


def affect(bundle: Bundle, layer: str) -> bool:
    """Tell whether the melody, the beats or the chords have been corrected."""
    return any(layer in correction.result for correction in recorded(bundle))


def chosen_key(bundle: Bundle) -> Key | None:
    names = [c.result["key"] for c in recorded(bundle) if "key" in c.result]
    return Key.parse(names[-1]) if names and names[-1] else None


def draft_of(bundle: Bundle) -> Draft:
    return Draft(bundle, chosen_key(bundle))


def finished(draft: Draft, corrections: Sequence[Correction]) -> Bundle:
    """Return the corrected bundle, with one record of all its corrections."""
    record = {
        "stage": "edit",
        "method": "edit",
        "parameters": {"edits": [c.edit for c in corrections]},
        "results": [c.result for c in corrections],
        "replaced": [c.replaced for c in corrections],
    }
    bundle = draft.layers()
    others = [r for r in bundle.meta["stages"] if r["stage"] != "edit"]
    return bundle.with_records([*others, record])


def undone(bundle: Bundle, layer: str) -> Bundle:
    """Return the bundle with one layer as it was found. Its corrections stay on record."""
    if not affect(bundle, layer):
        return bundle
    draft, corrections = draft_of(bundle), recorded(bundle)
    for correction in reversed(corrections):
        if layer in correction.result:
            draft.put(correction.replaced)
    return finished(draft, corrections)


def redone(bundle: Bundle, layer: str) -> Bundle:
    """Return the bundle with the corrections of one layer made again, on what is there now."""
    if not affect(bundle, layer):
        return bundle
    draft = draft_of(bundle)
    corrections = [
        replace(c, replaced=draft.put(c.result)) if layer in c.result else c
        for c in recorded(bundle)
    ]
    return finished(draft, corrections)
