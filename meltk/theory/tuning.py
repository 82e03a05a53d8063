"""Which key each note means, under a tuning that need not be A = 440 Hz and may drift."""

import numpy as np

from meltk.dsp import decode
from meltk.types import Matrix, Vector, hertz

_TUNINGS = np.arange(-40, 41) / 20  # semitones
_DRIFT = 10.0  # the cost, in log-likelihood, of a semitone of drift
_HOME = 0.06  # the cost for each note, and each squared semitone, of lying away from 440 Hz
_LONG = 0.3  # seconds from which a note's pitch counts in full
_PASSAGE = 80  # notes either side that tell which keys are in use
_UNSEEN = 0.3  # notes' worth of belief in a key that none of them has
_DOUBT = 1.3  # rounding hides the widest misses, so the true scatter is this much greater
_SURE = 0.2  # semitones within which a note keeps its nearest key, however rare


def keys(pitch: Vector, durations: Vector) -> Vector:
    """Return whole MIDI numbers for pitches in semitones, in the order of their notes.

    A note between two keys leans to the one that the passage uses more, in any octave. It leans
    further when it is short, and when the performer is inexact.
    """
    tuned, weights = pitch - offsets(pitch, durations), np.clip(durations / _LONG, 0.01, 1)
    nearest = np.round(tuned).astype(int)
    miss = tuned - nearest
    other = nearest + np.where(miss > 0, 1, -1)
    resultant = weights @ np.cos(2 * np.pi * miss) / (weights.sum() + 1e-9)
    variance = -2 * np.log(np.clip(resultant, 0.05, 0.999)) * (_DOUBT / (2 * np.pi)) ** 2
    uses = _uses(nearest, weights * (1 - 2 * np.abs(miss))) + _UNSEEN
    rows = np.arange(len(pitch))
    habit = np.log(uses[rows, other % 12] / uses[rows, nearest % 12])
    moved = (habit > weights * (0.5 - np.abs(miss)) / variance) & (np.abs(miss) > _SURE)
    return np.where(moved, other, nearest).clip(0, 127)


def _uses(keys: Vector, weights: Vector) -> Matrix:
    """Return, for each note, the weight of its neighbours on each of the twelve pitch classes."""
    own, rows = np.eye(12)[keys % 12] * weights[:, None], np.arange(len(keys))
    before = np.vstack([np.zeros(12), own.cumsum(axis=0)])
    first, last = np.maximum(rows - _PASSAGE, 0), np.minimum(rows + _PASSAGE + 1, len(keys))
    return before[last] - before[first] - own


def offsets(pitch: Vector, durations: Vector) -> Vector:
    """Return, for each note, the semitones by which the tuning then lies above A = 440 Hz.

    It is the likeliest slow path, if the notes scatter around their keys as a von Mises law.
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
    scores[0] -= 100 * (np.abs(_TUNINGS) > 0.5) + 4 * _TUNINGS**2  # a piece starts near its pitch
    path = decode.best_path(scores, hertz(60 + _TUNINGS), lambda d: _DRIFT * d * (1 + 4 * d))
    return _TUNINGS[path]
