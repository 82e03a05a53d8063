"""From a bundle's candidates to its melody, and from that to its notes."""

from typing import Any

import numpy as np

from meltk import corrections, methods, notes
from meltk.bundle import Bundle
from meltk.notes import NoteParams
from meltk.runtime import report
from meltk.stages.shared import record_of
from meltk.track import guide as guiding
from meltk.track import voicing
from meltk.types import Matrix, Melody, covered


def melody_of(bundle: Bundle, method: str, p: Any, regions: Matrix | None) -> Melody:
    found, hop = bundle.candidates, bundle.hop
    assert found is not None
    times = bundle.times(len(found.scores))
    possible = np.ones(len(times), bool)
    if bundle.segments is not None:
        possible = covered(bundle.segments.astype(float) - 1e-5, times)
    if regions is not None:
        low, high = guiding.bounds(regions, times)
        found, reachable = guiding.confine(found, low, high)
        if (~reachable & (high > 0)).sum() > 0.5 * (np.isfinite(high) & (high > 0)).sum():
            report.warn(
                "the guide lies mostly outside the candidates' range, so it is unvoiced there"
            )
    line = methods.TRACKERS[method].run(found, bundle.audio, hop, p)
    pitch = line.pitch
    if regions is not None:
        possible &= reachable
        pitch = np.where(reachable & (pitch > 0), pitch.clip(low, high), pitch)
    voiced, confidence = voicing.decide(found, line, bundle.audio, bundle.mix, hop, p)
    voiced, confidence = voiced & possible, confidence * possible
    return Melody(times, pitch, voiced, confidence, line.contours, line.choice)


def with_notes(bundle: Bundle, p: NoteParams, costs: notes.Costs = notes.WITH_ONSETS) -> Bundle:
    """Return the bundle with new notes, but for the stretches that have been corrected."""
    if bundle.notes is not None:
        bundle = corrections.undone(bundle, "melody")
    assert bundle.melody is not None
    found = notes.find(
        bundle.melody, p, bundle.candidates, bundle.audio, bundle.start, bundle.chords, costs
    )
    method = "onsets" if "candidate_onsets" in bundle.arrays else "contour"
    return corrections.redone(bundle.with_notes(found, record_of("notes", method, p)), "melody")


def earlier_note_params(bundle: Bundle) -> NoteParams:
    return NoteParams.make(NoteParams.repeating(bundle.last("notes").get("parameters", {})))
