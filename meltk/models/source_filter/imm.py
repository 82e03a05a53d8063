"""The instantaneous mixture model (Durrieu et al. 2010, Sec. II-D2 and Algorithm 2).

    S_X = (H^Phi W^Phi) * (H^F0 W^F0) + H^M W^M                                        (Eq. 16)

Time comes first, so each matrix is the transpose of the paper's. The H are updated a block of
frames at a time, while the block is in the cache; the W sum their updates over the blocks.
"""

from dataclasses import dataclass, field

import numpy as np

from meltk.dsp.products import aligned_zeros, padded, rounded_up
from meltk.models.source_filter import (
    FLOOR,
    Filters,
    SourceFilter,
    normalise,
    random_factor,
    rescaled,
    updates,
)
from meltk.runtime import parallel, report, spool
from meltk.types import Matrix

BLOCK = 256  # frames
_BLOCK_NUMBERS = 2**17  # in the part of the spectrogram that a thread updates at a time
_MOST_BLOCKS = 128  # roughly; each holds its own sums until all are done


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

    def excitation(self, rows: slice) -> Matrix:
        pitches = self.pitches[rows]
        if pitches.all():
            return pitches @ self.sources
        out = np.empty((len(pitches), self.sources.shape[1]), np.float32)
        updates.sum_sources(np.ascontiguousarray(pitches), self.sources, out)
        return out

    def envelope(self, rows: slice) -> Matrix:
        return self.vowels[rows] @ self.filters.shapes

    def accompaniment(self, rows: slice) -> Matrix:
        return self.gains[rows] @ self.spectra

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
    frames, bins = power.shape
    least = max(_BLOCK_NUMBERS // bins, frames // _MOST_BLOCKS)
    size = updates.FRAMES * max(least // updates.FRAMES, 1)
    sources = (
        updates.wide(model.sources),
        updates.wide(model.sources.T if activations else model.sources.T[:0]),
    )
    guided, shape = (
        not model.pitches.all(),
        (rounded_up(frames, updates.FRAMES), sources[0].shape[1]),
    )
    # A guided fit is a separation's, which needs the memory for its stems.
    is_spooled = guided and 4 * shape[0] * shape[1] >= spool.SMALLEST
    excitation = spool.zeros(*shape[::-1]).T if is_spooled else aligned_zeros(*shape)

    def own(rows: slice) -> slice:
        return slice(every * rows.start, every * rows.stop, every)

    def block_of(rows: slice) -> updates.Block:
        activations = model.vowels[own(rows)], model.gains[own(rows)]
        return updates.Block.of(
            power[rows], excitation[rows.start : rows.start + size], *activations
        )

    def spectra() -> updates.Spectra:
        others = model.filters.shapes, model.spectra, model.spectra.T
        return updates.Spectra(*sources, *map(updates.wide, others))

    def start(rows: slice) -> None:
        excitation[rows, :bins] = model.excitation(own(rows))
        spool.release(excitation)

    def first_pass(rows: slice, update: bool = activations) -> tuple[Matrix, float]:
        block = block_of(rows)
        spool.release(excitation)
        if not update:
            return updates.first_pass(block, None, guided, w, bins)
        pitches = padded(model.pitches[own(rows)], updates.FRAMES)
        found = updates.first_pass(block, pitches, guided, w, bins)
        for whole, new in zip(
            (model.pitches, model.vowels, model.gains),
            (pitches, block.vowels, block.gains),
            strict=True,
        ):
            whole[own(rows)] = new[: rows.stop - rows.start, : whole.shape[1]]
        return found

    def second_pass(rows: slice) -> Matrix:
        spool.release(excitation)
        return updates.second_pass(block_of(rows), w, bins)

    parallel.blocks(start, frames, size)
    w, misfits = spectra(), []
    for _ in report.steps("fitting the IMM", iterations):
        sums, misfit = zip(*parallel.blocks(first_pass, frames, size), strict=True)
        misfits.append(sum(misfit))
        if filters:
            model.vowels *= model.filters.update(*sum(sums[1:], sums[0]))
        w = spectra()
        first, *others = parallel.blocks(second_pass, frames, size)
        model.spectra = rescaled(model.spectra, *sum(others, first))
        model.gains *= normalise(model.spectra)
        w = spectra()
    if record:  # Each pass measures the iteration before it, so the last needs one more.
        misfits.append(sum(parallel.blocks(lambda rows: first_pass(rows, False)[1], frames, size)))
        constant = log_likelihood_constant(power)
        model.likelihood += [constant - misfit / power.size for misfit in misfits[1:]]
    model.pitches *= normalise(model.vowels)[:, None]


def log_likelihood_constant(power: Matrix) -> float:
    """Return the mean of log(|x| / pi), the part of Eq. 24 that no parameter changes."""
    total = sum(parallel.blocks(lambda rows: float(np.log(power[rows]).sum()), len(power), BLOCK))
    return total / power.size / 2 - float(np.log(np.pi))
