"""The two-way mismatch between a pitch's harmonics and the measured sinusoids.

Equations are Rao and Rao's. In Eq. 5, a_n is the magnitude of the nearest measured partial.
"""

from dataclasses import dataclass

import numpy as np

from meltk.candidates.twm import sinusoids
from meltk.candidates.twm.sinusoids import Sinusoids
from meltk.runtime import params
from meltk.runtime.kernel import kernel
from meltk.runtime.params import Params, option
from meltk.types import Matrix, Vector

_CELL = 4.0  # Hz in a cell of the table that finds the nearest sinusoid


@dataclass(frozen=True)
class Mismatch(Params):
    window: float = params.window(0.04)
    cutoff: float = option(5000.0, "Highest frequency that is analysed.", (500, 8000), "Hz")
    sinusoidality: float = option(0.6, "Least likeness of a peak to a sinusoid.", (0, 1))
    p: float = option(0.5, "Exponent of frequency in the mismatch.", (0, 2))
    q: float = option(1.4, "Weight of a strong partial's mismatch.", (0, 100))
    r: float = option(3.0, "Reward for meeting a strong partial.", (0, 100), paper=0.5)

    def sinusoids(self, audio: Vector, at: Vector) -> Sinusoids:
        return sinusoids.sinusoids(audio, at, self.window, self.cutoff, self.sinusoidality)


def errors(found: Sinusoids, pitches: Matrix, p: Mismatch, rho: float) -> Matrix:
    """Return Eq. 4 for each frame's pitches. A pitch of 0 ends the row, and its error is 0."""
    out = np.zeros_like(pitches)
    _single(*found[:3], _bounded(pitches), p.cutoff, p.p, p.q, p.r, rho, out)
    return out


def joint_errors(found: Sinusoids, pitches: Matrix, p: Mismatch, rho: float) -> Matrix:
    """Return Eq. 8 for each pair of a frame's pitches: frames x K x K."""
    predicted = errors(found, pitches, p, 0.0)
    out = predicted[:, :, None] + predicted[:, None, :]
    _add_joint(*found[:3], _bounded(pitches), p.cutoff, p.p, p.q, p.r, rho, out)
    return out


def _bounded(pitches: Matrix) -> Matrix:
    """Keep any bundle's pitches within the kernels' tables."""
    return pitches.clip(16, 4100) * (pitches > 0)


@kernel
def _distances(hz: Vector, pitch: float, cutoff: float, out: Vector) -> None:
    """Fill in the Hz from each sinusoid to the pitch's nearest predicted harmonic."""
    f0, last = np.float32(pitch), np.float32(max(int(cutoff / pitch), 1))
    for m in range(len(hz)):
        out[m] = abs(hz[m] - f0 * min(max(np.rint(hz[m] / f0), np.float32(1)), last))


@kernel
def _weigh(hz: Vector, heights: Vector, p: float, q: float, shares: Vector, slopes: Vector) -> None:
    """Fill in a / A_max, and what each Hz of mismatch costs a measured partial."""
    top = np.float32(0)
    for m in range(len(hz)):
        top = max(top, heights[m])
    for m in range(len(hz)):
        shares[m] = heights[m] / top
        slopes[m] = (1 + q * shares[m]) * hz[m] ** -p


@kernel
def _single(
    counts: Vector,
    frequencies: Matrix,
    heights: Matrix,
    pitches: Matrix,
    cutoff: float,
    p: float,
    q: float,
    r: float,
    rho: float,
    out: Matrix,
) -> None:
    shares = np.empty(frequencies.shape[1], np.float32)
    slopes, distances, borders = np.empty_like(shares), np.empty_like(shares), np.empty_like(shares)
    nearest = np.empty(int(max(cutoff, 4100) / _CELL) + 2, np.uint32)
    falloff = np.empty(512, np.float32)
    for n in range(1, len(falloff)):
        falloff[n] = n**-p
    for t in range(len(counts)):
        count = counts[t]
        if count == 0:
            continue
        hz = frequencies[t, :count]
        _weigh(hz, heights[t], p, q, shares, slopes)
        m, reward = 0, 0.0
        for i in range(count):
            borders[i] = (hz[i] + hz[i + 1]) / 2 if i + 1 < count else 1e9
            reward += r * shares[i]
        for cell in range(len(nearest)):
            while cell * _CELL > borders[m]:
                m += 1
            nearest[cell] = m
        for c in range(pitches.shape[1]):
            f0 = pitches[t, c]
            if f0 == 0:
                break
            harmonics = max(int(cutoff / f0), 1)
            missed, met = np.float32(0), np.float32(0)
            for n in range(1, harmonics + 1):  # Eq. 5
                predicted = np.float32(n) * f0
                j = nearest[np.uint32(predicted / np.float32(_CELL))]
                k = j + np.uint32(predicted > borders[j])
                weight = falloff[np.uint32(n)] * (np.float32(1) + np.float32(q) * shares[k])
                missed += abs(predicted - hz[k]) * weight
                met += shares[k]
            _distances(hz, f0, cutoff, distances)
            unexplained = np.float32(0)
            for i in range(count):
                unexplained += distances[i] * slopes[i]
            forward = (missed * f0 ** np.float32(-p) - r * met) / harmonics
            out[t, c] = forward + rho * (unexplained - reward) / count  # Eq. 4


@kernel
def _add_joint(
    counts: Vector,
    frequencies: Matrix,
    heights: Matrix,
    pitches: Matrix,
    cutoff: float,
    p: float,
    q: float,
    r: float,
    rho: float,
    out: Matrix,
) -> None:
    shares = np.empty(frequencies.shape[1], np.float32)
    slopes = np.empty_like(shares)
    distances = np.empty((pitches.shape[1], len(shares)), np.float32)
    for t in range(len(counts)):
        count = counts[t]
        hz = frequencies[t, :count]
        _weigh(hz, heights[t], p, q, shares, slopes)
        for a in range(pitches.shape[1]):
            if count == 0 or pitches[t, a] == 0:
                break
            _distances(hz, pitches[t, a], cutoff, distances[a])
            for b in range(a + 1):
                total = np.float32(0)
                for m in range(count):
                    nearer = min(distances[a, m], distances[b, m])
                    total += nearer * slopes[m] - np.float32(r) * shares[m]
                out[t, a, b] += rho * total / count  # the last term of Eq. 8
                out[t, b, a] = out[t, a, b]
