"""Notes and beats, scored by mir_eval. All measures are fractions."""

from itertools import pairwise

import numpy as np

from meltk.evaluate.settings import Scoring
from meltk.runtime import report
from meltk.types import Notes, Vector, hertz

Pulse = tuple[Vector, Vector | None]  # the beats' times, and their places in the bar if known
_SKIPPED = 5.0  # seconds in which a listener is still finding the beat; mir_eval's convention
_CHUNK = 500  # notes


def score_notes(reference: Notes, estimate: Notes, p: Scoring) -> dict[str, float]:
    """A note is right by its onset; by onset and pitch; and by its offset too."""
    from mir_eval import transcription

    right = np.zeros(3)
    for truth, found in _in_chunks(reference, estimate, p.tolerance):
        (spans, hz), (guessed, guessed_hz) = truth.to_arrays(), found.to_arrays()
        if p.keys:
            hz, guessed_hz = hertz(truth.keys), hertz(found.keys)
        notes = spans, hz, guessed, guessed_hz
        right += [
            len(transcription.match_note_onsets(spans, guessed, p.tolerance)),
            len(transcription.match_notes(*notes, p.tolerance, p.cents, offset_ratio=None)),
            len(transcription.match_notes(*notes, p.tolerance, p.cents)),
        ]
    scores = {}
    for kind, count in zip(("onset", "onset_pitch", "onset_pitch_offset"), right, strict=True):
        scores[f"{kind}_precision"] = float(count / max(len(estimate), 1))
        scores[f"{kind}_recall"] = float(count / max(len(reference), 1))
        scores[f"{kind}_f_measure"] = float(2 * count / max(len(reference) + len(estimate), 1))
    return scores


def _in_chunks(reference: Notes, estimate: Notes, tolerance: float) -> list[tuple[Notes, Notes]]:
    """Split both into chunks at gaps between onsets, since matching takes quadratic time."""
    onsets = np.sort(np.r_[reference.onsets, estimate.onsets])
    pauses = onsets[1:][np.diff(onsets) > tolerance + 1e-3]
    cuts = [-np.inf, *pauses[_CHUNK::_CHUNK], np.inf]
    parts = [
        tuple(notes[(notes.onsets >= a) & (notes.onsets < b)] for notes in (reference, estimate))
        for a, b in pairwise(cuts)
    ]
    return [(truth, found) for truth, found in parts if len(truth) and len(found)]


def score_beats(reference: Pulse, estimate: Pulse) -> dict[str, float]:
    """A beat is right within 70 ms. Downbeats are scored if both sides have them."""
    from mir_eval import beat

    def trimmed(times: Vector) -> Vector:
        return beat.trim_beats(times, _SKIPPED if reference[0].max(initial=0) > 2 * _SKIPPED else 0)

    with report.without_warnings():  # about sides without beats, which score 0
        truth, found = trimmed(reference[0]), trimmed(estimate[0])
        _, correct_level, _, any_level = beat.continuity(truth, found)
        f_measure = beat.f_measure(truth, found)
        scores = {"f_measure": f_measure, "cmlt": correct_level, "amlt": any_level}
        if reference[1] is not None and estimate[1] is not None:
            downbeats = (trimmed(times[numbers == 1]) for times, numbers in (reference, estimate))
            scores["downbeat_f_measure"] = beat.f_measure(*downbeats)
    return {name: float(value) for name, value in scores.items()}
