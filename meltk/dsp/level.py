"""The loudness around each moment, against which the networks measure their spectrograms."""

import numpy as np

from meltk.runtime.kernel import kernel
from meltk.types import RATE, Vector

_PASSAGE = 7  # seconds for which music must stay quiet to be heard at its own level
_QUIETEST = 0.03  # the least level, as a share of that of the loud seconds


def local_level(audio: Vector, frames: int, hop: float) -> Vector:
    """Return each frame's reference amplitude: the level of each second, with the dips filled in.

    A pause or a fade keeps the level of the music around it, and a long quiet passage has its own.
    """
    rms = np.zeros(-(-len(audio) // RATE))
    _rms_of_seconds(audio, rms)
    span, windows = min(_PASSAGE, len(rms)), np.lib.stride_tricks.sliding_window_view
    loudest = np.pad(windows(rms, span).max(axis=1), span - 1, constant_values=np.inf)
    usual = np.sort(rms)[round(0.9 * (len(rms) - 1))]
    level = np.maximum(windows(loudest, span).min(axis=1), _QUIETEST * usual or rms.max() or 1.0)
    return np.interp(np.arange(frames) * hop, np.arange(len(rms)) + 0.5, level).astype(np.float32)


@kernel
def _rms_of_seconds(audio: Vector, out: Vector) -> None:
    for i in range(len(out)):
        second, total = audio[i * RATE : (i + 1) * RATE], 0.0
        for n in range(len(second)):
            total += np.float64(second[n]) ** 2
        out[i] = np.sqrt(total / len(second))
