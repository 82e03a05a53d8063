"""How exactly a signal repeats."""

import numpy as np

from meltk.runtime.kernel import kernel
from meltk.types import RATE, Vector

_SPAN = 480  # samples that are compared with those one period later


def periodicity(audio: Vector, at: Vector, pitch: Vector, level: Vector) -> Vector:
    """Return 1 less the change over a period, as a share of the change over half a period.

    The period is the best within 3 % of each pitch's. Noise 40 dB under `level` is assumed, so
    that what is faint is not periodic.
    """
    out = np.empty(len(at), np.float32)
    _compare(audio, at, RATE / pitch, level, out)
    return out


@kernel
def _change(audio: Vector, centre: int, lag: int, scale: np.float32) -> np.float32:
    start = min(max(centre - (_SPAN + lag) // 2, 0), len(audio) - _SPAN - lag)
    total = np.float32(2e-4 * _SPAN)
    if start >= 0:
        early, late = audio[start:], audio[start + lag :]
        for n in range(_SPAN):
            total += ((early[n] - late[n]) * scale) ** 2
    return total


@kernel
def _compare(audio: Vector, at: Vector, periods: Vector, level: Vector, out: Vector) -> None:
    for t in range(len(at)):
        scale = np.float32(1) / level[t]
        least = half = _change(audio, at[t], int(periods[t] / 2 + 0.5), scale)
        for lag in range(int(0.97 * periods[t]), int(1.03 * periods[t]) + 2):
            least = min(least, _change(audio, at[t], lag, scale))
        out[t] = 1 - least / half
