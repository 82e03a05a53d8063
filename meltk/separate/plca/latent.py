"""Probabilistic latent component analysis of a magnitude spectrogram (Han and Chen, Sec. 2).

    P(f, t) = sum over z of P(z) P(t | z) P(f | z)                                       (Eq. 6)

The posterior of Eq. 2 is never stored: both marginals follow from the ratio of data to model.
"""

from dataclasses import dataclass

import numpy as np

from meltk.models.source_filter import FLOOR, normalise
from meltk.runtime import parallel, report
from meltk.types import Matrix

BLOCK = 256


@dataclass
class Model:
    spectra: Matrix  # P(f | z), Z x F; rows sum to 1
    weights: Matrix  # P(z) P(t | z), T x Z, on the scale of the data; zeros stay zero

    @classmethod
    def random(cls, rng: "np.random.Generator", magnitude: Matrix, count: int) -> "Model":
        spectra = rng.random((count, magnitude.shape[1]), np.float32) + np.float32(0.1)
        normalise(spectra)
        return cls(spectra, rng.random((len(magnitude), count), np.float32) + np.float32(0.1))


def fit(
    model: Model, magnitude: Matrix, iterations: int, *, fixed: int = 0, weights: bool = True
) -> None:
    """Run EM. The first `fixed` spectra stay as they are, and so do the weights if told to."""

    def expect(rows: slice) -> Matrix:
        mixed = model.weights[rows]
        ratio = mixed @ model.spectra
        ratio += FLOOR
        np.divide(magnitude[rows], ratio, out=ratio)  # Eq. 2, summed against the data below
        sums = mixed[:, fixed:].T @ ratio
        if weights:
            mixed *= ratio @ model.spectra.T  # Eq. 3 to 5 along time
            np.maximum(mixed, FLOOR, out=mixed, where=mixed > 0)
        return sums

    for _ in report.steps("fitting PLCA", iterations):
        free = model.spectra[fixed:]
        free *= sum(parallel.blocks(expect, len(magnitude), BLOCK))  # Eq. 4 along frequency
        if not weights:
            free /= model.weights[:, fixed:].sum(axis=0)[:, None] + FLOOR
        np.maximum(free, FLOOR, out=free)
        if weights:
            normalise(free)  # Eq. 5
