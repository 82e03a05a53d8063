"""Mel-frequency cepstral coefficients."""

import numpy as np

from meltk.dsp import stft
from meltk.runtime import parallel
from meltk.types import RATE, Matrix, Vector

_WINDOW, _BANDS = 1024, 80


def mfcc(audio: Vector, level: float, hop: float, count: int) -> Matrix:
    """Return frames x `count` coefficients of the audio divided by `level`."""
    mels = np.linspace(np.log1p(60 / 700), np.log1p(7400 / 700), _BANDS + 2)
    places = np.log1p(np.fft.rfftfreq(_WINDOW, 1 / RATE) / 700)[:, None]
    bands = (1 - np.abs(places - mels[1:-1]) / (mels[1] - mels[0])).clip(0).astype(np.float32)
    angles = np.pi / _BANDS * np.outer(np.arange(_BANDS) + 0.5, np.arange(count))
    cosines = (np.cos(angles) * np.sqrt(2 / _BANDS)).astype(np.float32)
    window = stft.hann_window(_WINDOW) / np.float32(level)
    at = stft.centres(stft.frame_count(len(audio), hop), hop)

    def cepstra(rows: slice) -> Matrix:
        power = stft.power(stft.spectra(audio, at[rows], window))
        return np.log(power @ bands + np.float32(1e-2)) @ cosines

    return np.concatenate(parallel.blocks(cepstra, len(at), 256))
