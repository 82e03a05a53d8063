"""The likeliest sequence of notes and rests, by dynamic programming over time and pitch."""

import numpy as np

from meltk.runtime.frozen import Frozen
from meltk.runtime.kernel import kernel
from meltk.types import Matrix, Vector

_FINE = 4  # levels a semitone
_IMPOSSIBLE = np.float32(-1e30)


class Evidence(Frozen):
    """What each frame says, in log-odds."""

    line: Vector  # semitones
    misfit: Vector  # the cost of each semitone between the line and a note's level
    sounding: Vector  # for lying within a note, and not a rest
    onset: Vector  # for a note's beginning here

    def __getitem__(self, rows: slice) -> "Evidence":
        return Evidence(self.line[rows], self.misfit[rows], self.sounding[rows], self.onset[rows])


def spans(evidence: Evidence, shortest: int, far: float) -> Matrix:
    """Return each note's first frame, and the one after its last.

    shortest: the least frames in a note. far: semitones beyond which a misfit costs no more.
    """
    e = evidence
    levels = np.arange(np.floor(e.line.min()), e.line.max() + 1, 1 / _FINE, dtype=np.float32)
    distance = np.minimum(np.abs(e.line.astype(np.float32)[:, None] - levels), np.float32(far))
    scores = (e.sounding[:, None] - e.misfit[:, None] * distance).astype(np.float32)
    frames = len(scores)
    best, began = np.zeros(frames + 1, np.float32), np.full(frames + 1, -1)
    totals, starts = np.full(len(levels), _IMPOSSIBLE), np.zeros(len(levels), np.int64)
    _forward(scores, e.onset.astype(np.float32), shortest, totals, starts, best, began)
    found, end = [], frames
    while end > 0:
        if began[end] >= 0:
            found.append((began[end], end))
        end = began[end] if began[end] >= 0 else end - 1
    return np.array(found[::-1], int).reshape(-1, 2)


@kernel
def _forward(
    scores: Matrix,
    onset: Vector,
    shortest: int,
    totals: Vector,
    starts: Vector,
    best: Vector,
    began: Vector,
) -> None:
    # best[t] is the best score of the first t frames. If they end in a note, it began at began[t].
    # totals[k] and starts[k] are the same for paths that end in a note at level k.
    for t in range(1, len(best)):
        best[t], first = best[t - 1], t - shortest
        for k in range(len(totals) if first >= 0 else 0):
            totals[k] += scores[t - 1, k]
            fresh = best[first] + onset[first]
            for i in range(first, t):
                fresh += scores[i, k]
            if fresh > totals[k]:
                totals[k], starts[k] = fresh, first
            if totals[k] > best[t]:
                best[t], began[t] = totals[k], starts[k]
