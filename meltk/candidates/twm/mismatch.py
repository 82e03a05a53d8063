"""The two-way mismatch between a pitch's harmonics and the measured sinusoids.

Equations are Rao and Rao's. In Eq. 5, a_n is the magnitude of the nearest measured partial.
"""

import numpy as np

from meltk.candidates.twm import sinusoids
from meltk.candidates.twm.sinusoids import Sinusoids
from meltk.runtime import params
from meltk.runtime.kernel import kernel
from meltk.runtime.params import Params, option
from meltk.types import Matrix, Vector

_CELL = 4.0  # Hz in a cell of the table that finds the nearest sinusoid


class Mismatch(Params):
    window: float = params.window(0.04)
    cutoff: float = option(5000.0, "Highest frequency that is analysed.", (500, 8000), "Hz")
    sinusoidality: float = option(0.6, "Least likeness of a peak to a sinusoid.", (0, 1))
    p: float = option(0.5, "Exponent of frequency in the mismatch.", (0, 2))
    q: float = option(1.4, "Weight of a strong partial's mismatch.", (0, 100))
    r: float = option(3.0, "Reward for meeting a strong partial.", (0, 100))

    def sinusoids(self, audio: Vector, at: Vector) -> Sinusoids:
        return sinusoids.sinusoids(audio, at, self.window, self.cutoff, self.sinusoidality)


def errors(found: Sinusoids, pitches: Matrix, p: Mismatch, rho: float) -> Matrix:
    """Return Eq. 4 for each frame's pitches. A pitch of 0 ends the row, and its error is 0."""
    pitches, (shares, slopes) = _bounded(pitches), _weights(found, p)
    missed, met, unexplained = np.zeros((3, *pitches.shape), np.float32)
    harmonics = np.maximum(np.floor(p.cutoff / np.maximum(pitches, 16)), 1)
    falloff = np.arange(1, 513, dtype=np.float32) ** np.float32(-p.p)
    cells = np.empty((int(max(p.cutoff, 4100) / _CELL) + 2, 4), np.float32)
    frames = found.counts, found.hz, pitches, harmonics
    _predicted_to_measured(*frames, shares, falloff, np.float32(p.q), cells, missed, met)
    _measured_to_predicted(*frames, slopes, unexplained)
    forward = missed * np.maximum(pitches, 16) ** np.float32(-p.p) - p.r * met
    backward = unexplained - p.r * shares.sum(axis=1, keepdims=True)
    counts = found.counts[:, None].astype(np.float32)
    total = forward / harmonics + rho * backward / np.maximum(counts, 1)  # Eq. 4
    return total * ((pitches > 0) & (counts > 0))


def joint_errors(found: Sinusoids, pitches: Matrix, p: Mismatch, rho: float) -> Matrix:
    """Return Eq. 8 for each pair of a frame's pitches: frames x K x K."""
    predicted, (shares, slopes) = errors(found, pitches, p, 0.0), _weights(found, p)
    out = predicted[:, :, None] + predicted[:, None, :]
    distances = np.empty((pitches.shape[1], shares.shape[1]), np.float32)
    rewards = p.r * shares.sum(axis=1)
    frames = found.counts, found.hz, _bounded(pitches)
    _add_joint(*frames, slopes, rewards, p.cutoff, rho, distances, out)
    return out


def _bounded(pitches: Matrix) -> Matrix:
    """Keep any bundle's pitches within the kernels' tables."""
    return pitches.clip(16, 4100) * (pitches > 0)


def _weights(found: Sinusoids, p: Mismatch) -> tuple[Matrix, Matrix]:
    """Return a / A_max for each sinusoid, and what each Hz of its mismatch costs."""
    shares = found.magnitudes / np.maximum(found.magnitudes.max(axis=1, keepdims=True), 1e-30)
    return shares, (1 + p.q * shares) * np.maximum(found.hz, 1) ** np.float32(-p.p)


@kernel
def _distance(hz: np.float32, f0: np.float32, harmonics: np.float32) -> np.float32:
    """Return the Hz from a sinusoid to the pitch's nearest predicted harmonic."""
    return abs(hz - f0 * min(max(np.rint(hz / f0), np.float32(1)), harmonics))


@kernel
def _predicted_to_measured(
    counts: Vector,
    frequencies: Matrix,
    pitches: Matrix,
    harmonics: Matrix,
    shares: Matrix,
    falloff: Vector,
    q: np.float32,
    cells: Matrix,
    missed: Matrix,
    met: Matrix,
) -> None:
    """Fill in the two sums of Eq. 5, without the factors f0^-p and r."""
    for t in range(len(counts)):
        if counts[t] == 0:
            continue
        hz, m, last = frequencies[t], 0, counts[t] - 1
        for cell in range(len(cells)):  # the two sinusoids that can be the nearest in each cell
            while m < last and 2 * cell * _CELL > hz[m] + hz[m + 1]:
                m += 1
            above = min(m + 1, last)
            cells[cell, 0], cells[cell, 1] = hz[m], shares[t, m]
            cells[cell, 2], cells[cell, 3] = hz[above], shares[t, above]
        for c in range(pitches.shape[1]):
            f0 = pitches[t, c]
            if f0 == 0:
                break
            mismatch, strength = np.float32(0), np.float32(0)
            predicted, n, top = f0, np.uint32(0), f0 * (harmonics[t, c] + np.float32(0.5))
            while predicted < top:  # as a `for`, this would become gathers, which are slower
                near = np.uint32(predicted * np.float32(1 / _CELL))
                low, high = abs(predicted - cells[near, 0]), abs(predicted - cells[near, 2])
                share = cells[near, np.uint32(1) + np.uint32(2) * np.uint32(high < low)]
                mismatch += min(low, high) * falloff[n] * (np.float32(1) + q * share)
                strength += share
                predicted, n = predicted + f0, n + np.uint32(1)
            missed[t, c], met[t, c] = mismatch, strength


@kernel
def _measured_to_predicted(
    counts: Vector, hz: Matrix, pitches: Matrix, harmonics: Matrix, slopes: Matrix, out: Matrix
) -> None:
    for t in range(len(counts)):
        f0, last, error, used = pitches[t], harmonics[t], out[t], 0
        while used < len(f0) and f0[used] > 0:
            used += 1
        for m in range(counts[t]):
            measured, slope = hz[t, m], slopes[t, m]
            for c in range(used):
                error[c] += slope * _distance(measured, f0[c], last[c])


@kernel
def _add_joint(
    counts: Vector,
    hz: Matrix,
    pitches: Matrix,
    slopes: Matrix,
    rewards: Vector,
    cutoff: float,
    rho: float,
    distances: Matrix,
    out: Matrix,
) -> None:
    for t in range(len(counts)):
        count = counts[t]
        for a in range(pitches.shape[1]):
            f0 = pitches[t, a]
            if count == 0 or f0 == 0:
                break
            for m in range(count):
                distances[a, m] = _distance(hz[t, m], f0, np.float32(max(int(cutoff / f0), 1)))
            for b in range(a + 1):
                total = -rewards[t]
                for m in range(count):
                    total += min(distances[a, m], distances[b, m]) * slopes[t, m]
                out[t, a, b] += rho * total / count  # the last term of Eq. 8
                out[t, b, a] = out[t, a, b]
