"""The parameters that every kind of candidates has, for methods that come from outside."""

import numpy as np

from meltk.dsp import stft
from meltk.runtime import params
from meltk.types import Vector


class Frames(params.Params):
    hop: float = params.hop()
    fmin: float = params.fmin(27.0)
    fmax: float = params.fmax(4000.0)

    def times(self, audio: Vector) -> Vector:
        """Return the seconds at which this audio has a frame; candidates need a row for each."""
        return np.arange(stft.frame_count(len(audio), self.hop)) * self.hop
