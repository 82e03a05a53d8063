"""What the separation methods share: their frames, and their result."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from meltk.dsp import stft
from meltk.types import RATE, Matrix, Vector

REFIT_ITERATIONS = 4
_MOST_REFITTED = 8000  # frames


class Separation(NamedTuple):
    """The lead of the analysed audio, and the way to the lead of one channel at its own rate.

    `of_channel(samples, rate, out)` fills zeros with it. It keeps what was learnt about time and
    learns the spectra again, so that it follows the stereo image and reaches the harmonics above
    the analysed band.
    """

    lead: Vector
    of_channel: Callable[[Vector, int, Vector], Vector]


def stride(frames: int, usual: int = 1) -> int:
    """Return the step between the frames of a refit, which in a long recording needs only a few."""
    return max(usual, -(-frames // _MOST_REFITTED))


def frame_count(audio: Vector, hop: float) -> int:
    """Return enough frames to reach past the last sample."""
    return stft.frame_count(len(audio), hop) + 1


def widened(spectra: Matrix, size: int, new_size: int, rate: int, level: float = 1) -> Matrix:
    """Return spectra of a `size`-sample window at 16 kHz on the bins of another window and rate."""
    known = np.arange(spectra.shape[1]) * RATE / size
    wanted = np.arange(new_size // 2 + 1) * rate / new_size
    top = known >= 0.85 * known[-1]
    rows = [np.interp(wanted, known, row, right=level * np.median(row[top])) for row in spectra]
    return np.array(rows, np.float32).reshape(len(spectra), len(wanted))
