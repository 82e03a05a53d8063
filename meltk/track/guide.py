"""Regions of time and pitch that the melody must keep to, or where none sounds.

A guide is regions x 4: start and end in seconds, then the lowest and highest Hz, or 0 and 0.
Where regions overlap, the later one counts.
"""

from dataclasses import replace

import numpy as np

from meltk.errors import UsageError
from meltk.runtime.kernel import kernel
from meltk.runtime.spelling import flag
from meltk.types import Candidates, Matrix, Vector

_RULED_OUT = np.float32(-1e18)  # a score that no smoothness makes up for
_SLACK = 2 ** (0.5 / 12)  # a grid's pitch this near to a narrow region can stand for it


def checked(regions: object) -> Matrix:
    try:
        rows = np.array(regions, float).reshape(-1, 4)
    except (TypeError, ValueError):
        rows = np.full((1, 4), np.nan)
    start, end, low, high = rows.T
    if not ((start < end) & (low >= 0) & (low <= high) & (np.abs(rows) < 1e9).all(axis=1)).all():
        raise UsageError(f"{flag('guide')} takes rows of start, end, lowest Hz and highest Hz")
    return rows


def bounds(regions: Matrix, times: Vector) -> tuple[Vector, Vector]:
    """Return each frame's lowest and highest Hz."""
    low, high = np.zeros(len(times), np.float32), np.full(len(times), np.inf, np.float32)
    for start, end, lowest, highest in regions:
        rows = slice(*np.searchsorted(times, [start - 1e-5, end - 1e-5]))
        low[rows], high[rows] = lowest, highest
    return low, high


def confine(found: Candidates, low: Vector, high: Vector) -> tuple[Candidates, Vector]:
    """Return the candidates within the bounds, and in which frames a melody is then possible.

    A short list seldom has a candidate in every frame of a region, so its other candidates are
    moved in by octaves, behind those that were inside already.
    """
    rows = np.flatnonzero(np.isfinite(high) & (high > 0))
    least, most, possible = low[rows, None], high[rows, None], high > 0
    scores, hz = found.scores.copy(), found.frequencies
    if hz.ndim == 2:
        own = np.maximum(hz[rows], 1e-3)
        down = np.floor(np.log2(most / own)).clip(None, 0)
        moved = own * 2 ** (down + np.ceil(np.log2(np.maximum(least, 1e-3) / own)).clip(0))
        allowed = (hz[rows] > 0) & (moved >= least) & (moved <= most)
        scores[rows] -= (moved != own) * np.ptp(scores[rows], axis=1, keepdims=True)
        hz = hz.copy()
        hz[rows] = moved * allowed
    else:
        away = np.maximum(least / hz, hz / most)
        allowed = away <= np.clip(away.min(axis=1, keepdims=True), 1, _SLACK)
        _level_slopes(inside := scores[rows], allowed)
        scores[rows] = np.where(allowed | ~allowed.any(axis=1, keepdims=True), inside, _RULED_OUT)
    possible[rows] = allowed.any(axis=1)
    return replace(found, scores=scores, frequencies=hz), possible


@kernel
def _level_slopes(scores: Matrix, allowed: Matrix) -> None:
    """Flatten the flank of a peak that lies outside a region, or the path would hug the edge."""
    count = scores.shape[1]
    for t in range(len(scores)):
        s = scores[t]
        for edge in range(1, count - 1):
            for step in (1, -1):
                if allowed[t, edge] and not allowed[t, edge - step] and s[edge - step] > s[edge]:
                    foot = edge
                    while (
                        0 <= foot + step < count
                        and allowed[t, foot + step]
                        and s[foot + step] < s[foot]
                    ):
                        foot += step
                    for j in range(min(edge, foot), max(edge, foot) + 1):
                        s[j] = s[foot]
