"""Sinusoids found by matching the window's main lobe (Rao and Rao, Sec. II)."""

from typing import NamedTuple

import numpy as np

from meltk.dsp import stft
from meltk.runtime.kernel import kernel
from meltk.types import RATE, Matrix, Vector


class Sinusoids(NamedTuple):
    """Each frame's first `counts` columns, by rising frequency."""

    counts: Vector
    hz: Matrix
    magnitudes: Matrix
    sinusoidality: Matrix  # S of Eq. 3


def sinusoids(
    audio: Vector, at: Vector, seconds: float, cutoff: float, threshold: float
) -> Sinusoids:
    """Return the peaks below `cutoff` whose S exceeds `threshold`."""
    length = 2 * round(seconds * RATE / 2)
    size = 1 << (3 * length - 1).bit_length()
    window = (0.54 - 0.46 * np.cos(2 * np.pi * np.arange(length) / length)).astype(np.float32)
    reach = round(2 * size / length)  # bins from the main lobe's peak to its edge
    lobe = np.abs(np.fft.fft(window, size))[np.arange(-reach, reach + 1)]
    lobe = (lobe / np.linalg.norm(lobe)).astype(np.float32)
    bins = min(int(cutoff * size / RATE) + reach, size // 2) + 1
    magnitude = np.sqrt(stft.power(stft.spectra(audio, at, window, size), bins))
    columns = np.zeros((3, len(at), bins // 2), np.float32)
    counts = np.zeros(len(at), np.int64)
    floors = magnitude.max(axis=1) * np.float32(1e-5)  # below this lies rounding noise
    _match(magnitude, lobe, threshold, floors, RATE / size, counts, *columns)
    return Sinusoids(counts, *np.ascontiguousarray(columns[:, :, : max(counts.max(), 1)]))


@kernel
def _match(
    magnitude: Matrix,
    lobe: Vector,
    threshold: float,
    floors: Vector,
    spacing: float,
    counts: Vector,
    hz: Matrix,
    heights: Matrix,
    shapes: Matrix,
) -> None:
    reach = len(lobe) // 2
    for t in range(len(magnitude)):
        s = magnitude[t]
        for m in range(reach, len(s) - reach):
            if s[m] <= s[m - 1] or s[m] < s[m + 1] or s[m] <= floors[t]:
                continue
            scale, total = np.float32(0), np.float32(0)
            for i in range(len(lobe)):
                value = s[m - reach + i] / s[m]
                scale += value * lobe[i]  # Eq. 2, as the lobe has unit energy
                total += value * value
            shape = scale * scale / total  # Eq. 3, as Eq. 1 is total - scale^2
            if shape > threshold:
                left, right = s[m - 1] - s[m], s[m + 1] - s[m]
                offset = 0.5 * (left - right) / (left + right)
                n = counts[t]
                hz[t, n] = (m + offset) * spacing
                heights[t, n] = s[m] - 0.25 * (left - right) * offset
                shapes[t, n] = shape
                counts[t] += 1
