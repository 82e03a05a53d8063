"""Two-stage harmonic/percussive separation (Tachibana et al., Sec. 2).

Under a long window a melody is too restless to look harmonic; under a short one it is too steady
to look percussive. What falls between the two is the melodic part.
"""

import numpy as np

from meltk.dsp import stft
from meltk.runtime import params
from meltk.runtime.kernel import kernel
from meltk.runtime.params import Params, option
from meltk.types import RATE, Matrix, Vector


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
    frames, bins = magnitude.shape
    root = np.sqrt(magnitude * (1 / (magnitude.max() or np.float32(1))))
    # Each iteration keeps its last three frames of H, and its last two of P with a border of zeros.
    harmonic = np.zeros((iterations + 1, 3, bins), np.float32)
    percussive = np.zeros((iterations + 1, 2, bins + 2), np.float32)
    mask = np.empty((frames, bins), np.float32)
    _diffuse(root, harmonic, percussive, mask)
    return mask


def _harmonic(audio: Vector, size: int, iterations: int) -> Vector:
    def mask(_: slice, spectrum: Matrix) -> Matrix:
        return harmonic_mask(np.abs(spectrum), iterations=iterations)

    # An iteration reaches one frame further, so this much context makes the blocks exact.
    at = np.arange(0, len(audio) + size // 2, size // 2)
    return stft.masked(audio, at, stft.sine_window(size), mask, context=iterations)


@kernel
def _diffuse(root: Matrix, harmonic: Matrix, percussive: Matrix, mask: Matrix) -> None:
    # The state holds square roots, so Eq. 5 needs no power. Iteration i runs i frames behind the
    # input, so all of them advance together and their frames stay in the cache.
    (frames, bins), last = root.shape, len(harmonic) - 1
    for front in range(frames + last):
        for i in range(min(front, last) + 1):
            t = front - i
            h, p = harmonic[i, t % 3], percussive[i, t % 2, 1:]
            if t >= frames:
                h[:] = 0
            elif i == 0:
                for f in range(bins):
                    h[f] = p[f] = root[t, f] * np.float32(0.5**0.5)
            else:
                earlier, later = harmonic[i - 1, (t + 2) % 3], harmonic[i - 1, (t + 1) % 3]
                _update(root[t], earlier, later, percussive[i - 1, t % 2], h, p)
        if front >= last:
            t = front - last
            h, p = harmonic[last, t % 3], percussive[last, t % 2, 1:]
            for f in range(bins):
                mask[t, f] = h[f] ** 2 / (h[f] ** 2 + p[f] ** 2 + np.float32(1e-30))


@kernel
def _update(
    w: Vector, earlier: Vector, later: Vector, beside: Vector, h: Vector, p: Vector
) -> None:
    floor = np.float32(1e-9)  # keeps the squares clear of denormals
    for f in range(len(w)):
        along = earlier[f] + later[f] + floor  # Eq. 3
        across = beside[f] + beside[f + 2] + floor  # Eq. 4
        scale = w[f] / np.sqrt(along * along + across * across)
        h[f], p[f] = along * scale, across * scale  # Eq. 5
