"""Inference of the chord network: the rhythm network's harmony branch, with more chords and a bass.

docs/model-card.md describes it.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from meltk.models import rhythm, weights
from meltk.models.layers import dense
from meltk.models.rhythm import harmony
from meltk.models.weights import Weights
from meltk.types import Matrix, Vector

# In Harte's notation.
QUALITIES = (
    *rhythm.QUALITIES,
    *("dim", "dim7", "hdim7", "aug", "maj6", "min6", "sus2", "sus4", "sus4(b7)"),
)
NO_CHORD = 12 * len(QUALITIES)  # its column; the others are root * len(QUALITIES) + quality
ARCHITECTURE = {
    **{name: rhythm.ARCHITECTURE[name] for name in ("hop", "harmony_taps", "chord_dilations")},
    "qualities": list(QUALITIES),
}


class Prediction(NamedTuple):
    """Log probabilities, every 80 ms."""

    chords: Matrix  # frames x chords
    bass: Matrix  # frames x pitch classes, from C up


@functools.cache
def shipped() -> Weights:
    return weights.read(Path(__file__).with_name("harmony.npz"))


def predict(audio: Vector, w: Weights) -> Prediction:
    return from_spectrogram(harmony.spectrogram_of(audio, harmony.level_of(audio)), w)


def from_spectrogram(spectrogram: Matrix, w: Weights) -> Prediction:
    def head(roots: Matrix) -> Matrix:
        bass = harmony.log_softmax(dense(roots, w, "bass")[..., 0])
        return np.hstack([harmony.chords(roots, w), bass])

    both = harmony.outputs(spectrogram, w, head)
    return Prediction(both[:, : NO_CHORD + 1], both[:, NO_CHORD + 1 :])
