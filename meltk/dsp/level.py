"""How loud a recording is around each moment, and where it is silent."""

import numpy as np

from meltk.dsp import stft
from meltk.runtime.kernel import kernel
from meltk.types import RATE, Vector

_SHORTEST = 768  # samples; a shorter clip holds no melody
_PASSAGE = 7  # seconds; a quiet passage this long gets its own reference level
_QUIETEST = 0.03  # the floor on the reference level, relative to the recording's loud parts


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


def audible(audio: Vector, frames: int, hop: float) -> Vector:
    """Tell which frames are not digital silence, or 90 dB under the loudest 10 ms."""
    if len(audio) < _SHORTEST:
        return np.zeros(frames, bool)
    _swings(audio, swing := np.empty(len(audio) // 160, np.float32))
    places = np.minimum(stft.centres(frames, hop) // 160, len(swing) - 1)
    return np.maximum(swing[places], swing[np.maximum(places - 1, 0)]) > 3e-5 * swing.max()


@kernel
def _swings(audio: Vector, out: Vector) -> None:
    """Fill in, for each 10 ms, the largest difference of any sample from the first."""
    for t in range(len(out)):
        samples, most = audio[160 * t :], np.float32(0)
        for n in range(160):
            most = max(most, abs(samples[n] - samples[0]))
        out[t] = most


@kernel
def _rms_of_seconds(audio: Vector, out: Vector) -> None:
    for i in range(len(out)):
        second, total = audio[i * RATE : (i + 1) * RATE], 0.0
        for n in range(len(second)):
            total += np.float64(second[n]) ** 2
        out[i] = np.sqrt(total / len(second))
