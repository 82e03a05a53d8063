"""Any method's candidates as a short ranked list a frame."""

import numpy as np

from meltk.runtime import parallel
from meltk.track.viterbi import pitch_of
from meltk.types import Candidates, Matrix


def strongest(found: Candidates, count: int) -> tuple[Matrix, Matrix, Matrix]:
    """Return the columns, Hz and scores of each frame's best candidates; 0 Hz stands for none.

    On a grid, the candidates are the local maxima of the scores.
    """

    def rank(rows: slice) -> tuple[Matrix, Matrix, Matrix]:
        scores, hz = found.scores[rows], found.frequencies
        if hz.ndim == 2:
            hz = hz[rows]
            usable = hz > 0
        else:
            padded = np.pad(scores, ((0, 0), (1, 1)), constant_values=-np.inf)
            usable = (scores > padded[:, :-2]) & (scores >= padded[:, 2:])
        columns = np.argsort(np.where(usable, -scores, np.inf), axis=1, kind="stable")[:, :count]
        pitches = np.column_stack([pitch_of(Candidates(scores, hz), path) for path in columns.T])
        pitches *= np.take_along_axis(usable, columns, axis=1)
        return columns.copy(), pitches, np.take_along_axis(scores, columns, axis=1)

    parts = zip(*parallel.blocks(rank, len(found.scores), 1024), strict=True)
    columns, hz, scores = map(np.concatenate, parts)
    return columns, hz, scores
