"""Other paths through a stretch's candidates, and where the chosen one is doubtful."""

import numpy as np

from meltk import methods
from meltk.bundle import Bundle
from meltk.track import guide, peaks, viterbi
from meltk.types import Candidates, Matrix, Melody, Vector, runs, semitones

COUNT = 5  # lines to step through
_APART = 0.8  # semitones between two lines
_DOUBTFUL, _SHORTEST, _GAP = 0.5, 0.06, 0.25  # the least doubt; seconds of it; seconds that join


def within(bundle: Bundle, rows: slice, low: float, high: float) -> Vector:
    """Return the best path between two pitches in Hz, with 0 where there is none."""
    found = _of(bundle, rows)
    bounds = (np.full(len(found.scores), hz, np.float32) for hz in (low, high))
    confined, possible = guide.confine(found, *bounds)
    return _best(bundle, confined).clip(low, high) * possible


def ranked(bundle: Bundle, rows: slice, rank: int) -> Vector:
    """Return the best path that stays clear of `rank` better ones."""
    found = _of(bundle, rows)
    if rank == 0:
        return _best(bundle, found)
    _, hz, scores = peaks.strongest(found, 3 * COUNT)  # the slopes of a peak are no other line
    keys, penalty = semitones(np.maximum(hz, 1)), 10 * np.ptp(scores) + 1
    for _ in range(rank):
        taken = semitones(np.maximum(_best(bundle, Candidates(scores, hz)), 1))
        scores[np.abs(keys - taken[:, None]) < _APART] -= penalty
    return _best(bundle, Candidates(scores, hz))


def doubts(bundle: Bundle) -> Matrix:
    """Return the start and end of each stretch with unsure voicing, a close rival or a leap."""
    melody, found = bundle.melody, bundle.candidates
    assert melody is not None
    assert found is not None
    _, hz, scores = peaks.strongest(found, 2)
    lead = (scores[:, 0] - scores[:, -1])[melody.voiced]
    close = (scores[:, 0] - scores[:, -1] < 0.2 * np.median(lead)) if len(lead) else False
    doubt = np.maximum(
        1 - 2 * np.abs(melody.confidence - 0.5), melody.voiced & close & (hz[:, -1] > 0)
    )
    spans = [
        span for span in runs(doubt > _DOUBTFUL) if (span[1] - span[0]) * melody.hop >= _SHORTEST
    ]
    joined: list[list[int]] = []
    for first, last in sorted([*map(tuple, spans), *_leaps(melody)]):
        if joined and (first - joined[-1][1]) * melody.hop < _GAP:
            joined[-1][1] = max(last, joined[-1][1])
        else:
            joined.append([first, last])
    return bundle.start + np.array(joined).reshape(-1, 2) * melody.hop


def _leaps(melody: Melody) -> list[tuple[int, int]]:
    """Return the stretches, of under a second, that are entered and left by a leap of a sixth."""
    frames = np.flatnonzero(melody.voiced)
    steps = np.diff(semitones(melody.pitch[frames]))
    at = np.flatnonzero((np.abs(steps) > 8.5) & (np.diff(frames) * melody.hop < _GAP))
    back = (steps[at[1:]] * steps[at[:-1]] < 0) & (np.diff(frames[at]) * melody.hop < 1)
    return list(zip(frames[at[:-1] + 1][back], frames[at[1:]][back] + 1, strict=True))


def _of(bundle: Bundle, rows: slice) -> Candidates:
    found = bundle.candidates
    assert found is not None
    hz = found.frequencies
    return Candidates(found.scores[rows], hz if hz.ndim == 1 else hz[rows])


def _best(bundle: Bundle, found: Candidates) -> Vector:
    p = methods.tracking(
        "viterbi", bundle.last("f0cands").get("method", ""), {"voicing": "none"}, False
    )
    return viterbi.track(found, bundle.audio, bundle.hop, p).pitch
