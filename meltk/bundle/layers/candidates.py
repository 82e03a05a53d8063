"""The layer of pitch candidates."""

from typing import TYPE_CHECKING, Any

import numpy as np

from meltk.bundle.layers.layer import Entry, Layer, Stored
from meltk.types import Candidates

if TYPE_CHECKING:
    from meltk.bundle import Bundle

_ENTRIES = {
    "candidate_scores": Entry("frames x K"),
    "candidate_frequencies": Entry("K or frames x K", is_hertz=True),
    "candidate_energy": Entry("frames x K", required=False),
    "candidate_voicing": Entry("frames", required=False),
    "candidate_silence": Entry("frames", required=False),
    "candidate_likelihood": Entry("iterations", required=False),
    "candidate_onsets": Entry("frames", required=False),
    "candidate_held": Entry("frames", required=False),
}


def _read(bundle: "Bundle", _: None) -> Candidates:
    arrays: Any = bundle.arrays
    return Candidates(**{name.removeprefix("candidate_"): arrays.get(name) for name in _ENTRIES})


def _store(found: Candidates) -> Stored:
    return {name: getattr(found, name.removeprefix("candidate_")) for name in _ENTRIES}, None


def _fault(found: Candidates, _: "Bundle") -> str:
    falls = found.frequencies.ndim == 1 and (np.diff(found.frequencies, prepend=0) <= 0).any()
    return "its pitch grid does not rise" if falls else ""


LAYER = Layer(
    _ENTRIES, _read, _store, stage="f0cands", made_from=("audio",), reserved=True, fault=_fault
)
