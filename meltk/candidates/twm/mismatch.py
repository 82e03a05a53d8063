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

# A table finds the nearest sinusoid. It counts in whole ticks, since integers index it sooner.
_TICKS = 2**16  # in one Hz
_CELL = 4 * _TICKS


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
    safe = np.maximum(pitches, 16)
    harmonics = np.maximum(np.floor(p.cutoff / safe), 1)
    missed, met, unexplained = np.zeros((3, *pitches.shape), np.float32)
    falloff = np.arange(1, 513, dtype=np.float32) ** np.float32(-p.p)
    cells = np.empty(int(max(p.cutoff, 4100) * _TICKS / _CELL) + 2, np.uint16)
    limits = np.empty(shares.shape[1], np.uint32)
    frames = found.counts, found.hz, pitches, harmonics
    _predicted_to_measured(*frames, shares, 1 + p.q * shares, falloff, cells, limits, missed, met)
    _measured_to_predicted(*frames, slopes, unexplained)
    forward = missed * np.exp(np.log(safe) * np.float32(-p.p)) - p.r * met  # sooner than a power
    backward = unexplained - p.r * shares.sum(axis=1, keepdims=True)
    counts = found.counts[:, None].astype(np.float32)
    total = forward / harmonics + backward * (rho / np.maximum(counts, 1))  # Eq. 4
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
    weights: Matrix,
    falloff: Vector,
    cells: Vector,
    limits: Vector,
    missed: Matrix,
    met: Matrix,
) -> None:
    """Fill in the two sums of Eq. 5, without the factors f0^-p and r."""
    for t in range(len(counts)):
        if counts[t] == 0:
            continue
        hz, share, weight, last, first_cell = (
            frequencies[t],
            shares[t],
            weights[t],
            counts[t] - 1,
            0,
        )
        for m in range(last + 1):  # Each sinusoid is the nearest up to its limit.
            limits[m] = (hz[m] + hz[m + 1]) / 2 * _TICKS if m < last else _CELL * len(cells)
            next_cell = limits[m] // _CELL + 1
            cells[first_cell:next_cell], first_cell = m, next_cell
        for c in range(pitches.shape[1]):
            f0 = pitches[t, c]
            if f0 == 0:
                break
            step, top = np.uint64(f0 * _TICKS), np.uint64(f0 * _TICKS * (harmonics[t, c] + 0.5))
            mismatch, strength = np.float32(0), np.float32(0)
            predicted, ticks, n = f0, step, np.uint64(0)
            while ticks < top:  # as a `for`, this would become gathers, which are slower
                low = np.uint64(cells[ticks // np.uint64(_CELL)])
                near = low + np.uint64(ticks > limits[low])
                mismatch += abs(predicted - hz[near]) * falloff[n] * weight[near]
                strength += share[near]
                predicted, ticks, n = predicted + f0, ticks + step, n + np.uint64(1)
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
