"""The values that pass between methods.

Arrays are float32 with time first. Frame i is centred at i x hop seconds.
"""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[Any]
Matrix: TypeAlias = NDArray[Any]

RATE = 16000  # Hz, of the mono audio that every method analyses


def semitones(hz: Vector) -> Vector:
    """Return MIDI note numbers, unrounded."""
    return 69 + 12 * np.log2(hz / 440)


def hertz(notes: Vector) -> Vector:
    return 440 * 2 ** ((notes - 69) / 12)


def pitch_grid(fmin: float, fmax: float, cents: float) -> Vector:
    """Return frequencies from fmin to fmax, `cents` apart."""
    count = int(1200 * np.log2(fmax / fmin) / cents + 1e-6) + 1
    return (fmin * 2 ** (np.arange(count) * cents / 1200)).astype(np.float32)


def runs(mask: Vector) -> Matrix:
    """Return the first index, and the one past the last, of each run of True: runs x 2."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def covered(segments: Matrix, times: Vector) -> Vector:
    """Tell which times lie in a segment (start, end). Segments may overlap, in any order."""
    opened = np.searchsorted(np.sort(segments[:, 0]), times, side="right")
    return opened > np.searchsorted(np.sort(segments[:, 1]), times, side="right")


@dataclass(frozen=True)
class Candidates:
    """Pitch candidates, in one shape for every method."""

    scores: Matrix  # frames x K, larger is better; paths add them up
    frequencies: Matrix  # Hz: a rising, log-spaced grid (K), or frames x K with 0 for none
    energy: Matrix | None = None  # frames x K: the power that each candidate explains
    voicing: Vector | None = None  # frames: the method's own log-odds that a melody sounds
    silence: Vector | None = None  # frames: the score of a state with no melody
    likelihood: Vector | None = None  # iterations: the fit's log-likelihood per bin
    onsets: Vector | None = None  # frames: log-odds that a note of the melody begins
    held: Vector | None = None  # frames: log-odds of lying between a note's onset and its offset


@dataclass(frozen=True)
class Melody:
    """One pitch a frame. An unvoiced frame holds the best guess, or 0 where there is none."""

    times: Vector  # seconds, float64
    pitch: Vector  # Hz, never negative
    voiced: Vector  # bool
    confidence: Vector  # from 0 to 1
    contours: Matrix | None = None  # frames x 2, Hz: both lines of dual-F0 tracking
    choice: Vector | None = None  # frames: which of the two is the pitch
    sparse: bool = False  # read from a file that lists only voiced frames, so its end is unknown

    @property
    def frequencies(self) -> Vector:
        """Hz by the MIREX convention: negative where unvoiced."""
        return np.where(self.voiced, self.pitch, 0 - self.pitch)

    @property
    def hop(self) -> float:
        """The usual step between frames, in seconds."""
        return float(np.median(np.diff(self.times))) if len(self.times) > 1 else 0.01

    def at(self, times: Vector) -> Vector:
        """Return the nearest frame's Hz at each time; 0 where unvoiced or out of reach."""
        nearest = np.searchsorted((self.times[1:] + self.times[:-1]) / 2, times)
        near = np.abs(self.times[nearest] - times) <= self.hop
        return self.pitch[nearest] * (self.voiced[nearest] & near)

    def voiced_segments(self) -> Matrix:
        """Return the start and end, in seconds, of each voiced stretch."""
        edges = np.append(self.times, self.times[-1] + self.hop) - self.hop / 2
        return edges[runs(self.voiced)].clip(0)
