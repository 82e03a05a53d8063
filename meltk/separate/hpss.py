"""Two-stage harmonic/percussive separation (Tachibana et al., Sec. 2).

Under a long window a melody is too restless to look harmonic; under a short one it is too steady
to look percussive. What falls between the two is the melodic part.
"""

from dataclasses import dataclass

import numpy as np

from meltk.dsp import stft
from meltk.runtime import params
from meltk.runtime.kernel import kernel
from meltk.runtime.params import Params, option
from meltk.types import RATE, Matrix, Vector


@dataclass(frozen=True)
class Hpss(Params):
    long_window: float = option(0.256, "Window that removes sustained sounds.", (0.004, 2), "s")
    short_window: float = option(0.032, "Window that removes percussion.", (0.004, 2), "s")
    iterations: int = params.iterations(30)


def separate(audio: Vector, p: Hpss, rate: int = RATE) -> tuple[Vector, Vector]:
    """Return the melodic and the sustained part. What they leave of the audio is percussive."""
    sustained = _harmonic(audio, stft.window_size(p.long_window, rate), p.iterations)  # Eq. 6
    short = stft.window_size(p.short_window, rate)
    return _harmonic(audio - sustained, short, p.iterations), sustained  # Eq. 7


def harmonic_mask(magnitude: Matrix, *, iterations: int) -> Matrix:
    """Return the share of each bin, in [0, 1], that is smooth along time.

    magnitude: |W|, frames x bins.
    """
    root = np.sqrt(magnitude / (magnitude.max() or np.float32(1)))
    harmonic = np.pad(root * np.float32(0.5**0.5), 1)
    percussive = harmonic.copy()
    _diffuse(root, harmonic, percussive, iterations)
    harmonic, percussive = harmonic[1:-1, 1:-1] ** 2, percussive[1:-1, 1:-1] ** 2
    return harmonic / (harmonic + percussive + np.float32(1e-30))


def _harmonic(audio: Vector, size: int, iterations: int) -> Vector:
    def mask(_: slice, spectrum: Matrix) -> Matrix:
        return harmonic_mask(np.abs(spectrum), iterations=iterations)

    # An iteration reaches one frame further, so this much context makes the blocks exact.
    at = np.arange(0, len(audio) + size // 2, size // 2)
    return stft.masked(audio, at, stft.sine_window(size), mask, context=iterations)


@kernel
def _diffuse(root: Matrix, harmonic: Matrix, percussive: Matrix, iterations: int) -> None:
    # The state holds square roots, so Eq. 5 needs no power. It has a border of zeros.
    frames, bins = root.shape
    floor = np.float32(1e-9)  # keeps the squares clear of denormals
    earlier = np.empty(bins, np.float32)
    along, across = np.empty_like(earlier), np.empty_like(earlier)
    for _ in range(iterations):
        earlier[:] = 0
        for t in range(frames):
            h, later, p, w = harmonic[t + 1, 1:], harmonic[t + 2, 1:], percussive[t + 1], root[t]
            for f in range(bins):
                along[f] = earlier[f] + later[f] + floor  # Eq. 3
                earlier[f] = h[f]
            for f in range(bins):
                across[f] = p[f] + p[f + 2] + floor  # Eq. 4
            for f in range(bins):
                scale = w[f] / np.sqrt(along[f] * along[f] + across[f] * across[f])
                h[f], p[f + 1] = along[f] * scale, across[f] * scale  # Eq. 5
