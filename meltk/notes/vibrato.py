"""The pitch that a listener hears under a vibrato."""

import numpy as np

from meltk.types import Vector, runs

_FEWEST_SWINGS = 4


def without_vibrato(line: Vector, hop: float) -> Vector:
    """Where the pitch swings to and fro at 4 to 9 Hz, keep the middle of the swings."""
    if len(line) * hop < 0.25:
        return line
    padded = np.concatenate([line[:1], line, line[-1:]])
    slope = np.sign(np.diff(np.convolve(padded, [0.25, 0.5, 0.25], "valid")))
    moving = np.flatnonzero(slope)
    turns = moving[1:][np.diff(slope[moving]) != 0]
    lengths, swings = np.diff(turns) * hop, np.abs(np.diff(line[turns]))
    is_swing = (lengths > 0.05) & (lengths < 0.13) & (swings > 0.3)
    if np.count_nonzero(is_swing) < _FEWEST_SWINGS:
        return line
    out = line.copy()
    for first, last in runs(is_swing):
        ratios = swings[first + 1 : last] / swings[first : last - 1]
        # A tune's swings are uneven.
        if last - first >= _FEWEST_SWINGS and np.abs(np.log(ratios)).mean() < 0.4:
            ends = turns[first : last + 1]
            centres, levels = (ends[1:] + ends[:-1]) / 2, (line[ends[1:]] + line[ends[:-1]]) / 2
            reach = round(0.1 / hop)  # the half swings before the first turn and after the last
            span = np.arange(max(ends[0] - reach, 0), min(ends[-1] + reach, len(line)))
            middle = np.interp(span, centres, levels)
            own = swings[first:last]
            swing = np.interp(span, centres, np.maximum(own, np.median(own)))
            within = np.abs(line[span] - middle) < 0.6 * swing + 0.1
            out[span] = np.where(within, middle, line[span])
    return out
