"""Pitch candidates from the GSMM's posteriors (Durrieu et al. 2010, Sec. IV-A and IV-C)."""

import numpy as np

from meltk.dsp import stft
from meltk.models.source_filter import SourceFilter, gsmm, smooth_option
from meltk.runtime import parallel, params, spool
from meltk.runtime.params import option
from meltk.types import Candidates, Matrix, Vector, pitch_grid


class Gsmm(SourceFilter):
    hop: float = params.hop()
    fmin: float = params.fmin(90.0)
    fmax: float = params.fmax(1000.0)
    window: float = params.window(0.04)
    smooth_filters: bool = smooth_option(True)
    iterations: int = params.iterations(12)
    keep: float = option(0.15, "Share of states that pruning keeps.", (0.01, 1))


def candidates(audio: Vector, p: Gsmm) -> Candidates:
    """Score each pitch by log p(u | x_n), the posterior summed over the filters."""
    grid = pitch_grid(p.fmin, p.fmax, p.step)
    power = p.power(audio, stft.centres(stft.frame_count(len(audio), p.hop), p.hop))
    model = gsmm.Model.random(p.sources(grid, power.shape[1]), power, p)
    posterior = gsmm.fit(model, power, p.iterations, p.keep)
    # A long recording's results wait in files until the model's memory is free.
    scores, energy = (spool.zeros(len(grid), len(power)).T for _ in range(2))
    silence = np.empty(len(power), np.float32)
    del power
    state_power = (model.sources @ model.filters.shapes.T).ravel()

    def by_filter(states: Matrix) -> Matrix:
        """Return K x frames x U, over whose first axis NumPy sums fastest."""
        return np.stack([states[:, k :: p.filters] for k in range(p.filters)])

    def marginalise(rows: slice) -> None:
        states = by_filter(posterior[rows, :-1])
        top = states.max(axis=0)
        shares = np.exp(np.maximum(states - top, -30))
        total = shares.sum(axis=0)
        scores[rows], silence[rows] = top + np.log(total), posterior[rows, -1]
        energy[rows] = (shares * by_filter(model.amplitudes[rows] * state_power)).sum(0) / total
        spool.release(posterior, scores, energy)

    parallel.blocks(marginalise, len(posterior), gsmm.BLOCK)
    likelihood = np.array(model.likelihood, np.float32)
    return Candidates(scores, grid, energy, silence=silence, likelihood=likelihood)
