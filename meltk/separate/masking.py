"""What the separation methods share: their input, their frames, and their result."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from meltk.dsp import stft
from meltk.io.audio import Recording
from meltk.runtime import report, spool
from meltk.types import RATE, Matrix, Vector

REFIT_ITERATIONS = 4
PASSBAND = 7200  # Hz; above it, resampling to 16 kHz has weakened the audio
_MOST_REFITTED = 8000  # frames


class Song(NamedTuple):
    """What a separation works on."""

    recording: Recording  # at its own rate, with all its channels
    audio: Vector  # the same in mono at 16 kHz, as the other stages analyse it


class Separation(NamedTuple):
    """The lead, in both of a song's forms. Only a user who asks for stems pays for the second."""

    lead: Vector
    stem: Callable[[], Matrix]  # returns samples x channels, like the recording's

    @classmethod
    def silent(cls, song: Song) -> "Separation":
        return cls(np.zeros_like(song.audio), lambda: spool.zeros(*song.recording.samples.shape))

    @classmethod
    def by_channel(
        cls, song: Song, lead: Vector, refit: Callable[[Vector, int, Vector], Vector]
    ) -> "Separation":
        """Return the result of a method that models one channel at a time.

        `refit(samples, rate, out)` fills zeros with a channel's lead. It keeps what was learnt
        about time and learns the spectra again, so that it follows the stereo image and reaches
        the harmonics above the analysed band.
        """

        def stem() -> Matrix:
            samples, rate = song.recording.samples, song.recording.rate
            out = spool.zeros(*samples.shape)
            if rate == RATE and samples.shape[1] == 1:
                spool.copy(lead[:, None], out)
            else:
                for channel, own in zip(samples.T, out.T, strict=True):
                    refit(channel, rate, own)
            return out

        return cls(lead, stem)


def without_melody(song: Song) -> Separation:
    report.warn("the melody is unvoiced, so the lead is silent and the backing is the whole input")
    return Separation.silent(song)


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
    usable = known <= PASSBAND
    known, spectra = known[usable], spectra[:, usable]
    top = known >= 0.85 * known[-1]
    rows = [np.interp(wanted, known, row, right=level * np.median(row[top])) for row in spectra]
    return np.array(rows, np.float32).reshape(len(spectra), len(wanted))
