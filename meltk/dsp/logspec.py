"""Spectrograms on a logarithmic frequency axis."""

import functools

import numpy as np

from meltk.dsp import stft
from meltk.runtime import tiles
from meltk.runtime.kernel import kernel
from meltk.runtime.tiles import WIDTH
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
    window = stft.hann_window(size) * np.float32(4 * padded / size)
    spectra = stft.rfft(stft.frames(audio, at, window, padded))
    out = np.empty((len(at), count), np.float32)
    power = np.zeros((spectra.shape[1], WIDTH), np.float32)
    bands = _bands(padded, fmin, per_octave, count)
    _gather(spectra.view(np.float32), *bands, power, np.empty((count, WIDTH), np.float32), out)
    return out


@kernel
def _gather(
    pairs: Matrix,
    first: Vector,
    width: Vector,
    weights: Matrix,
    power: Matrix,
    bands: Matrix,
    out: Matrix,
) -> None:
    # The bands are too narrow to vectorise, so each vector holds one bin of several frames.
    for start in range(0, len(out), WIDTH):
        frames = min(WIDTH, len(out) - start)
        for t in range(frames):
            spectrum = pairs[start + t]
            for f in range(len(power)):
                power[f, t] = spectrum[2 * f] ** 2 + spectrum[2 * f + 1] ** 2
        for band in range(len(first)):
            total = tiles.zeros()
            for i in range(width[band]):
                at = (first[band] + i) * WIDTH
                total = tiles.add_outer(total, weights[band], i, 0, power, at)
            tiles.store(total, bands, band * WIDTH, 0)
        for t in range(frames):
            for band in range(len(first)):
                out[start + t, band] = bands[band, t]
