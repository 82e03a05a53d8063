"""The layer of notes. They are corrected together with the contour."""

from typing import TYPE_CHECKING, Any

import numpy as np

from meltk.bundle.layers import line
from meltk.bundle.layers.layer import Entry, Layer, Stored, seconds
from meltk.types import Notes

if TYPE_CHECKING:
    from meltk.bundle import Bundle

_NAMES = "note_onsets", "note_offsets", "note_pitch", "note_keys", "note_loudness"


def _read(bundle: "Bundle", _: Any) -> Notes:
    onsets, offsets, pitch, keys, loudness = (bundle.arrays[name] for name in _NAMES)
    return Notes(seconds(onsets), seconds(offsets), pitch, keys.astype(int), loudness)


def _store(notes: Notes) -> Stored:
    return dict(zip(_NAMES, notes.columns(), strict=True)), {}


def _fault(notes: Notes, bundle: "Bundle") -> str:
    edges = np.column_stack([notes.onsets, notes.offsets]).ravel()
    if (np.diff(edges, prepend=0, append=bundle.end + 1) < 0).any():
        return "its notes overlap, or lie outside the audio"
    impossible = (np.abs(np.r_[notes.keys, notes.pitch] - 63.5) > 64).any()
    return "its notes hold impossible pitches" if impossible else ""


LAYER = Layer(
    dict.fromkeys(_NAMES, Entry("n")),
    _read,
    _store,
    stage="notes",
    made_from=("melody", "chords", "words"),
    fault=_fault,
    describe=lambda notes: str(len(notes)),
    corrected_as="melody",
    overlay=line.overlay,
    moved_field=line.moved_field,
)
