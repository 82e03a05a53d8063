"""Pitch candidates from the GSMM's posteriors (Durrieu et al. 2010, Sec. IV-A and IV-C)."""

import numpy as np

from meltk.dsp import stft
from meltk.models.source_filter import SourceFilter, gsmm, smooth_option
from meltk.runtime import parallel, params
from meltk.runtime.params import option
from meltk.types import Candidates, Vector, pitch_grid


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
    scores = np.empty((len(power), len(grid)), np.float32)
    energy = np.empty_like(scores)
    state_power = model.sources @ model.filters.shapes.T

    def marginalise(rows: slice) -> None:
        states = posterior[rows, :-1].reshape(-1, len(grid), p.filters)
        scores[rows] = np.logaddexp.reduce(states, axis=2)
        shares = np.exp(np.maximum(states - scores[rows, :, None], -30))
        amplitudes = model.amplitudes[rows].reshape(states.shape)
        energy[rows] = np.einsum("nuk,nuk,uk->nu", shares, amplitudes, state_power)

    parallel.blocks(marginalise, len(power), 512)
    likelihood = np.array(model.likelihood, np.float32)
    return Candidates(scores, grid, energy, silence=posterior[:, -1].copy(), likelihood=likelihood)
