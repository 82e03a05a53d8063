"""The network's input, and the alternatives of the ablation."""

import numpy as np

from meltk.candidates import imm, net
from meltk.models.net import features
from meltk.separate import hpss

INPUTS = {"mix": 3, "hpss": 4, "imm": 4}  # what is added to the mix: the number of spectrograms


def spectrograms(audio: np.ndarray, level: np.ndarray, inputs: str) -> np.ndarray:
    melodic = hpss.separate(audio, net.ENHANCEMENT)[0] if inputs == "hpss" else audio
    stacked = features.spectrograms(audio, melodic, level)
    if inputs == "imm":
        stacked[..., 3] = _activations(audio)
    return stacked[..., : INPUTS[inputs]]


def _activations(audio: np.ndarray) -> np.ndarray:
    found = imm.candidates(audio, imm.Imm(hop=features.HOP, iterations=15))
    columns = features.PER_OCTAVE * np.log2(found.frequencies / features.LOWEST)
    columns += features.OFFSETS[features.HARMONICS.index(1)]
    shares = np.log1p(300 * np.exp(found.scores)) / 4
    return np.array([np.interp(np.arange(features.COLUMNS), columns, s, 0, 0) for s in shares])
