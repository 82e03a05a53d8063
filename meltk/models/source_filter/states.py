"""The GSMM's loops over its states (Durrieu et al. 2010, Algorithm 1), for a block of frames.

A state's variance (Eq. 14) is rebuilt when it is needed, so nothing of size K x U x F x N exists.
`power` and `music` are frames x F, and `amplitudes` is frames x U K.
"""

from typing import NamedTuple

import numpy as np

from meltk.dsp.arithmetic import log
from meltk.dsp.products import padded
from meltk.models.source_filter import FLOOR, LARGEST_RATIO
from meltk.runtime.kernel import kernel
from meltk.types import Matrix, Vector

_IMPOSSIBLE = np.float32(-1e30)  # the log-probability of a state that is ruled out
_NEGLIGIBLE = -20  # the log of a posterior, beside the frame's largest, that the M step skips
_LOUDEST = np.float32(1e18)  # of an amplitude, so that two variances can be multiplied
_PADDING = 32  # The bins are padded to a multiple of this, so that vectors cover them exactly.
_CACHED_FRAMES = 8  # A state's spectrum serves this many frames before the next one is fetched.
_MOST_FACTORS = 224  # So many numbers between sqrt(1/2) and sqrt(2) have a product within float32.
_ROOT_OF_HALF = np.float32(0.5**0.5).view(np.int32)


class Likely(NamedTuple):
    """The posteriors that count. They are so peaked that a frame has only a few."""

    frames: Vector
    states: Vector
    gamma: Vector


def spectra(sources: Matrix, filters: Matrix) -> Matrix:
    """Return w^Phi_k * w^F0_u for each state, and zeros for silence."""
    pitched = (sources[:, None] * filters).reshape(-1, sources.shape[1])
    return padded(np.vstack([pitched, np.zeros_like(pitched[:1])]), columns=_PADDING)


def log_joint(
    power: Matrix,
    music: Matrix,
    spectra: Matrix,
    amplitudes: Matrix,
    priors: Vector,
    allowed: Matrix,
) -> Matrix:
    """Update the allowed states' amplitudes in place. Return log p(x_n, state), less a constant."""
    out = np.full(allowed.shape, _IMPOSSIBLE)
    power, music = padded(power, columns=_PADDING), padded(music, columns=_PADDING, value=1)
    _score(power, music, spectra, np.log(priors).astype(np.float32), allowed, amplitudes, out)
    return out


def posteriors(joint: Matrix) -> tuple[Likely, Vector]:
    """Return the likely states' posteriors (Eq. 22), and log p(x_n)."""
    top = joint.max(axis=1)
    close = np.flatnonzero(joint >= (top + _NEGLIGIBLE)[:, None])
    frames, states = np.divmod(close, joint.shape[1])
    shares = np.exp(joint[frames, states] - top[frames])
    total = np.bincount(frames, shares).astype(np.float32)
    return Likely(frames, states, shares / total[frames]), top + np.log(total)


def terms(
    power: Matrix,
    music: Matrix,
    spectra: Matrix,
    amplitudes: Matrix,
    likely: Likely,
    filters: int = 0,
) -> Matrix:
    """Return the sums of gamma |x|^2 / s^2 and of gamma / s, for each frame: 2 x frames x F.

    Given a number of `filters`, the sums are for each of those, weighted by the lead's variance.
    """
    out = np.zeros((2, filters or len(power), power.shape[1]), np.float32)
    _accumulate(power, music, spectra, amplitudes, *likely, filters, out)
    return out


@kernel
def _score(
    power: Matrix,
    music: Matrix,
    spectra: Matrix,
    log_priors: Vector,
    allowed: Matrix,
    amplitudes: Matrix,
    out: Matrix,
) -> None:
    silence = amplitudes.shape[1]
    for first in range(0, len(power), _CACHED_FRAMES):
        last = min(first + _CACHED_FRAMES, len(power))
        for state in range(silence + 1):
            w = spectra[state]
            for n in range(first, last):
                if allowed[n, state] and state < silence:
                    amplitudes[n, state] = _updated(amplitudes[n, state], w, power[n], music[n])
            for n in range(first, last):
                if allowed[n, state]:
                    b = amplitudes[n, state] if state < silence else np.float32(0)
                    out[n, state] = log_priors[state] - _misfit(b, w, power[n], music[n])


@kernel
def _updated(b: np.float32, w: Vector, x: Vector, m: Vector) -> np.float32:
    """Return b P^B / Q^B."""
    gain, loss = np.float32(1e-30), np.float32(1e-30)
    for f in range(len(x)):
        inverse = np.float32(1) / (b * w[f] + m[f])
        gain += (w[f] * inverse) * (x[f] * inverse)
        loss += w[f] * inverse
    return min(max(b * min(gain / loss, LARGEST_RATIO), FLOOR), _LOUDEST)


@kernel
def _misfit(b: np.float32, w: Vector, x: Vector, m: Vector) -> np.float32:
    """Return the sum of log s + x / s over the bins (Eq. 15), with next to no logarithms.

    Two bins share one division. The sum of logs is the log of a product, which would overflow: so
    each factor is split into a power of two and a rest near 1, and only the rests are multiplied.
    """
    total, half = np.float32(0), len(x) // 2
    for first in range(0, half, _MOST_FACTORS):
        w1, x1, m1 = w[first:], x[first:], m[first:]
        w2, x2, m2 = w1[half:], x1[half:], m1[half:]
        ratios, rests, exponents = np.float32(0), np.float32(1), np.int32(0)
        for f in range(min(half - first, _MOST_FACTORS)):
            s1, s2 = b * w1[f] + m1[f], b * w2[f] + m2[f]
            ratios += (x1[f] * s2 + x2[f] * s1) / (s1 * s2)
            bits = np.float32(s1 * s2).view(np.int32)
            exponent = np.int32(np.int32(bits - _ROOT_OF_HALF) >> 23)
            rests *= np.int32(bits - (exponent << 23)).view(np.float32)
            exponents = np.int32(exponents + exponent)
        total += ratios + log(rests) + np.float32(exponents) * np.float32(0.69314718)
    return total


@kernel
def _accumulate(
    power: Matrix,
    music: Matrix,
    spectra: Matrix,
    amplitudes: Matrix,
    frames: Vector,
    states: Vector,
    gamma: Vector,
    filters: int,
    out: Matrix,
) -> None:
    for i in range(len(gamma)):
        n, state = frames[i], states[i]
        b = amplitudes[n, state] if state < amplitudes.shape[1] else np.float32(0)
        x, m, w = power[n], music[n], spectra[state]
        row = state % filters if filters else n
        share, gain, loss = gamma[i], out[0, row], out[1, row]
        for f in range(len(x)):
            inverse = np.float32(1) / (b * w[f] + m[f])
            weight = share * inverse * (b * w[f] if filters else np.float32(1))
            gain[f] += weight * min(x[f] * inverse, LARGEST_RATIO)
            loss[f] += weight
