"""The page's background in tiles: a byte for each time and pitch, the highest pitch first."""

import numpy as np

from meltk.bundle import Bundle
from meltk.dsp import stft
from meltk.dsp.logspec import log_frequency_power
from meltk.types import RATE, Matrix, hertz, semitones

LOWEST, HIGHEST, PER_SEMITONE = 21, 113, 5  # the range in semitones, and rows for each
ROWS, COLUMNS = (HIGHEST - LOWEST) * PER_SEMITONE, 256
STEP = 0.005  # seconds in a column at level 0; each level doubles it
LEVELS = 14
_DEPTH = 48.0  # dB from white to black


class Pictures:
    def __init__(self, bundle: Bundle) -> None:
        self.bundle, self.mix = bundle, bundle.mix
        self.level = 20 * np.log10(stft.level(self.mix))

    def tile(self, kind: str, level: int, index: int) -> bytes:
        seconds = (index * COLUMNS + np.arange(COLUMNS) + 0.5) * STEP * 2**level
        shares = self._salience(seconds) if kind == "salience" else self._spectrogram(seconds)
        shares[seconds > len(self.mix) / RATE] = 0
        return (255 * shares.clip(0, 1)).astype(np.uint8).T[::-1].tobytes()

    def _spectrogram(self, seconds: Matrix) -> Matrix:
        at, lowest = np.round(seconds * RATE).astype(np.int64), float(hertz(LOWEST))
        power = log_frequency_power(self.mix, at, 1536, lowest, 12 * PER_SEMITONE, ROWS)
        tilt = np.arange(ROWS) / (12 * PER_SEMITONE) * 3 - 12  # 3 dB an octave evens out most music
        return 1 + (10 * np.log10(power + 1e-30) - self.level + tilt) / _DEPTH

    def _salience(self, seconds: Matrix) -> Matrix:
        found = self.bundle.candidates
        assert found is not None
        frames = np.round(seconds / self.bundle.hop).astype(int).clip(0, len(found.scores) - 1)
        scores = found.scores[frames] - found.scores[frames].max(axis=1, keepdims=True)
        if found.frequencies.ndim == 1:
            shares = 1 + scores / max(-0.8 * np.median(scores), 1e-3)
            midi, grid = LOWEST + np.arange(ROWS) / PER_SEMITONE, semitones(found.frequencies)
            return np.array([np.interp(midi, grid, row, 0, 0) for row in shares])
        hz, out = found.frequencies[frames], np.zeros((COLUMNS, ROWS))
        rows = np.round((semitones(np.maximum(hz, 1)) - LOWEST) * PER_SEMITONE).astype(int)
        shares = (1 + 0.8 * scores / max(-scores.min(), 1e-3)) * (hz > 0)
        columns = np.arange(COLUMNS)[:, None]
        for offset in (-1, 0, 1):
            np.maximum.at(out, (columns, (rows + offset).clip(0, ROWS - 1)), shares)
        return out
