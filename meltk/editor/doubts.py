"""The stretches of the melody that are most worth a second look."""

from collections.abc import Sequence

import numpy as np

from meltk.bundle import Bundle
from meltk.corrections import Correction
from meltk.track import peaks
from meltk.types import Matrix, Melody, Vector, covered, runs, semitones

_DOUBTFUL = 0.5  # the least doubt of a frame, from 0 to 1
_SHORTEST, _GAP = 0.06, 0.25  # seconds in a doubtful stretch, and between two that are joined
_PER_MINUTE, _FEWEST = 6, 5  # of the stretches that are listed


def ranked(bundle: Bundle) -> Matrix:
    """Return the stretches with unsure voicing, a close second pitch or a leap, worst first."""
    melody, found = bundle.melody, bundle.candidates
    assert melody is not None
    assert found is not None
    hop = bundle.hop
    _, hz, scores = peaks.strongest(found, 2)
    margin = scores[:, 0] - scores[:, -1]
    close = margin < 0.2 * np.median(margin[melody.voiced]) if melody.voiced.any() else False
    unsure_voicing = 1 - 2 * np.abs(melody.confidence - 0.5)
    doubt = np.maximum(unsure_voicing, melody.voiced & close & (hz[:, -1] > 0))
    spans = [(a, b) for a, b in runs(doubt > _DOUBTFUL) if (b - a) * hop >= _SHORTEST]
    for first, last in (leaps := _leaps(melody, hop)):
        doubt[first:last] = 1
    joined: list[list[int]] = []
    for first, last in sorted(spans + leaps):
        if joined and (first - joined[-1][1]) * hop < _GAP:
            joined[-1][1] = max(last, joined[-1][1])
        else:
            joined.append([first, last])
    joined.sort(key=lambda span: -doubt[span[0] : span[1]].sum())
    listed = joined[: max(round(_PER_MINUTE * bundle.duration / 60), _FEWEST)]
    return bundle.start + np.array(listed).reshape(-1, 2) * hop


def still_open(doubts: Matrix, done: Sequence[Correction]) -> Vector:
    """Return the ranks of the doubts that have been neither corrected nor dismissed."""
    stretches = [c.result["melody"] for c in done if "melody" in c.result]
    spans = [(s["start"], s["start"] + len(s["hz"]) * s["hop"]) for s in stretches]
    spans += [c.result["dismissed"] for c in done if "dismissed" in c.result]
    return np.flatnonzero(~covered(np.array(spans, float).reshape(-1, 2), doubts.mean(axis=1)))


def _leaps(melody: Melody, hop: float) -> list[tuple[int, int]]:
    """Return the stretches, of under a second, that are entered and left by a leap of a sixth."""
    frames = np.flatnonzero(melody.voiced)
    steps = np.diff(semitones(melody.pitch[frames]))
    at = np.flatnonzero((np.abs(steps) > 8.5) & (np.diff(frames) * hop < _GAP))
    back = (steps[at[1:]] * steps[at[:-1]] < 0) & (np.diff(frames[at]) * hop < 1)
    return list(zip(frames[at[:-1] + 1][back], frames[at[1:]][back] + 1, strict=True))
