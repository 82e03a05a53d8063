"""The rhythm network's input: short windows for onsets, and a long one for harmony.

Both have four channels for each of 85 semitones, with margins for the first layer's taps.
"""

import numpy as np

from meltk.dsp.arithmetic import log
from meltk.dsp.logspec import log_frequency_power
from meltk.runtime.kernel import kernel
from meltk.types import RATE, Matrix, Vector, hertz

HOP = 0.02  # seconds
POOLED = 4  # frames of onsets in one frame of harmony
SEMITONES = 85
ONSET_TAPS = (-2, -1, 0, 1, 2)  # semitones
HARMONY_TAPS = (-19, -12, -1, 0, 1, 12, 19, 24, 28)
_LOWEST_ONSET = 55.0  # Hz
_LOWEST_HARMONY = float(hertz(24 - 3 / 8))  # the lowest quarter of the semitone around C1
_FAR_OFF = 0.3  # semitones; the network has learnt to allow for less
_CLEAR = 0.04  # the least concentration of the spectrum on one tuning, from 0 to 1
_FLOOR = 2e-3  # amplitudes 54 dB under the level fade to 0


def onsets(audio: Vector, level: Vector, first: int = 0) -> Matrix:
    """Return two spectrograms and their rises, for the frames from `first` on in `level`."""
    at = (first + np.arange(-2, len(level))) * round(HOP * RATE)
    long, short = (
        log_frequency_power(audio, at, size, _LOWEST_ONSET, 12, SEMITONES) for size in (1024, 384)
    )
    for power in (long, short):
        _compress(power, np.r_[level[0], level[0], level])
    out = np.zeros((len(level), SEMITONES + len(ONSET_TAPS) - 1, 4), np.float32)
    _with_rises(long, short, -ONSET_TAPS[0], out)
    return out


def detuning(audio: Vector) -> float:
    """Return the semitones above A = 440 Hz at which a recording is tuned, if that is far off.

    Near a quarter tone the network would name some chords a semitone up, and others down.
    """
    at = np.linspace(0, len(audio), 64, endpoint=False).astype(np.int64)
    amplitude = np.sqrt(log_frequency_power(audio, at, 4096, 220.0, 60, 180))
    strength = amplitude.reshape(-1, 5).sum(axis=0)  # of each fifth of a semitone
    resultant = strength @ np.exp(2j * np.pi * np.arange(5) / 5) / (strength.sum() or 1)
    semitones = float(np.angle(resultant) / (2 * np.pi))
    return round(semitones, 2) if abs(semitones) > _FAR_OFF and abs(resultant) > _CLEAR else 0.0


def harmony(audio: Vector, level: Vector, first: int = 0, tuning: float = 0.0) -> Matrix:
    """Return a spectrogram in quarters of a semitone, with a frame for every POOLED in `level`."""
    frames = first + np.arange(0, len(level), POOLED) + (POOLED - 1) / 2
    at, bands = (frames * HOP * RATE).round().astype(np.int64), SEMITONES + 9  # up to 7 kHz
    power = log_frequency_power(
        audio, at, 4096, _LOWEST_HARMONY * 2 ** (tuning / 12), 48, 4 * bands
    )
    _compress(power, level[::POOLED].copy())
    out = np.zeros((len(at), SEMITONES + HARMONY_TAPS[-1] - HARMONY_TAPS[0], 4), np.float32)
    out[:, -HARMONY_TAPS[0] :][:, :bands] = power.reshape(len(at), bands, 4)
    return out


@kernel
def _compress(power: Matrix, level: Vector) -> None:
    for t in range(len(power)):
        scale = np.float32(1 / (_FLOOR * np.float64(level[t])) ** 2)
        for band in range(power.shape[1]):
            power[t, band] = log(np.float32(1) + scale * power[t, band]) * np.float32(0.25) - 1


@kernel
def _with_rises(long: Matrix, short: Matrix, margin: int, out: Matrix) -> None:
    # The long window's rise is over the neighbouring bands too, so that vibrato is no onset:
    # Böck and Widmer, "Maximum filter vibrato suppression for onset detection".
    for t in range(len(out)):
        for band in range(SEMITONES):
            below, above = max(band - 1, 0), min(band + 1, SEMITONES - 1)
            before = max(long[t, below], long[t, band], long[t, above])
            out[t, margin + band, 0] = long[t + 2, band]
            out[t, margin + band, 1] = short[t + 2, band]
            out[t, margin + band, 2] = 3 * max(long[t + 2, band] - before, np.float32(0))
            out[t, margin + band, 3] = 2 * (short[t + 2, band] - short[t + 1, band])
