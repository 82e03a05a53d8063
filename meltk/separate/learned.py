"""Separation by a learned mask that follows the melody."""

import numpy as np

from meltk.dsp import stft
from meltk.models import mask
from meltk.models.mask import features
from meltk.models.weights import Weights
from meltk.separate import masking
from meltk.types import Matrix, Melody, Vector


def shares(audio: Vector, melody: Melody, w: Weights) -> Matrix:
    """Return the lead's share of each bin under 8 kHz."""
    return mask.predict(audio, melody, masking.frame_count(audio, features.HOP), w)


def lead_of(audio: Vector, share: Matrix) -> Vector:
    at, window = stft.centres(len(share), features.HOP), stft.hann_window(features.SIZE)
    return stft.masked(audio, at, window, lambda rows, _: np.pad(share[rows], ((0, 0), (0, 1))))
