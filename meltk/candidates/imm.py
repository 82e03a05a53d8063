"""Pitch candidates from the IMM's source activations (Durrieu et al. 2010, Sec. IV-B)."""

import numpy as np

from meltk.dsp import stft
from meltk.models.source_filter import SourceFilter, imm
from meltk.runtime import params
from meltk.types import Candidates, Vector, pitch_grid


class Imm(SourceFilter):
    hop: float = params.hop()
    fmin: float = params.fmin(90.0)
    fmax: float = params.fmax(1000.0)
    window: float = params.window(0.04)
    iterations: int = params.iterations(20)


def candidates(audio: Vector, p: Imm) -> Candidates:
    """Score each pitch by the log of its share of H^F0 in the frame."""
    grid = pitch_grid(p.fmin, p.fmax, p.step)
    power = p.power(audio, stft.centres(stft.frame_count(len(audio), p.hop), p.hop))
    model = imm.Model.random(p.sources(grid, power.shape[1]), len(power), p)
    imm.fit(model, power, p.iterations, record=True)
    energy = model.pitches * (model.vowels @ (model.filters.shapes @ model.sources.T))
    scores = np.log(model.pitches / model.pitches.sum(axis=1, keepdims=True) + np.float32(1e-20))
    return Candidates(scores, grid, energy, likelihood=np.array(model.likelihood, np.float32))
