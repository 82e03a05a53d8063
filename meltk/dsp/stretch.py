"""Audio in another key or at another speed. A long recording is done in pieces, which are joined
where it is quiet.
"""

import contextlib
import importlib.util
import math
import subprocess
import sys
from itertools import pairwise

import numpy as np

from meltk.dsp import signalsmith
from meltk.errors import MeltkError
from meltk.runtime import parallel, spool
from meltk.types import Matrix, Move

_PIECE = 64.0  # seconds, before or after stretching, whichever is longer
_MARGIN = 0.5  # seconds on either side of a piece, in which the library settles
_FADE = 0.02  # seconds of a join
_INTERVAL = 0.03  # seconds: the library's usual hop


def check() -> None:
    if importlib.util.find_spec("python_stretch") is None:
        raise MeltkError(
            "a change of key or speed needs Signalsmith Stretch; pip install python-stretch"
        )


def moved(samples: Matrix, rate: int, move: Move, interval: float = _INTERVAL) -> Matrix:
    """Return samples x channels. interval: a longer one is quicker, and a little rougher."""
    out = spool.zeros(max(round(len(samples) / move.speed), 1), samples.shape[1])
    count = math.ceil(len(samples) / rate / _PIECE * max(move.ratio / move.speed, 1))
    spans = [*pairwise(_quiet_places(samples, rate, count))]
    margin, fade = round(_MARGIN * rate), round(_FADE * rate)
    work = _in_a_process if min(count, parallel.available()) > 1 else signalsmith.moved

    def fill(span: tuple[int, int]) -> tuple[int, Matrix]:
        """Fill in a piece. Return where it ends, and how it would go on."""
        piece = spool.cut(samples, span[0] - margin, span[1] + margin)
        piece = work(piece, rate, move.ratio, move.speed, interval)[round(margin / move.speed) :]
        start, end = (round(sample / move.speed) for sample in span)
        out[start:end] = piece[: end - start]
        spool.release(out)
        return end, piece[end - start :][:fade].copy()

    rising = np.sin(np.pi / 2 * np.linspace(0, 1, fade, dtype=np.float32))[:, None]
    for end, tail in parallel.each(fill, spans, "stretching")[:-1]:
        out[end : end + fade] = out[end : end + fade] * rising + tail * rising[::-1]
    return out


def _quiet_places(samples: Matrix, rate: int, count: int) -> list[int]:
    """Return the edges of `count` pieces of about one length."""
    cuts, size, length = [0], round(4 * _FADE * rate), len(samples) // count
    for index in range(1, count):
        first, choices = index * length - length // 8, length // 4 // size
        near = samples[first : first + choices * size].sum(axis=1).reshape(choices, size)
        cuts.append(first + int(near.var(axis=1).argmin()) * size + size // 3)
        spool.release(samples)
    return [*cuts, len(samples)]


def _in_a_process(piece: Matrix, *settings: float) -> Matrix:
    """Return what `signalsmith.moved` does. If no other Python can do that, this one does."""
    channels = piece.shape[1]
    command = [sys.executable, "-P", signalsmith.__file__, *map(str, (channels, *settings))]
    with contextlib.suppress(OSError, TypeError, subprocess.CalledProcessError):
        done = subprocess.run(command, input=piece.T.tobytes(), capture_output=True, check=True)
        return np.frombuffer(done.stdout, np.float32).reshape(channels, -1).T
    return signalsmith.moved(piece, *settings)
