"""Spectrograms on a logarithmic frequency axis."""

import functools

import numpy as np

from meltk.dsp import stft
from meltk.runtime.kernel import kernel
from meltk.types import RATE, Matrix, Vector


@functools.cache
def _bands(size: int, fmin: float, per_octave: int, count: int) -> tuple[Vector, Vector, Matrix]:
    """Return each band's first bin, width and weights: triangles that span at least two bins."""
    centre = fmin * 2 ** (np.arange(count) / per_octave) * size / RATE
    reach = np.maximum(centre * (2 ** (1 / per_octave) - 1), 1)
    first = np.ceil(centre - reach).clip(0).astype(np.int64)
    width = np.floor(centre + reach).clip(None, size // 2).astype(np.int64) + 1 - first
    away = first[:, None] + np.arange(width.max()) - centre[:, None]
    return first, width, (1 - np.abs(away) / reach[:, None]).clip(0).astype(np.float32)


def log_frequency_power(
    audio: Vector, at: Vector, size: int, fmin: float, per_octave: int, count: int
) -> Matrix:
    """Return the power in `count` bands from `fmin` up, under a Hann window of `size` samples."""
    padded = max(size, 1024)
    power = stft.power(stft.spectra(audio, at, stft.hann_window(size) * (4 / size), padded))
    out = np.empty((len(at), count), np.float32)
    _gather(power, *_bands(padded, fmin, per_octave, count), out)
    return out


@kernel
def _gather(power: Matrix, first: Vector, width: Vector, weights: Matrix, out: Matrix) -> None:
    for t in range(len(power)):
        for band in range(len(first)):
            total = np.float32(0)
            for i in range(np.uint64(max(width[band], 0))):
                total += weights[band, i] * power[t, np.uint64(first[band]) + i]
            out[t, band] = total
