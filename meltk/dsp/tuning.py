"""How far a recording is tuned from A = 440 Hz."""

import numpy as np

from meltk.dsp import stft
from meltk.types import RATE, Vector, semitones

_WINDOW, _FRAMES = 4096, 600
_LOWEST, _HIGHEST = 40, 520  # bins: from 156 Hz, where they are fine enough, to 2 kHz


def cents(audio: Vector) -> float:
    """Return the circular mean of the spectral peaks' distances from the semitones."""
    at = np.linspace(0, len(audio) - 1, _FRAMES).astype(np.int64)
    window = stft.hann_window(_WINDOW) / np.float32(stft.level(audio))
    levels = np.log(stft.spectrogram(audio, at, window, _HIGHEST)[:, _LOWEST:] + 1e-12)
    before, here, after = levels[:, :-2], levels[:, 1:-1], levels[:, 2:]
    peaks = (here > before) & (here > after) & (here > np.median(levels, axis=1)[:, None] + 3)
    vertex = (after - before)[peaks] / (2 * here - before - after)[peaks] / 2
    hz = (_LOWEST + 1 + np.nonzero(peaks)[1] + vertex) * RATE / _WINDOW
    mean = np.exp(here[peaks] / 4) @ np.exp(2j * np.pi * semitones(hz))
    return float(100 * np.angle(mean) / (2 * np.pi))
