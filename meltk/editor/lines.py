"""Other paths through a stretch's candidates."""

import numpy as np

from meltk import methods
from meltk.bundle import Bundle
from meltk.candidates import twm
from meltk.track import guide, peaks, viterbi
from meltk.types import RATE, Candidates, Vector, semitones

COUNT = 5  # lines to step through
_FROM_NETWORK = 3  # how many of them come from the network
_JUMP_CAP = 12.0  # for the network; above the tracker's own, so that a path keeps to one line
_APART = 0.8  # semitones between two lines


def within(bundle: Bundle, rows: slice, low: float, high: float) -> Vector:
    """Return the best path between two pitches in Hz, with 0 where there is none."""
    found = _of(bundle, rows)
    bounds = (np.full(len(found.scores), hz, np.float32) for hz in (low, high))
    confined, possible = guide.confine(found, *bounds)
    return _best(bundle, confined, bundle.candidates_method).clip(low, high) * possible


def ranked(bundle: Bundle, rows: slice, rank: int) -> Vector:
    """Return the best path that stays clear of `rank` better ones.

    The network has learnt to ignore lower parts, so its last lines are by the two-way mismatch.
    """
    found, method = _of(bundle, rows), bundle.candidates_method
    if rank == 0:
        return _best(bundle, found, method)
    sources = [(found, method, rank + 1)]
    if method == "net" and rank >= _FROM_NETWORK:
        others = _twm_candidates(bundle, rows), "twm", rank + 1 - _FROM_NETWORK
        sources = [(found, method, _FROM_NETWORK), others]
    taken: list[Vector] = []
    for found, method, count in sources:
        _, hz, scores = peaks.strongest(found, 3 * COUNT)  # only peaks count as other lines
        for _ in range(count):
            taken.append(_best(bundle, _clear_of(taken, Candidates(scores, hz)), method))
    return taken[-1]


def _clear_of(taken: list[Vector], found: Candidates) -> Candidates:
    scores, midi = found.scores.copy(), semitones(np.maximum(found.frequencies, 1))
    penalty = 10 * np.ptp(scores) + 1
    for line in taken:
        scores[np.abs(midi - semitones(np.maximum(line, 1))[:, None]) < _APART] -= penalty
    return Candidates(scores, found.frequencies)


def _of(bundle: Bundle, rows: slice) -> Candidates:
    found = bundle.candidates
    assert found is not None
    hz = found.frequencies
    return Candidates(found.scores[rows], hz if hz.ndim == 1 else hz[rows])


def _twm_candidates(bundle: Bundle, rows: slice) -> Candidates:
    count, step = len(_of(bundle, rows).scores), bundle.hop * RATE
    first, size = round(rows.start * step), round((count + 1) * step)
    audio = bundle.audio[first : first + size]
    found = twm.candidates(np.pad(audio, (0, size - len(audio))), twm.Twm(hop=bundle.hop))
    return Candidates(found.scores[:count], found.frequencies[:count])


def _best(bundle: Bundle, found: Candidates, method: str) -> Vector:
    cap = {"jump_cap": _JUMP_CAP} if method == "net" else {}
    p = methods.tracking("viterbi", method, {"voicing": "none", **cap}, False)
    return viterbi.track(found, bundle.audio, bundle.hop, p).pitch
