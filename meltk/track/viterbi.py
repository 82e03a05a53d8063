"""One line through the candidates, with a pitch finer than their grid."""

from typing import NamedTuple

import numpy as np

from meltk.dsp import decode
from meltk.runtime.kernel import kernel
from meltk.track.settings import Tracking, lacking
from meltk.types import Candidates, Matrix, Vector

_PEAK = 4 / 3  # half the width of a peak in the network's salience, in semitones


class PitchTrack(NamedTuple):
    """What a tracker finds, before the voicing is decided."""

    pitch: Vector  # Hz; 0 in a frame with no candidate
    columns: Vector  # each frame's candidate
    contours: Matrix | None = None
    choice: Vector | None = None
    silent: Vector | None = None  # where the path is in the state with no melody


def track(found: Candidates, audio: Vector, hop: float, p: Tracking) -> PitchTrack:
    """Return the best path. Every tracker is given the audio; this one has no use for it."""
    if p.voicing != "silence":
        path = decode.best_path(found.scores, found.frequencies, p.jump_cost(hop))
        return PitchTrack(pitch_of(found, path), path)
    if found.silence is None:
        raise lacking("silence", "gsmm or acf")
    cost, switch_cost = p.jump_cost(hop), p.switch_cost * 0.01 / hop
    path = decode.best_path(found.scores, found.frequencies, cost, found.silence, switch_cost)
    silent = path == decode.SILENT
    path[silent] = found.scores[silent].argmax(axis=1)  # a guess, as every unvoiced frame has
    return PitchTrack(pitch_of(found, path), path, silent=silent)


def pitch_of(found: Candidates, path: Vector) -> Vector:
    """Return the path's Hz. On a grid, that is the top of the scores' nearest peak.

    The network's scores are log probabilities, so there it is that peak's mean.
    """
    grid = found.frequencies
    if grid.ndim == 2:
        return grid[np.arange(len(path)), path] * (path != decode.SILENT)
    places = path.astype(np.float32)
    if len(grid) > 2:
        step = 12 * np.log2(grid[1] / grid[0])
        _climb(found.scores, max(int(0.6 / step), 1), places)
        if found.voicing is not None:
            _average(found.scores, round(_PEAK / step), places)
    return np.exp(np.interp(places, np.arange(len(grid)), np.log(grid))).astype(np.float32)


@kernel
def _climb(scores: Matrix, reach: int, places: Vector) -> None:
    for t in range(len(places)):
        s, j = scores[t], int(places[t])
        for _ in range(reach):
            if 0 < j < len(s) - 1 and max(s[j - 1], s[j + 1]) > s[j]:
                j += 1 if s[j + 1] > s[j - 1] else -1
        if 0 < j < len(s) - 1:
            left, right = s[j - 1] - s[j], s[j + 1] - s[j]
            peaked = left <= 0 and right <= 0 and left + right < 0
            places[t] = j + (0.5 * (left - right) / (left + right) if peaked else 0)


@kernel
def _average(scores: Matrix, reach: int, places: Vector) -> None:
    for t in range(len(places)):
        s, j = scores[t], int(places[t] + 0.5)
        # The window stays even at the grid's ends, or it would pull the pitch inwards.
        near = min(reach, j, len(s) - 1 - j)
        if near > 0:
            weight, moment = np.float32(0), np.float32(0)
            for i in range(-near, near + 1):
                share = np.exp(min(s[j + i] - s[j], np.float32(0)))
                weight += share
                moment += share * np.float32(i)
            places[t] = j + moment / weight
