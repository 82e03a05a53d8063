"""The instantaneous mixture model (Durrieu et al. 2010, Sec. II-D2 and Algorithm 2).

    S_X = (H^Phi W^Phi) * (H^F0 W^F0) + H^M W^M                                        (Eq. 16)

Time comes first, so each matrix is the transpose of the paper's. The H are updated a block of
frames at a time, while the block is in the cache; the W sum their updates over the blocks.
"""

from dataclasses import dataclass, field

import numpy as np

from meltk.models.source_filter import (
    FLOOR,
    LARGEST_RATIO,
    Filters,
    SourceFilter,
    normalise,
    random_factor,
    rescaled,
)
from meltk.runtime import parallel, report
from meltk.runtime.kernel import kernel
from meltk.types import Matrix, Vector

BLOCK = 256  # frames, at most
_CACHED = 2**17  # numbers in a block that still lets its arrays stay in the cache


@dataclass
class Model:
    sources: Matrix  # W^F0, U x F; fixed
    pitches: Matrix  # H^F0, N x U; zeros stay zero, which is how a melody guides the fit
    filters: Filters  # W^Phi, K x F
    vowels: Matrix  # H^Phi, N x K; rows sum to 1
    spectra: Matrix  # W^M, R x F; rows sum to 1
    gains: Matrix  # H^M, N x R
    likelihood: list[float] = field(default_factory=list)  # Eq. 24 per bin, after each iteration

    @classmethod
    def random(cls, sources: Matrix, frames: int, p: SourceFilter) -> "Model":
        rng = np.random.default_rng(p.seed)
        filters = Filters.random(rng, p.filters, sources.shape[1], p.smooth_filters)
        spectra = random_factor(rng, p.components, sources.shape[1])
        pitches, vowels, gains = (
            random_factor(rng, frames, count) for count in (len(sources), p.filters, p.components)
        )
        normalise(vowels)
        normalise(spectra)
        return cls(sources, pitches, filters, vowels, spectra, gains)

    def excitation(self, rows: slice, out: Matrix | None = None) -> Matrix:
        pitches = self.pitches[rows]
        out = np.empty((len(pitches), self.sources.shape[1]), np.float32) if out is None else out
        if self.is_guided(rows):
            _sum_sources(np.ascontiguousarray(pitches), self.sources, out)
            return out
        return np.matmul(pitches, self.sources, out=out)

    def envelope(self, rows: slice) -> Matrix:
        return self.vowels[rows] @ self.filters.shapes

    def accompaniment(self, rows: slice) -> Matrix:
        return self.gains[rows] @ self.spectra

    def is_guided(self, rows: slice) -> bool:
        """Tell whether few sources are switched on, so that a product should skip the others."""
        return not self.pitches[rows.start].all()

    def wiener(self, rows: slice) -> Matrix:
        """Return the lead's share of each bin."""
        lead = self.excitation(rows) * self.envelope(rows)
        return lead / (lead + self.accompaniment(rows) + FLOOR)


def fit(
    model: Model,
    power: Matrix,
    iterations: int,
    *,
    activations: bool = True,
    filters: bool = True,
    record: bool = False,
    every: int = 1,
) -> None:
    """Update H^F0, H^Phi, H^M, W^Phi and W^M, in that order.

    activations, filters: whether those are updated. record: whether the likelihood is.
    every: `power` holds only one of the model's frames in this many.
    """
    frames, size = len(power), min(BLOCK, max(_CACHED // power.shape[1], 64))
    excitation = np.empty_like(power)

    def own(rows: slice) -> slice:
        return slice(every * rows.start, every * rows.stop, every)

    def parts(rows: slice) -> tuple[Matrix, Matrix, Matrix, Matrix]:
        envelope, music = model.envelope(own(rows)), model.accompaniment(own(rows))
        return power[rows], excitation[rows], envelope, music

    def refresh(rows: slice) -> None:
        model.excitation(own(rows), excitation[rows])

    def first_pass(rows: slice) -> Matrix:
        x, sources, envelope, music = parts(rows)
        if activations:
            _update_activations(model, own(rows), x, sources, envelope, music)
        return model.vowels[own(rows)].T @ _terms(x, sources, envelope, music)

    def second_pass(rows: slice) -> Matrix:
        return model.gains[own(rows)].T @ _terms(*parts(rows), weighted=False)

    def misfit(rows: slice) -> float:
        return _misfit(*parts(rows))

    parallel.blocks(refresh, frames, size)
    constant = log_likelihood_constant(power) if record else 0
    for _ in report.steps("fitting the IMM", iterations):
        sums = sum(parallel.blocks(first_pass, frames, size), np.zeros((2, 1, 1), np.float32))
        if filters:
            model.vowels *= model.filters.update(*sums)
        sums = sum(parallel.blocks(second_pass, frames, size), np.zeros((2, 1, 1), np.float32))
        model.spectra = rescaled(model.spectra, *sums)
        model.gains *= normalise(model.spectra)
        if record:
            total = sum(parallel.blocks(misfit, frames, size))
            model.likelihood.append(constant - total / power.size)
    model.pitches *= normalise(model.vowels)[:, None]


def log_likelihood_constant(power: Matrix) -> float:
    """Return the mean of log(|x| / pi), the part of Eq. 24 that no parameter changes."""
    total = sum(parallel.blocks(lambda rows: float(np.log(power[rows]).sum()), len(power), BLOCK))
    return total / power.size / 2 - float(np.log(np.pi))


def _update_activations(
    model: Model, rows: slice, power: Matrix, excitation: Matrix, envelope: Matrix, music: Matrix
) -> None:
    """Update the H matrices for these frames. Keep `excitation`, `envelope` and `music` in step."""
    pitches, vowels, gains = model.pitches[rows], model.vowels[rows], model.gains[rows]

    terms = _terms(power, envelope, excitation, music)
    if model.is_guided(rows):
        _project_where_on(terms, model.sources, pitches, sums := np.zeros((2, *pitches.shape), "f"))
    else:
        sums = _project(terms, model.sources)
    _rescale(pitches, sums)
    model.excitation(rows, excitation)

    _rescale(vowels, _project(_terms(power, excitation, envelope, music), model.filters.shapes))
    scale = normalise(vowels)[:, None]
    pitches *= scale
    excitation *= scale
    np.matmul(vowels, model.filters.shapes, out=envelope)

    terms = _terms(power, excitation, envelope, music, weighted=False)
    _rescale(gains, _project(terms, model.spectra))
    np.matmul(gains, model.spectra, out=music)


def _project(terms: Matrix, shapes: Matrix) -> Matrix:
    return (terms.reshape(-1, terms.shape[2]) @ shapes.T).reshape(2, terms.shape[1], len(shapes))


def _terms(power: Matrix, a: Matrix, b: Matrix, music: Matrix, weighted: bool = True) -> Matrix:
    """Return P = a |X|^2 / S^2 over Q = a / S, where S = a b + music. Unweighted, a is left out."""
    out = np.empty((2, *power.shape), np.float32)
    _fill_terms(power.ravel(), a.ravel(), b.ravel(), music.ravel(), weighted, out.reshape(2, -1))
    return out


@kernel
def _fill_terms(x: Vector, a: Vector, b: Vector, m: Vector, weighted: bool, out: Matrix) -> None:
    gain, loss = out[0], out[1]
    for i in range(len(x)):
        inverse = np.float32(1) / (a[i] * b[i] + m[i] + FLOOR)
        weight = a[i] * inverse if weighted else inverse
        gain[i], loss[i] = weight * min(x[i] * inverse, LARGEST_RATIO), weight


@kernel
def _sum_sources(pitches: Matrix, sources: Matrix, out: Matrix) -> None:
    for t in range(len(out)):
        total = out[t]
        total[:] = 0
        for u in range(len(sources)):
            weight = pitches[t, u]
            if weight > 0:
                for f in range(len(total)):
                    total[f] += weight * sources[u, f]


@kernel
def _project_where_on(terms: Matrix, sources: Matrix, pitches: Matrix, sums: Matrix) -> None:
    for t in range(len(pitches)):
        for u in range(len(sources)):
            if pitches[t, u] > 0:
                gain, loss = np.float32(0), np.float32(0)
                for f in range(sources.shape[1]):
                    gain += terms[0, t, f] * sources[u, f]
                    loss += terms[1, t, f] * sources[u, f]
                sums[0, t, u], sums[1, t, u] = gain, loss


@kernel
def _rescale(factor: Matrix, sums: Matrix) -> None:
    tiny = np.float32(1e-30)
    for t in range(factor.shape[0]):
        row, gain, loss = factor[t], sums[0, t], sums[1, t]
        for j in range(len(row)):
            new = max(row[j] * ((gain[j] + tiny) / (loss[j] + tiny)), FLOOR)
            row[j] = new if row[j] > 0 else np.float32(0)


def _misfit(power: Matrix, excitation: Matrix, envelope: Matrix, music: Matrix) -> float:
    """Return the sum of log S + |X|^2 / S. It overwrites its last two arguments."""
    envelope *= excitation
    envelope += music
    envelope += FLOOR
    return float(np.divide(power, envelope, out=music).sum() + np.log(envelope, out=envelope).sum())
