"""The Gaussian scaled mixture model (Durrieu et al. 2010, Sec. II-D1 and Algorithm 1).

In each frame one state (source u, filter k) or silence is active:

    S_X | k, u = b_kun w^Phi_k * w^F0_u + H^M W^M                                      (Eq. 14)

State u K + k comes first, and silence last. `states` has the loops over them.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from meltk.models.source_filter import (
    FLOOR,
    Filters,
    SourceFilter,
    imm,
    normalise,
    random_factor,
    rescaled,
    states,
)
from meltk.runtime import parallel, report, spool
from meltk.types import Matrix, Vector

BLOCK = 256
REFRESH = 8  # a pruned fit looks at every state again after this many iterations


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
    """One E step over a block of frames."""

    music: Matrix  # H^M W^M, frames x F
    joint: Matrix  # log p(x_n, state), frames x states
    likely: states.Likely
    evidence: Vector  # log p(x_n); both lack the constant of Eq. 15


def expect(model: Model, lead: Matrix, power: Matrix, rows: slice, allowed: Matrix) -> Expectation:
    """Update B for the allowed states, then find their posteriors. lead: each state's spectrum."""
    music = model.gains[rows] @ model.spectra + FLOOR
    amplitudes = model.amplitudes[rows]
    joint = states.log_joint(power[rows], music, lead, amplitudes, model.priors, allowed)
    return Expectation(music, joint, *states.posteriors(joint))


def _sums(
    model: Model, lead: Matrix, power: Matrix, rows: slice, step: Expectation, turn: str
) -> Matrix:
    """Return these frames' part of an M step. H^M is theirs alone, so it is updated at once."""
    if turn == "priors":
        return np.bincount(step.likely.states, step.likely.gamma, len(model.priors))
    block, shapes = (power[rows], step.music, lead, model.amplitudes[rows]), model.filters.shapes
    if turn == "filters":
        return states.terms(*block, step.likely, len(shapes)) / shapes  # P^Phi and Q^Phi
    if turn == "spectra":
        return model.gains[rows].T @ states.terms(*block, step.likely)
    gain, loss = states.terms(*block, step.likely) @ model.spectra.T
    model.gains[rows] = rescaled(model.gains[rows], gain, loss)
    return np.zeros(0)


def fit(
    model: Model, power: Matrix, iterations: int, keep: float = 1.0, allowed: Matrix | None = None
) -> Matrix:
    """Run EM and return the last log posteriors, N x states; a long recording's are in a file.

    An iteration updates B, takes the E step, and updates the next of W^Phi, H^M, W^M and Pi.
    `keep` is the share of each frame's states, the likeliest, that stay in play between
    refreshes. `allowed` rules states out for good.
    """
    count = len(model.priors)
    posterior = spool.zeros(count, len(power)).T
    dropped = int((1 - keep) * count)
    likeliest: dict[int, Matrix] = {}  # for each block's first frame, a bit for each state
    constant = imm.log_likelihood_constant(power)

    def is_pruned(iteration: int) -> bool:
        return bool(dropped and iteration % REFRESH and 2 <= iteration < iterations - 1)

    def visit(rows: slice) -> tuple[float, Matrix]:
        live = np.ones((rows.stop - rows.start, count), bool) if allowed is None else allowed[rows]
        if is_pruned(iteration):
            live = live & np.unpackbits(likeliest[rows.start], axis=1, count=count).view(bool)
        step = expect(model, lead, power, rows, live)
        if is_pruned(iteration + 1) and not is_pruned(iteration):
            least = np.partition(step.joint, dropped - 1)[:, dropped - 1, None]
            likeliest[rows.start] = np.packbits(step.joint > least, axis=1)
        if iteration == iterations - 1:
            posterior[rows] = step.joint - step.evidence[:, None]
            spool.release(posterior)
        return float(step.evidence.sum(dtype=np.float64)), _sums(
            model, lead, power, rows, step, turn
        )

    for iteration in report.steps("fitting the GSMM", iterations):
        turn = ("filters", "gains", "spectra", "priors")[iteration % 4]
        lead = states.spectra(model.sources, model.filters.shapes)
        evidence, parts = zip(*parallel.blocks(visit, len(power), BLOCK), strict=True)
        model.likelihood.append(constant + sum(evidence) / power.size)
        sums = sum(parts[1:], parts[0])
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
