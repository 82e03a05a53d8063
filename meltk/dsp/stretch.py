"""Audio in another key or at another speed, by Signalsmith Stretch.

The library only stretches the time, and resampling then moves the pitch. Its own transposition
puts a bass note up to 20 cents off. It takes whole arrays, so a long recording is done in pieces,
which are joined where it is quiet.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from meltk.errors import MeltkError
from meltk.runtime import report, spool
from meltk.types import Matrix, Move

_PIECE = 80.0  # seconds, before or after stretching, whichever is longer
_MARGIN = 0.5  # seconds on either side of a piece, in which the library settles
_FADE = 0.02  # seconds of a join
_BLOCK, _INTERVAL = 0.12, 0.04  # seconds: the library's usual window, and its quicker hop
_LONGEST_HOP = 0.05  # seconds in the input; a longer one would move the strokes


def library() -> Any:
    try:
        from python_stretch import Signalsmith
    except ImportError:
        raise MeltkError(
            "a change of key or speed needs Signalsmith Stretch; pip install python-stretch"
        ) from None
    return Signalsmith


def moved(samples: Matrix, rate: int, move: Move, interval: float = _INTERVAL) -> Matrix:
    """Return samples x channels. interval: a longer one is quicker, and a little rougher."""
    out = spool.zeros(max(round(len(samples) / move.speed), 1), samples.shape[1])
    cuts = _quiet_places(samples, rate, round(_PIECE * rate * min(move.speed / move.ratio, 1)))
    margin, fade = round(_MARGIN * rate), round(_FADE * rate)
    rising = np.sin(np.pi / 2 * np.linspace(0, 1, fade, dtype=np.float32))[:, None]
    for done, (first, last) in enumerate(pairwise(cuts), 1):
        piece = _stretched(spool.cut(samples, first - margin, last + margin), rate, move, interval)
        start = round(first / move.speed)
        length = min(round(last / move.speed) + fade, len(out)) - start
        piece = spool.cut(piece, lead_in := round(margin / move.speed), lead_in + length)
        if first:
            piece[:fade] = piece[:fade] * rising + out[start : start + fade] * rising[::-1]
        out[start : start + length] = piece
        spool.release(samples, out)
        report.progress("stretching", done, len(cuts) - 1)
    return out


def _quiet_places(samples: Matrix, rate: int, longest: int) -> list[int]:
    """Return the first sample, the last, and cuts between them that are at most `longest` apart."""
    cuts, size = [0], round(4 * _FADE * rate)
    while len(samples) - cuts[-1] > longest:
        first = cuts[-1] + longest * 3 // 4
        count = (longest // 4 - rate) // size
        stretch = samples[first : first + count * size].sum(axis=1).reshape(count, size)
        cuts.append(first + int(stretch.var(axis=1).argmin()) * size + size // 3)
        spool.release(samples)
    return [*cuts, len(samples)]


def _stretched(piece: Matrix, rate: int, move: Move, interval: float) -> Matrix:
    import soxr

    stretch, quicker = library().Stretch(0), move.speed / move.ratio
    hop = min(interval, _LONGEST_HOP / quicker)
    stretch.configure(piece.shape[1], round(_BLOCK * rate), round(hop * rate))
    stretch.setTimeFactor(quicker)
    longer = stretch.process(np.ascontiguousarray(piece.T)).T
    return soxr.resample(longer, move.ratio, 1) if move.semitones else longer
