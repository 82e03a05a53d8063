"""The note that a performer meant, who may scoop up to it, fall off it or never quite reach it.

A small network scores each semitone near a note. It sees the contour, the neighbouring notes, how
much the passage uses that pitch class, and the chord. docs/model-card.md says how it was trained.
"""

import functools
from pathlib import Path

import numpy as np

from meltk.models import weights
from meltk.models.layers import dense
from meltk.theory import chord, pitch, tuning
from meltk.types import Chords, Matrix, Vector

WEIGHTS = Path(__file__).with_name("intended.npz")
STEPS = np.arange(-2, 4)  # the semitones that are weighed, from the nearest to a note's median
LAYERS = ("first", "second", "score")
_POINTS = 8  # of a note's contour
_PLACES = (np.arange(_POINTS) + 0.5) / _POINTS
_SHARES = np.array([0, 0.3, 0.5, 0.65, 1])  # of its quantiles
_PASSAGE = 80  # notes on either side that show the key
_AMBIGUOUS = 0.2  # semitones off A = 440 Hz, from which a tune may belong to either side
_CLEARLY_BETTER = 0.4  # in the mean fit to the chords, which runs from -1 to 1
_FAR = 4.0  # semitones beyond which all distances look alike


@functools.cache
def _shipped() -> weights.Weights:
    return weights.read(WEIGHTS)


def find(contours: list[Vector], spans: Matrix, chords: Chords | None) -> Vector:
    """Return whole MIDI note numbers. contours: each note's, as fractional ones. spans: seconds."""
    if not contours:
        return np.zeros(0, int)
    choices, state = features(contours, spans, chords)
    for layer in LAYERS[:-1]:
        state = np.maximum(dense(state, _shipped(), layer), 0)
    best = dense(state, _shipped(), LAYERS[-1])[..., 0].argmax(axis=1)
    return choices[np.arange(len(best)), best].clip(0, 127)


def features(contours: list[Vector], spans: Matrix, chords: Chords | None) -> tuple[Matrix, Matrix]:
    """Return notes x choices of MIDI note numbers, and the network's input for each."""
    durations, shapes = spans[:, 1] - spans[:, 0], np.array([_shape(line) for line in contours])
    tones = _chord_tones(spans, chords)
    shapes -= _tuning(shapes[:, -2], durations, tones)[:, None]
    lowest, _, middle, usual, highest = shapes[:, _POINTS:].T
    choices = np.round(middle).astype(int)[:, None] + STEPS
    before, after = np.r_[usual[0], usual[:-1]], np.r_[usual[1:], usual[-1]]
    distances = (np.c_[shapes, before, after][:, None] - choices[..., None]).clip(-_FAR, _FAR) / 2

    # Long, level notes near a semitone show the key, and how exact the performer is.
    miss = np.abs(usual - np.round(usual))
    trust = np.minimum(durations, 0.4) * (1 - 2 * miss)
    gaps = np.minimum(spans[1:, 0] - spans[:-1, 1], 0.3) / 0.3
    of_note = np.c_[
        np.log(durations.clip(0.05, 1) / 0.2),
        np.r_[1, gaps],
        np.r_[gaps, 1],
        np.full(len(miss), 8 * np.average(miss, weights=durations) - 1),
        np.full(len(miss), np.log(np.median(highest - lowest) + 0.1)),
    ]
    own = [_usage(np.round(usual).astype(int), trust, choices), *_in_chord(tones, choices)]
    shared = np.repeat(of_note[:, None], len(STEPS), axis=1)
    inputs = np.dstack([distances, np.exp(-8 * distances**2), shared, *own])
    return choices, inputs.astype(np.float32)


def _shape(line: Vector) -> Vector:
    """Return evenly spaced points of a contour, and then five of its quantiles."""
    points = np.interp(_PLACES * len(line) - 0.5, np.arange(len(line)), line)
    return np.concatenate([points, np.sort(line)[np.rint(_SHARES * (len(line) - 1)).astype(int)]])


def _usage(nearest: Vector, trust: Vector, choices: Matrix) -> Matrix:
    """Return how much the surrounding notes use each pitch class, as a log ratio to the mean."""
    own, rows = np.eye(12)[nearest % 12] * trust[:, None], np.arange(len(nearest))
    sums = np.vstack([np.zeros(12), own.cumsum(axis=0)])
    around = sums[np.minimum(rows + _PASSAGE + 1, len(rows))] - sums[np.maximum(rows - _PASSAGE, 0)]
    uses = around - own + 0.2  # a pseudocount
    return np.log(np.take_along_axis(uses, choices % 12, axis=1) / uses.mean(axis=1, keepdims=True))


def _tuning(line: Vector, durations: Vector, tones: Matrix) -> Vector:
    """Return each note's tuning, in semitones above A = 440 Hz.

    A tune that is 45 cents sharp is also 55 cents flat, a semitone higher. The chords decide.
    """
    offsets, weights = tuning.offsets(line, durations), np.minimum(durations, 1)
    if abs(usual := float(np.median(offsets))) < _AMBIGUOUS:
        return offsets
    other = offsets - np.sign(usual)

    def fit(tuned: Vector) -> float:
        classes = np.round(line - tuned).astype(int) % 12
        return float(tones[np.arange(len(line)), classes] @ weights / weights.sum())

    return other if fit(other) > fit(offsets) + _CLEARLY_BETTER else offsets


def _chord_tones(spans: Matrix, chords: Chords | None) -> Matrix:
    """Return notes x pitch classes: 1 for those of the chord, -1 for others, and 0 without one."""
    tones = np.zeros((len(spans), 12))
    labels = np.array(chords.at(spans.mean(axis=1)) if chords is not None else [], str)
    for label in set(labels.tolist()):
        if found := chord.parse(label):
            own = np.full(12, -1)
            own[[pitch.pitch_class(tone) for tone in found.tones]] = 1
            tones[labels == label] = own
    return tones


def _in_chord(tones: Matrix, choices: Matrix) -> tuple[Matrix, Matrix]:
    """Return how each choice stands to the chord, and whether a chord note is next to it."""
    classes = ((choices + step) % 12 for step in (0, -1, 1))
    here, below, above = (np.take_along_axis(tones, which, axis=1) for which in classes)
    return here, np.maximum(below, above)
