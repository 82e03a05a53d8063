"""What the IMM and the GSMM share: their parameters, their input and their filters."""

import numpy as np

from meltk.dsp import stft
from meltk.models.source_filter import glottal
from meltk.runtime import params
from meltk.runtime.params import Params, option
from meltk.types import RATE, Matrix, Vector

FLOOR = np.float32(1e-12)  # of every factor: denormals would stall the processor
NOISE = np.float32(1e-7)  # added to the power, whose mean is 1, so that silence has a likelihood
LARGEST_RATIO = np.float32(1e12)  # of the power to the model's; more would overflow an update
BUMPS = 30


def filters_option(default: int) -> int:
    return option(default, "K, the number of vocal-tract filters.", (1, 64))


def smooth_option(default: bool) -> bool:
    return option(default, f"Build each filter from {BUMPS} overlapping bumps.")


def cutoff_option(default: float) -> float:
    return option(default, "Highest frequency that is analysed.", (500, 8000), "Hz")


class SourceFilter(Params):
    window: float = params.window(0.0464)
    cutoff: float = cutoff_option(5512.5)
    step: float = params.step(25.0)
    source: str = option("glottal", "Shape of the source spectra.", choices=("glottal", "flat"))
    open_quotient: float = option(
        0.5, "O_q of the glottal source.", (0.05, 1), needs=("source", "glottal")
    )
    filters: int = filters_option(4)
    smooth_filters: bool = smooth_option(False)
    components: int = option(32, "R, the number of accompaniment spectra.", (0, 512))
    iterations: int = params.iterations(30)
    seed: int = params.seed()

    def taper(self, rate: int = RATE) -> Vector:
        return stft.sine_window(stft.window_size(self.window, rate))

    def sources(self, grid: Vector, bins: int, rate: int = RATE) -> Matrix:
        quotient = self.open_quotient if self.source == "glottal" else None
        return glottal.dictionary(grid, self.taper(rate), rate, bins, quotient)

    def power(self, audio: Vector, at: Vector) -> Matrix:
        """Return |X|^2 below the cutoff."""
        window = self.taper()
        return normalised_power(audio, at, window, int(self.cutoff * len(window) / RATE) + 1)


def normalised_power(audio: Vector, at: Vector, window: Vector, bins: int = 0) -> Matrix:
    """Return a power spectrogram with a mean near 1, whatever the recording's level.

    An offset that comes and goes, as beside digital silence, outlasts the removal of the file's
    mean. The fits would take it for a low note, so it is removed frame by frame.
    """
    offsets = stft.local_offsets(audio, at, len(window))
    power = stft.spectrogram(audio, at, window / np.float32(stft.level(audio)), bins, offsets)
    power /= np.float32(power.mean(dtype=np.float64) or 1)
    power += NOISE
    return power


def random_factor(rng: "np.random.Generator", *shape: int) -> Matrix:
    return np.abs(rng.standard_normal(shape, np.float32)) + np.float32(1e-3)


def normalise(factor: Matrix) -> Vector:
    """Scale each row to sum to 1, in place, and return the old sums."""
    sums = factor.sum(axis=1)
    factor /= sums[:, None]
    return sums


class Filters:
    """W^Phi, K x bins, each summing to 1: free, or a positive mix of Hann bumps."""

    def __init__(self, weights: Matrix, bumps: Matrix | None = None) -> None:
        self.weights, self.bumps = weights, bumps
        self._rebuild()

    @classmethod
    def random(cls, rng: "np.random.Generator", count: int, bins: int, smooth: bool) -> "Filters":
        if not smooth:
            return cls(random_factor(rng, count, bins))
        away = np.linspace(1, BUMPS - 2, bins) - np.arange(BUMPS)[:, None]
        bumps = np.cos(np.pi / 4 * away.clip(-2, 2)) ** 2 + 1e-8
        return cls(random_factor(rng, count, BUMPS), bumps.astype(np.float32))

    def update(self, gain: Matrix, loss: Matrix) -> Vector:
        """Apply W <- W P / Q. Return the scale that the activations must take over."""
        if self.bumps is not None:
            gain, loss = gain @ self.bumps.T, loss @ self.bumps.T
        self.weights = rescaled(self.weights, gain, loss)
        return self._rebuild()

    def _rebuild(self) -> Vector:
        self.shapes = self.weights.copy() if self.bumps is None else self.weights @ self.bumps
        sums = normalise(self.shapes)
        self.weights = self.weights / sums[:, None]
        return sums


def rescaled(factor: Matrix, gain: Matrix, loss: Matrix) -> Matrix:
    """Return factor x P / Q, the multiplicative update; where both are 0 the factor stays."""
    tiny = np.float32(1e-30)
    return np.maximum(factor * ((gain + tiny) / (loss + tiny)), FLOOR).astype(np.float32)
