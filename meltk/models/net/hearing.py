"""What the network hears: log-frequency spectrograms of the mix and of its melodic part."""

import numpy as np

from meltk.dsp import stft
from meltk.dsp.logspec import log_frequency_power
from meltk.types import RATE, Matrix, Vector

HOP = 0.02  # seconds
PER_OCTAVE = 36
PITCHES = 192
LOWEST = 440 * 2 ** (-38 / 12)  # Hz: G1, so that the pitches span 49 to 1939 Hz
GRID = (LOWEST * 2 ** (np.arange(PITCHES) / PER_OCTAVE)).astype(np.float32)

WINDOWS = (2048, 1024, 512)  # samples: steady tones sharpen in the long one, vibrato in the short
HARMONICS = (1 / 3, 1 / 2, 2 / 3, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9, 10, 12)

_BELOW = 18  # bands below the lowest pitch
_BANDS = 280  # 35 Hz to 7.5 kHz
_SHIFTS = np.round(PER_OCTAVE * np.log2(HARMONICS)).astype(np.int64)
OFFSETS = _SHIFTS - _SHIFTS[0]  # pitch p finds harmonic h in column p + OFFSETS[h]
COLUMNS = PITCHES + int(OFFSETS[-1])
_FIRST = int(-_SHIFTS[0] - _BELOW)  # the column of the lowest band
CENTRE = 0.4  # subtracted from the features before the first layer
_FLOOR = 1e-3  # amplitudes 60 dB under the level fade to 0


def local_level(audio: Vector, frames: int) -> Vector:
    """Return each frame's reference amplitude: about the loudest second within five seconds."""
    seconds = np.arange(0, len(audio), RATE)
    rms = np.array([np.sqrt(np.square(audio[i : i + RATE], dtype=float).mean()) for i in seconds])
    loudest = np.lib.stride_tricks.sliding_window_view(np.pad(rms, 5), 11).max(axis=1)
    loudest = np.maximum(loudest, 0.1 * np.percentile(rms, 90) or rms.max() or 1.0)
    return np.interp(np.arange(frames) * HOP, seconds / RATE + 0.5, loudest).astype(np.float32)


def spectrogram(audio: Vector, at: Vector, level: Vector, size: int) -> Matrix:
    """Return one compressed spectrogram, frames x COLUMNS, zero outside the audible bands."""
    fmin = LOWEST * 2 ** (-_BELOW / PER_OCTAVE)
    power = log_frequency_power(audio, at, size, fmin, PER_OCTAVE, _BANDS)
    power *= (1 / (_FLOOR * level[:, None])) ** 2
    out = np.zeros((len(at), COLUMNS), np.float32)
    out[:, _FIRST : _FIRST + _BANDS] = np.log(power + 1) / 8
    return out


def features(audio: Vector, melodic: Vector, level: Vector, first: int = 0) -> Matrix:
    """Return frames x COLUMNS x 4, for the frames from `first` on that `level` covers."""
    at = stft.centres(len(level), HOP) + round(first * HOP * RATE)
    views = [(audio, size) for size in WINDOWS] + [(melodic, 1024)]
    out = np.empty((len(at), len(views), COLUMNS), np.float32)  # the order that inference reads
    for start in range(0, len(at), 128):  # few enough frames to stay in the cache
        rows = slice(start, start + 128)
        for i, (signal, size) in enumerate(views):
            out[rows, i] = spectrogram(signal, at[rows], level[rows], size)
    return out.transpose(0, 2, 1)
