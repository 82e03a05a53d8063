"""How far two sequences are apart."""

from collections.abc import Sequence

import numpy as np


def edit_distance(ours: Sequence[object], theirs: Sequence[object]) -> int:
    """Return Levenshtein's: the fewest insertions, deletions and substitutions."""
    codes: dict[object, int] = {}
    others = np.array([codes.setdefault(value, len(codes)) for value in theirs], int)
    row = steps = np.arange(len(theirs) + 1)
    for i, value in enumerate(ours, 1):
        best = row + 1
        best[0], best[1:] = i, np.minimum(best[1:], row[:-1] + (others != codes.get(value, -1)))
        row = np.minimum.accumulate(best - steps) + steps
    return int(row[-1])
