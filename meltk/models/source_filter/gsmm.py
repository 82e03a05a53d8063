"""The Gaussian scaled mixture model (Durrieu et al. 2010, Sec. II-D1 and Algorithm 1).

In each frame one state (source u, filter k) or silence is active:

    S_X | k, u = b_kun w^Phi_k * w^F0_u + H^M W^M                                      (Eq. 14)

State u K + k comes first, and silence last. The kernels rebuild a state's spectrum when they need
it, so nothing of size K x U x F x N exists.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from meltk.dsp.arithmetic import log
from meltk.models.source_filter import (
    FLOOR,
    LARGEST_RATIO,
    Filters,
    SourceFilter,
    imm,
    normalise,
    random_factor,
    rescaled,
)
from meltk.runtime import parallel, report
from meltk.runtime.kernel import kernel
from meltk.types import Matrix, Vector

BLOCK = 128
REFRESH = 8  # a pruned fit looks at every state again after this many iterations
_IMPOSSIBLE = np.float32(-1e30)  # the log-probability of a state that is ruled out


@dataclass
class Model:
    sources: Matrix  # W^F0, U x F; fixed
    filters: Filters  # W^Phi, K x F
    amplitudes: Matrix  # B, N x U K
    priors: Vector  # Pi, U K + 1
    spectra: Matrix  # W^M, R x F
    gains: Matrix  # H^M, N x R
    likelihood: list[float] = field(default_factory=list)  # log of Eq. 12 per bin, at each E step

    @classmethod
    def random(cls, sources: Matrix, power: Matrix, p: SourceFilter) -> "Model":
        """Start with a lead that could explain each frame alone, over a faint accompaniment."""
        rng = np.random.default_rng(p.seed)
        filters = Filters.random(rng, p.filters, sources.shape[1], p.smooth_filters)
        spectra = random_factor(rng, p.components, sources.shape[1])
        normalise(spectra)
        energy = power.sum(axis=1, keepdims=True)
        gains = random_factor(rng, len(power), p.components) * energy / max(p.components, 1)
        amplitudes = energy / (sources @ filters.shapes.T).ravel()
        priors = np.full(amplitudes.shape[1] + 1, 1 / (amplitudes.shape[1] + 1))
        return cls(sources, filters, amplitudes, priors, spectra, gains)


class Expectation(NamedTuple):
    """One E step over a block of frames, and the sums that the M step needs."""

    posterior: Matrix  # log gamma, frames x states
    evidence: float  # the sum of log p(x_n), less the constant of Eq. 15
    music: Matrix  # the expected |x|^2 / s^2 and 1 / s: 2 x frames x F
    lead: Matrix  # P^Phi and Q^Phi: 2 x K x F
    counts: Vector  # the sum of gamma over the frames


def expect(model: Model, power: Matrix, rows: slice, allowed: Matrix) -> Expectation:
    """Update B for the allowed states (frames x states), then find their posteriors."""
    x, shapes, amplitudes = power[rows], model.filters.shapes, model.amplitudes[rows]
    music = model.gains[rows] @ model.spectra + FLOOR
    joint = np.full(allowed.shape, _IMPOSSIBLE)
    _score_states(x, music, model.sources, shapes, allowed, amplitudes, joint)
    joint += np.log(model.priors).astype(np.float32)  # Eq. 22
    top = joint.max(axis=1, keepdims=True)
    joint -= top
    gamma = np.exp(np.maximum(joint, -60))
    total = np.log(normalise(gamma))[:, None]
    expected = np.zeros((2, *x.shape), np.float32)
    lead = np.zeros((2, *shapes.shape), np.float32)
    _accumulate(x, music, model.sources, shapes, amplitudes, gamma, expected, lead)
    evidence = float((top + total).sum(dtype=np.float64))
    return Expectation(joint - total, evidence, expected, lead, gamma.sum(axis=0))


def fit(
    model: Model, power: Matrix, iterations: int, keep: float = 1.0, allowed: Matrix | None = None
) -> Matrix:
    """Run EM and return the last log posteriors, N x states.

    An iteration updates B, takes the E step, and updates the next of W^Phi, H^M, W^M and Pi.
    `keep` is the share of each frame's states, the likeliest, that stay in play between
    refreshes. `allowed` rules states out for good.
    """
    posterior = np.zeros((len(power), len(model.priors)), np.float32)
    dropped = int((1 - keep) * posterior.shape[1])
    constant = imm.log_likelihood_constant(power)

    def visit(rows: slice) -> tuple[float, Matrix]:
        live = np.ones(posterior[rows].shape, bool) if allowed is None else allowed[rows].copy()
        if dropped and iteration % REFRESH and 2 <= iteration < iterations - 1:
            live &= posterior[rows] > np.sort(posterior[rows])[:, dropped - 1, None]
        step = expect(model, power, rows, live)
        posterior[rows] = step.posterior
        if turn == "gains":
            model.gains[rows] = rescaled(model.gains[rows], *(step.music @ model.spectra.T))
        if turn == "spectra":
            return step.evidence, model.gains[rows].T @ step.music
        return step.evidence, step.lead if turn == "filters" else step.counts

    for iteration in report.steps("fitting the GSMM", iterations):
        turn = ("filters", "gains", "spectra", "priors")[iteration % 4]
        evidence, parts = zip(*parallel.blocks(visit, len(power), BLOCK), strict=True)
        model.likelihood.append(constant + sum(evidence) / power.size)
        sums = np.sum(parts, axis=0)
        if turn == "filters":
            model.amplitudes *= np.tile(model.filters.update(*sums), len(model.sources))
        elif turn == "spectra":
            model.spectra = rescaled(model.spectra, *sums)
            model.gains *= normalise(model.spectra)
        elif turn == "priors":
            model.priors = np.maximum(sums / len(power), 1e-9)
    return posterior


def as_mixture(model: Model, posterior: Matrix) -> imm.Model:
    """Return the IMM that the posteriors amount to (Eq. 8), for the Wiener masks."""
    gamma = np.exp(np.maximum(posterior[:, :-1], -20)) * (posterior[:, :-1] > -20)
    weights = (gamma * model.amplitudes).reshape(len(gamma), len(model.sources), -1)
    vowels = weights.sum(axis=1) + FLOOR
    normalise(vowels)
    pitches = weights.sum(axis=2)
    return imm.Model(model.sources, pitches, model.filters, vowels, model.spectra, model.gains)


@kernel
def _score_states(
    power: Matrix,
    music: Matrix,
    sources: Matrix,
    filters: Matrix,
    allowed: Matrix,
    amplitudes: Matrix,
    out: Matrix,
) -> None:
    states, one = amplitudes.shape[1], np.float32(1)
    for n in range(len(power)):
        x, m = power[n], music[n]
        for state in range(states + 1):
            if not allowed[n, state]:
                continue
            source = sources[min(state // len(filters), len(sources) - 1)]
            shape, b = filters[state % len(filters)], np.float32(0)
            if state < states:
                b, gain, loss = amplitudes[n, state], np.float32(1e-30), np.float32(1e-30)
                for f in range(len(x)):
                    w = source[f] * shape[f]
                    inverse = one / (b * w + m[f])
                    gain += w * inverse * min(x[f] * inverse, LARGEST_RATIO)
                    loss += w * inverse
                b = amplitudes[n, state] = max(b * (gain / loss), FLOOR)
            misfit = np.float32(0)
            for f in range(len(x)):
                s = b * source[f] * shape[f] + m[f]  # Eq. 14
                misfit += log(s) + x[f] / s  # Eq. 15
            out[n, state] = -misfit


@kernel
def _accumulate(
    power: Matrix,
    music: Matrix,
    sources: Matrix,
    filters: Matrix,
    amplitudes: Matrix,
    gamma: Matrix,
    expected: Matrix,
    lead: Matrix,
) -> None:
    states = amplitudes.shape[1]
    for n in range(len(power)):
        x, m, gain, loss = power[n], music[n], expected[0, n], expected[1, n]
        for state in range(states + 1):
            weight, k = gamma[n, state], state % len(filters)
            if weight < 1e-6:  # the posteriors are so peaked that this skips nearly all
                continue
            b = amplitudes[n, state] if state < states else np.float32(0)
            source, shape = sources[min(state // len(filters), len(sources) - 1)], filters[k]
            lead_gain, lead_loss = lead[0, k], lead[1, k]
            for f in range(len(x)):
                inverse = np.float32(1) / (b * source[f] * shape[f] + m[f])
                q = weight * inverse
                p = q * min(x[f] * inverse, LARGEST_RATIO)
                gain[f] += p
                loss[f] += q
                lead_gain[f] += b * source[f] * p
                lead_loss[f] += b * source[f] * q
