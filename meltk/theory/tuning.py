"""A performance's tuning, which may be off A = 440 Hz, and may drift."""

import numpy as np

from meltk.dsp import decode
from meltk.types import Vector, hertz

_TUNINGS = np.arange(-40, 41) / 20  # semitones
_DRIFT = 10.0  # the cost, in log-likelihood, of a semitone of drift
_HOME = 0.06  # the cost for each note, and each squared semitone, of lying away from 440 Hz
_LONG = 0.3  # seconds from which a note's pitch counts in full


def nearest(pitch: Vector, durations: Vector) -> Vector:
    """Return whole MIDI note numbers for fractional ones, in the order of their notes."""
    return np.round(pitch - offsets(pitch, durations)).astype(int).clip(0, 127)


def offsets(pitch: Vector, durations: Vector) -> Vector:
    """Return, for each note, the semitones by which the tuning then lies above A = 440 Hz.

    It is the likeliest slow path, if the notes scatter around the semitones as a von Mises law.
    """
    if len(pitch) < 2:
        return np.zeros(len(pitch))
    weights = np.minimum(durations / _LONG, 1)
    # Neighbouring notes share a tuning, so their intervals tell how exact the performer is.
    pairs = weights[1:] * weights[:-1]
    agreement = pairs @ np.cos(2 * np.pi * np.diff(pitch)) / (pairs.sum() + 1)
    resultant = np.sqrt(np.clip(agreement, 0.01, 0.8))
    concentration = resultant * (2 - resultant**2) / (1 - resultant**2)
    fit = np.cos(2 * np.pi * (pitch[:, None] - _TUNINGS)) * (concentration * weights[:, None])
    scores = fit - _HOME * _TUNINGS**2
    scores[0] -= 100 * (np.abs(_TUNINGS) > 0.5) + 4 * _TUNINGS**2  # a piece starts near A = 440
    path = decode.best_path(scores, hertz(60 + _TUNINGS), lambda d: _DRIFT * d * (1 + 4 * d))
    return _TUNINGS[path]
