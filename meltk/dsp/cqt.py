"""The constant-Q spectrum, an octave at a time: each octave is one matrix product."""

from typing import NamedTuple

import numpy as np

from meltk.dsp import stft
from meltk.types import RATE, Matrix, Vector


class _Octave(NamedTuple):
    audio: Vector  # at the lowest rate that holds the octave
    decimation: int
    columns: slice
    atoms: Matrix  # samples x (cosines, sines)


class ConstantQ:
    """Magnitudes at rising `frequencies`, each under a Hann window `q` periods long."""

    def __init__(self, audio: Vector, frequencies: Vector, q: float) -> None:
        import soxr

        self._bins = len(frequencies)
        self._octaves = []
        depths = np.log2(0.4 * RATE / frequencies).clip(0).astype(int)
        for depth in range(depths.max() + 1):
            if depth:
                audio = soxr.resample(audio, 2, 1, "MQ")
            if len(columns := np.flatnonzero(depths == depth)):
                atoms = _atoms(frequencies[columns] * 2**depth / RATE, q)
                span = slice(columns[0], columns[-1] + 1)
                self._octaves.append(_Octave(audio, 2**depth, span, atoms))

    def magnitudes(self, at: Vector) -> Matrix:
        """Return frames x frequencies, for frames centred on the samples `at`."""
        out = np.empty((len(at), self._bins), np.float32)
        for octave in self._octaves:
            centres = (at + octave.decimation // 2) // octave.decimation
            frames = stft.frames(octave.audio, centres, np.ones(len(octave.atoms), np.float32))
            real, imaginary = np.hsplit(np.square(frames @ octave.atoms), 2)
            np.sqrt(real + imaginary, out=out[:, octave.columns])
        return out


def _atoms(cycles: Vector, q: float) -> Matrix:
    """Return windowed sinusoids of so many cycles a sample; a unit sinusoid measures 1."""
    half = int(q / cycles.min() / 2) + 1
    periods = np.arange(-half, half)[:, None] * cycles.astype(float)
    window = np.where(np.abs(periods) < q / 2, np.cos(np.pi * periods / q) ** 2, 0)
    atoms = 2 * window / window.sum(axis=0) * np.exp(2j * np.pi * periods)
    return np.hstack([atoms.real, atoms.imag]).astype(np.float32)
