"""The melody network's input: log-frequency spectrograms of the mix and of its melodic part."""

import numpy as np

from meltk.dsp.arithmetic import log
from meltk.dsp.logspec import log_frequency_power
from meltk.runtime.kernel import kernel
from meltk.types import RATE, Matrix, Vector

HOP = 0.02  # seconds
PER_OCTAVE = 36
PITCHES = 255
LOWEST = 440 * 2 ** (-46 / 12)  # Hz: B0, so that the pitches span 31 to 4106 Hz
GRID = (LOWEST * 2 ** (np.arange(PITCHES) / PER_OCTAVE)).astype(np.float32)

WINDOWS = (2048, 1024, 512)  # samples: steady tones sharpen in the long one, vibrato in the short
HARMONICS = (1 / 3, 1 / 2, 2 / 3, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9, 10, 12)

_BELOW = 6  # bands below the lowest pitch
_BANDS = 294  # 27.5 Hz to 7.8 kHz
_SHIFTS = np.round(PER_OCTAVE * np.log2(HARMONICS)).astype(np.int64)
OFFSETS = _SHIFTS - _SHIFTS[0]  # pitch p finds harmonic h in column p + OFFSETS[h]
COLUMNS = PITCHES + int(OFFSETS[-1])
_FIRST = int(-_SHIFTS[0] - _BELOW)  # the column of the lowest band
TIMBRES = 32  # bands of a quarter of an octave
CENTRE = 0.4  # subtracted from the features before the first layer
_FLOOR = 1e-3  # amplitudes 60 dB under the level fade to 0


def spectrograms(audio: Vector, melodic: Vector, level: Vector, first: int = 0) -> Matrix:
    """Return frames x COLUMNS x 4, for the frames from `first` on that `level` covers."""
    out = np.zeros((len(level), COLUMNS, len(WINDOWS) + 1), np.float32)
    for start in range(0, len(level), 64):  # few enough frames to stay in the cache
        fill(audio, melodic, level[start : start + 64], first + start, out[start : start + 64])
    return out


def fill(audio: Vector, melodic: Vector, level: Vector, first: int, out: Matrix) -> None:
    """Write the features into `out`, whose columns outside the audible bands stay as they are."""
    at = (first + np.arange(len(level))) * round(HOP * RATE)
    views = [(audio, size) for size in WINDOWS] + [(melodic, 1024)]
    fmin = LOWEST * 2 ** (-_BELOW / PER_OCTAVE)
    a, b, c, d = [log_frequency_power(x, at, size, fmin, PER_OCTAVE, _BANDS) for x, size in views]
    _compress(a, b, c, d, level, out)


@kernel
def _compress(a: Matrix, b: Matrix, c: Matrix, d: Matrix, level: Vector, out: Matrix) -> None:
    one, eighth = np.float32(1), np.float32(1 / 8)
    for t in range(len(level)):
        scale = np.float32(1 / (_FLOOR * np.float64(level[t])) ** 2)
        for band in range(_BANDS):
            out[t, _FIRST + band, 0] = log(one + scale * a[t, band]) * eighth
            out[t, _FIRST + band, 1] = log(one + scale * b[t, band]) * eighth
            out[t, _FIRST + band, 2] = log(one + scale * c[t, band]) * eighth
            out[t, _FIRST + band, 3] = log(one + scale * d[t, band]) * eighth


def timbre(features: Matrix) -> Matrix:
    """Return frames x TIMBRES: the shortest window's spectrogram in broad bands."""
    bands = features[:, _FIRST + _BANDS - 9 * TIMBRES : _FIRST + _BANDS, 2]
    return bands.reshape(-1, TIMBRES, 9).mean(axis=2) - np.float32(CENTRE)
