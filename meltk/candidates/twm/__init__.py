"""Submultiples of clear sinusoids, ranked by two-way mismatch (Rao and Rao, Sec. III)."""

import numpy as np

from meltk.candidates.twm import mismatch
from meltk.candidates.twm.sinusoids import Sinusoids
from meltk.dsp import stft
from meltk.runtime import parallel, params
from meltk.runtime.kernel import kernel
from meltk.runtime.params import option
from meltk.types import Candidates, Matrix, Vector


class Twm(mismatch.Mismatch):
    hop: float = params.hop()
    fmin: float = params.fmin(80.0)
    fmax: float = params.fmax(800.0)
    rho: float = option(0.1, "Weight of the measured-to-predicted error.", (0, 100))
    well_formed: float = option(0.8, "Least sinusoidality that proposes a pitch.", (0, 1))
    merge: float = option(
        5.0, "Trial pitches within one such step are tried once; 0 tries all.", (0, 100), "cents"
    )
    spacing: float = option(50.0, "Least distance between candidates.", (0, 1200), "cents")
    count: int = option(10, "Candidates kept in each frame.", (1, 100))


def candidates(audio: Vector, p: Twm) -> Candidates:
    """Score each candidate by minus its error, scaled to [0, 1] over the frame's trial pitches."""
    at = stft.centres(stft.frame_count(len(audio), p.hop), p.hop)
    scores = np.full((len(at), p.count), -1, np.float32)
    frequencies = np.zeros_like(scores)

    def rank(rows: slice) -> None:
        found = p.sinusoids(audio, at[rows])
        trials = trial_pitches(found, p)
        errors = mismatch.errors(found, trials, p, p.rho)
        _keep_best(trials, errors, 2 ** (p.spacing / 1200), frequencies[rows], scores[rows])

    parallel.blocks(rank, len(at), 256, "matching harmonics")
    return Candidates(scores, frequencies)


def trial_pitches(found: Sinusoids, p: Twm) -> Matrix:
    """Return the well-formed sinusoids' submultiples in range, padded with 0."""
    proposing = np.where(found.sinusoidality > p.well_formed, found.hz, np.float32(0))
    if p.merge:
        return _merged(proposing, p)
    most = (np.floor(proposing / p.fmin) - np.floor(proposing / p.fmax) + 1).sum(axis=1).max()
    trials = np.zeros((len(proposing), int(most)), np.float32)
    _divide(proposing, p.fmin, p.fmax, trials)
    return trials


def _merged(hz: Matrix, p: Twm) -> Matrix:
    """Keep one trial in each step of `merge` cents: the highest sinusoid's, the most precise."""

    def steps(ratios: Matrix) -> Matrix:
        return np.log(np.maximum(ratios, 1, dtype=np.float32)) * float(1200 / p.merge / np.log(2))

    divisors = np.arange(int(hz.max() / p.fmin) + 2)
    trials = np.zeros((len(hz), int(steps(np.array(p.fmax / p.fmin))) + 1), np.float32)
    _divide_into_steps(hz, steps(hz / p.fmin), steps(divisors), p.fmin, p.fmax, trials)
    return np.ascontiguousarray(trials[:, : trials.any(axis=0).sum()])


@kernel
def _divide(hz: Matrix, fmin: float, fmax: float, trials: Matrix) -> None:
    for t in range(len(hz)):
        count = 0
        for f in hz[t]:
            for n in range(max(int(np.ceil(f / fmax)), 1), int(f / fmin) + 1):
                trials[t, count] = f / n
                count += 1


@kernel
def _divide_into_steps(
    hz: Matrix, steps: Matrix, divisor_steps: Vector, fmin: float, fmax: float, trials: Matrix
) -> None:
    for t in range(len(hz)):
        row, count = trials[t], 0
        for m, f in enumerate(hz[t]):
            for n in range(max(int(np.ceil(f / fmax)), 1), int(f / fmin) + 1):
                row[min(max(int(steps[t, m] - divisor_steps[n]), 0), len(row) - 1)] = (
                    f / np.float32(n)
                )
        for step in range(len(row)):  # closes the gaps
            pitch, row[step] = row[step], 0
            row[count] = pitch
            count += pitch > 0


@kernel
def _keep_best(trials: Matrix, errors: Matrix, ratio: float, kept: Matrix, scores: Matrix) -> None:
    erased = np.float32(1e30)
    for t in range(len(trials)):
        hz, error = trials[t], errors[t]
        count, least, most = 0, erased, -erased
        while count < len(hz) and hz[count] > 0:
            least, most = min(least, error[count]), max(most, error[count])
            count += 1
        for k in range(kept.shape[1]):
            best, lowest = count, erased
            for c in range(count):  # two loops, since one that found both would not be vectorised
                lowest = min(lowest, error[c])
            if lowest > erased / 2:
                break
            for c in range(count):
                best = min(best, c if error[c] == lowest else count)
            kept[t, k], scores[t, k] = hz[best], (least - lowest) / (most - least + 1e-9)
            low, high = np.float32(hz[best] / ratio), np.float32(hz[best] * ratio)
            for c in range(count):
                error[c] += erased if (low <= hz[c]) & (hz[c] <= high) else np.float32(0)
