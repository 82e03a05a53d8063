"""The MIREX melody measures, by mir_eval, and the papers' own. All are fractions."""

from dataclasses import replace

import numpy as np

from meltk.runtime import report
from meltk.types import Melody, Vector


def score(
    reference: Melody, estimate: Melody, cents: float = 50, errors: bool = False
) -> dict[str, float]:
    from mir_eval import melody as measures

    if reference.sparse:
        reference = _silent_until(reference, estimate.times[-1])
    estimate = _silent_until(_silent_from_zero(estimate), reference.times[-1])

    def aligned(hz: Vector) -> tuple[Vector, ...]:
        series = reference.times, reference.frequencies, estimate.times, hz
        return measures.to_cent_voicing(*(np.asarray(column, float) for column in series))

    def hits(hz: Vector, chroma: bool = False) -> Vector:
        voiced, true, _, guess = aligned(hz)
        off = (true - guess + 600) % 1200 - 600 if chroma else true - guess
        return (voiced > 0) & (guess != 0) & (np.abs(off) < cents)

    with report.without_warnings():  # about rounded times, and about melodies that never sound
        truth, _, claimed, _ = frames = aligned(estimate.frequencies)
        scores = {
            "raw_pitch_accuracy": measures.raw_pitch_accuracy(*frames, cents),
            "raw_chroma_accuracy": measures.raw_chroma_accuracy(*frames, cents),
            "overall_accuracy": measures.overall_accuracy(*frames, cents),
            "voicing_recall": measures.voicing_recall(truth, claimed),
            "voicing_false_alarm": measures.voicing_false_alarm(truth, claimed),
        }
        # Han and Chen: a frame counts when it is claimed, and its pitch is right.
        right = (hits(estimate.frequencies) & (claimed > 0)).sum()
        scores |= retrieval(right, claimed.sum(), truth.sum())
        if estimate.contours is not None:  # Rao and Rao: either of the two lines is right
            for name, chroma in ("either_or_accuracy", False), ("either_or_chroma_accuracy", True):
                either = np.any([hits(line, chroma) for line in estimate.contours.T], axis=0)
                scores[name] = either.sum() / max(truth.sum(), 1)
    if errors:
        scores |= _errors(truth > 0, claimed > 0, frames[3] - frames[1], cents)
    return {name: float(value) for name, value in scores.items()}


def _errors(truth: Vector, claimed: Vector, off: Vector, cents: float) -> dict[str, float]:
    """Return shares of all frames, which add up to 1 with the overall accuracy. off: in cents."""
    wrong = truth & claimed & (np.abs(off) >= cents)
    octaves = wrong & (np.abs((off + 600) % 1200 - 600) < cents)
    near = wrong & ~octaves & (np.abs(off) < 100 + cents)
    kinds = {
        "octave_up": octaves & (off > 0),
        "octave_down": octaves & (off < 0),
        "semitone_off": near,
        "other_pitch": wrong & ~octaves & ~near,
        "missed": truth & ~claimed,
        "falsely_voiced": claimed & ~truth,
    }
    return {name: frames.mean() for name, frames in kinds.items()}


def retrieval(right: float, claimed: float, wanted: float) -> dict[str, float]:
    return {
        "precision": float(right / max(claimed, 1)),
        "recall": float(right / max(wanted, 1)),
        "f_measure": float(2 * right / max(claimed + wanted, 1)),
    }


def _silent_until(melody: Melody, end: float) -> Melody:
    """Add unvoiced frames; mir_eval would hold the last pitch instead."""
    count = int((end - melody.times[-1]) / melody.hop)
    later = melody.times[-1] + melody.hop * np.arange(1, count + 1)
    return _padded(melody, np.r_[melody.times, later], (0, count)) if count > 1 else melody


def _silent_from_zero(melody: Melody) -> Melody:
    before = melody.times[0] - melody.hop
    if before <= melody.hop / 2:
        return melody
    return _padded(melody, np.r_[before, melody.times], (1, 0))


def _padded(melody: Melody, times: Vector, widths: tuple[int, int]) -> Melody:
    contours = None if melody.contours is None else np.pad(melody.contours, (widths, (0, 0)))
    pitch, voiced = np.pad(melody.pitch, widths), np.pad(melody.voiced, widths)
    return replace(melody, times=times, pitch=pitch, voiced=voiced, contours=contours)
