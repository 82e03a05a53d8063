"""Two lines at once, of which the less steady is the voice (Rao and Rao, Sec. IV-C and IV-D)."""

import numpy as np

from meltk.candidates.twm import mismatch
from meltk.dsp import decode, stft
from meltk.runtime import parallel
from meltk.runtime.kernel import kernel
from meltk.runtime.params import option
from meltk.track.dual import instability
from meltk.track.peaks import strongest
from meltk.track.settings import Tracking
from meltk.track.viterbi import PitchTrack
from meltk.types import Candidates, Matrix, Vector

COUNT = 10  # candidates a frame
_IMPOSSIBLE = np.float32(1e30)


class Dual(Tracking, mismatch.Mismatch):
    rho: float = option(0.25, "Weight of the joint measured-to-predicted error.", (0, 100))
    harmonic_threshold: float = option(
        30.0, "T: a pair is at least this far from harmonic.", (0, 600), "cents"
    )
    joint: float = option(0.2, "Weight of the joint mismatch in a pair's cost.", (0, 1e3))
    trust: float = option(None, "Weight of the candidates' own scores.", (0, 1e3))
    fragment: float = option(0.2, "Length of the stretches that are compared.", (0.02, 10), "s")
    steady: float = option(2.0, "A partial that deviates less is an instrument's.", (0, 100), "Hz")
    credit: str = option(
        "fair",
        "Give a contour all the unsteady energy near its harmonics, or allow for what a low one "
        "collects by chance and from the other.",
        choices=("fair", "all"),
    )
    choice: str = option(
        "path",
        "Choose the voice once a fragment, or along the best path through both contours.",
        choices=("path", "fragments"),
    )
    instability: float = option(
        2.5,
        "Weight of unsteady energy on that path, against --joint.",
        (0, 1e3),
        needs=("choice", "path"),
    )


def track(found: Candidates, audio: Vector, hop: float, p: Dual) -> PitchTrack:
    """Track pairs of candidates, then choose the voice in each fragment."""
    columns, hz, scores = strongest(found, COUNT)
    at = stft.centres(len(hz), hop)
    costs = np.empty((len(hz), hz.shape[1], hz.shape[1]), np.float32)
    length = max(round(p.fragment / hop), 1)
    block = length * max(256 // length, 1)

    def measure(rows: slice) -> mismatch.Sinusoids:
        sinusoids = p.sinusoids(audio, at[rows])
        errors = mismatch.joint_errors(sinusoids, hz[rows], p, p.rho)  # Eq. 8
        allowed = allowed_pairs(hz[rows], p.harmonic_threshold)
        own = p.trust * (scores[rows, :1] - scores[rows])
        total = p.joint * _scaled(errors, allowed) + own[:, None] + own[..., None]
        costs[rows] = np.where(allowed, total, _IMPOSSIBLE)
        if p.trust:
            _admit_best_alone(costs[rows], own)
        return sinusoids

    sinusoids = parallel.blocks(measure, len(hz), block)
    pairs = best_pairs(costs, hz, p.jump_cost(hop))
    contours = np.take_along_axis(hz, pairs, axis=1)

    def identify(rows: slice) -> Matrix:
        reach = 2 / p.window  # half the main lobe
        known = sinusoids[rows.start // block]
        lines = contours[rows].T
        moving = [
            instability.unsteady_harmonics(known, f0, length, reach, p.steady) for f0 in lines
        ]
        return instability.energies(known, lines, moving, fair=p.credit == "fair")

    energy = np.concatenate(parallel.blocks(identify, len(hz), block))
    if p.choice == "fragments":
        totals = np.add.reduceat(energy, np.arange(0, len(hz), length))
        choice = totals.argmax(axis=1).repeat(length)[: len(hz)]
    else:
        shares = energy / (energy.sum(axis=1, keepdims=True) + 1e-30)
        own = p.trust * np.take_along_axis(scores - scores[:, :1], pairs, axis=1)
        likeness = own + p.joint * p.instability * shares  # to a voice
        choice = decode.best_path(likeness, contours, p.jump_cost(hop)).clip(0)
    frames = np.arange(len(hz))
    return PitchTrack(
        contours[frames, choice], columns[frames, pairs[frames, choice]], contours, choice
    )


def allowed_pairs(hz: Matrix, threshold: float) -> Matrix:
    """Return frames x K x K: which pairs are not a pitch and its multiple (Eq. 7).

    Where no pair qualifies, each candidate may pair with itself, so that the path goes on.
    """
    safe = np.maximum(hz, 1)
    ratio = np.maximum(safe[:, None] / safe[..., None], safe[..., None] / safe[:, None])
    apart = 1200 * np.abs(np.log2(ratio / np.round(ratio))) > threshold
    allowed = apart & (hz > 0)[:, None] & (hz > 0)[..., None]
    alone = ~allowed.any(axis=(1, 2))
    usable = (hz > 0) | (np.arange(hz.shape[1]) == 0)
    allowed[alone] = np.eye(hz.shape[1], dtype=bool) & usable[alone, None]
    return allowed


def best_pairs(costs: Matrix, hz: Matrix, jump_cost: decode.Cost) -> Matrix:
    """Return frames x 2: the ordered pairs with the least sum of own and jump costs."""
    pairs = np.empty((len(hz), 2), np.int64)
    jump, halfway = np.zeros((2, *costs.shape[1:]), np.float32)
    _decode(costs.copy(), decode.in_cents(hz), decode.cents_table(jump_cost), jump, halfway, pairs)
    return pairs


def _admit_best_alone(costs: Matrix, own: Matrix) -> None:
    """Let the best candidate pair with itself, in frames where the best pair leaves it out.

    For a solo voice, the other candidates are submultiples of the true pitch. Eq. 7 forbids pairing
    them with it, but not with each other, so the true pitch would be lost.
    """
    first, second = np.divmod(costs.reshape(len(costs), -1).argmin(axis=1), costs.shape[1])
    frames = np.flatnonzero((first > 0) & (second > 0))
    a, b = first[frames], second[frames]
    costs[frames, 0, 0] = costs[frames, a, b] - np.minimum(own[frames, a], own[frames, b])


def _scaled(errors: Matrix, allowed: Matrix) -> Matrix:
    """Scale each frame's allowed errors to [0, 1]."""
    least = np.where(allowed, errors, np.inf).min(axis=(1, 2), keepdims=True)
    most = np.where(allowed, errors, -np.inf).max(axis=(1, 2), keepdims=True)
    return (errors - least) / (most - least + np.float32(1e-6))


@kernel
def _jumps(before: Vector, after: Vector, table: Vector, out: Matrix) -> None:
    for i in range(len(before)):
        for j in range(len(after)):
            free = before[i] < 0 or after[j] < 0
            out[i, j] = 0 if free else table[min(abs(before[i] - after[j]), len(table) - 1)]


@kernel
def _decode(
    totals: Matrix, cents: Matrix, table: Vector, jump: Matrix, halfway: Matrix, pairs: Matrix
) -> None:
    # A pair's jump cost is the sum of its members', so one member moves at a time: K^3, not K^4.
    frames, count = cents.shape
    for t in range(1, frames):
        _jumps(cents[t - 1], cents[t], table, jump)
        least = _IMPOSSIBLE
        for a in range(count):
            for d in range(count):
                best = _IMPOSSIBLE
                for b in range(count):
                    best = min(best, totals[t - 1, a, b] + jump[b, d])
                halfway[a, d], least = best, min(least, best)
        for c in range(count):
            for d in range(count):
                best = _IMPOSSIBLE
                for a in range(count):
                    best = min(best, halfway[a, d] + jump[a, c])
                totals[t, c, d] += best - least
    for t in range(frames - 1, -1, -1):
        least, c, d = np.float32(3e38), 0, 0
        if t < frames - 1:
            c, d = pairs[t + 1, 0], pairs[t + 1, 1]
            _jumps(cents[t], cents[t + 1], table, jump)
        for a in range(count):
            for b in range(count):
                total = totals[t, a, b] + (jump[a, c] + jump[b, d]) * np.float32(t < frames - 1)
                if total < least:
                    least, pairs[t, 0], pairs[t, 1] = total, a, b
