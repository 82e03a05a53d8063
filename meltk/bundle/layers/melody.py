"""The layers of the melody's contour, and of the regions that it was told to keep to."""

from typing import TYPE_CHECKING, Any

import numpy as np

from meltk.bundle.layers import line
from meltk.bundle.layers.layer import Entry, Layer, Stored
from meltk.types import Melody

if TYPE_CHECKING:
    from meltk.bundle import Bundle

_ENTRIES = {
    "melody_pitch": Entry("frames", is_hertz=True),
    "melody_voiced": Entry("frames"),
    "melody_confidence": Entry("frames"),
    "melody_contours": Entry("frames x 2", required=False),
    "melody_choice": Entry("frames", required=False),
}


def _read(bundle: "Bundle", _: None) -> Melody:
    fields: Any = {name.removeprefix("melody_"): bundle.arrays.get(name) for name in _ENTRIES}
    return Melody(bundle.times(len(fields["pitch"])), **fields | {"voiced": fields["voiced"] > 0})


def _store(melody: Melody) -> Stored:
    return {name: getattr(melody, name.removeprefix("melody_")) for name in _ENTRIES}, None


def _describe(melody: Melody) -> str:
    if not melody.voiced.any():
        return "unvoiced"
    low, high = np.percentile(melody.pitch[melody.voiced], [2, 98])
    return f"{melody.voiced.mean():.0%} voiced, mostly {low:.0f} to {high:.0f} Hz"


LAYER = Layer(
    _ENTRIES,
    _read,
    _store,
    stage="track",
    made_from=("candidates", "guide", "segments"),
    reserved=True,
    describe=_describe,
    corrected_as="melody",
    overlay=line.overlay,
    moved_field=line.moved_field,
)

GUIDE = Layer(
    entries={"melody_guide": Entry("n x 4")},
    read=lambda bundle, _: bundle.arrays["melody_guide"],
    store=lambda regions: ({"melody_guide": regions}, {}),
    made_from=("candidates",),
    describe=lambda regions: f"{len(regions)} regions",
)
