"""The pitch that a listener hears under a vibrato."""

import numpy as np

from meltk.types import Vector, runs


def without_vibrato(line: Vector, hop: float) -> Vector:
    """Where the pitch swings to and fro at 4 to 9 Hz, keep the middle of the swings."""
    if len(line) * hop < 0.25:
        return line
    slope = np.sign(np.diff(np.convolve(np.pad(line, 1, mode="edge"), [0.25, 0.5, 0.25], "valid")))
    moving = np.flatnonzero(slope)
    turns = moving[1:][np.diff(slope[moving]) != 0]
    lengths, swings = np.diff(turns) * hop, np.abs(np.diff(line[turns]))
    out = line.copy()
    for first, last in runs((lengths > 0.05) & (lengths < 0.13) & (swings > 0.3)):
        ratios = swings[first + 1 : last] / swings[first : last - 1]
        if last - first >= 4 and np.abs(np.log(ratios)).mean() < 0.4:  # a tune's swings are uneven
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
