"""One piece of audio through Signalsmith Stretch.

The library only stretches the time, and resampling moves the pitch: its own transposition puts a
bass note up to 20 cents off. It holds Python's lock, so to use several cores this file is also a
program, from raw samples to raw samples. It imports nothing of meltk, and so starts quickly.
"""

import sys
from typing import Any

import numpy as np

_BLOCK = 0.12  # seconds: the library's usual window
_LONGEST_HOP = 0.05  # seconds in the input; a longer one would move the strokes
_MOST_STRETCH = 2.0  # in one pass; beyond it the library scatters the phases, and so the pitch


def moved(piece: Any, rate: float, ratio: float, speed: float, interval: float) -> Any:
    """Return samples x channels. ratio: of the pitches. interval: the output's hop, in seconds."""
    import soxr
    from python_stretch import Signalsmith

    passes = 1 if ratio / speed <= _MOST_STRETCH else 2
    quicker = (speed / ratio) ** (1 / passes)
    for _ in range(passes):
        stretch, hop = Signalsmith.Stretch(0), min(interval, _LONGEST_HOP / quicker)
        stretch.configure(piece.shape[1], round(_BLOCK * rate), round(hop * rate))
        stretch.setTimeFactor(quicker)
        piece = np.transpose(stretch.process(np.transpose(piece).copy()))
    return piece if ratio == 1 else soxr.resample(piece, ratio, 1)


if __name__ == "__main__":
    samples = np.frombuffer(sys.stdin.buffer.read(), np.float32).reshape(int(sys.argv[1]), -1).T
    sys.stdout.buffer.write(moved(samples, *map(float, sys.argv[2:])).T.tobytes())
