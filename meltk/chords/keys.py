"""The key, and where it changes, from the notes and the chords together.

Each key has a probability for every pitch class of the melody, and for every major, minor and
dominant seventh chord. `make tables` counts them in the arrangements. A blues has its own, and is
written in the major key of its tonic.
"""

import functools
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from meltk.chords import mode
from meltk.theory import chord, pitch
from meltk.theory.key import Key, KeyChanges
from meltk.types import Beats, Chords, Matrix, Notes, Vector

TABLES = Path(__file__).with_name("keys.npz")
MODES = ("major", "natural minor", "minor with a leading note")
KINDS = ("major", "minor", "dominant seventh")  # of chords
_CHORD_WEIGHT = 0.9  # a second of a chord counts for this many notes of a second each
_CHANGE = 15.0  # the cost of a change of key, in log-likelihood
_ENDING = 1.5  # the reward for ending on the tonic
_BY_A_FIFTH, _TO_PARALLEL = 24.0, 18.0  # the costs of those changes
FEWEST_NOTES = 24  # from which the ends of phrases tell major from minor
# The arrangements have too few blues to count, so these shares are set by hand, from the tonic up.
_BLUES_NOTES = [24, 0.4, 5, 13, 8, 10, 2.5, 19, 2, 6, 10, 0.8]
_BLUES_CHORDS = [
    [14, 0.1, 0.2, 0.4, 0.1, 8, 0.1, 5, 0.1, 0.1, 0.6, 0.1],
    [0.6, 0.1, 0.4, 0.1, 0.1, 0.2, 0.1, 0.2, 0.1, 0.2, 0.1, 0.1],
    [36, 0.1, 0.4, 0.1, 0.1, 20, 0.1, 11, 0.2, 0.4, 0.2, 0.1],
]
_BLUES = 3.0  # the cost of taking a song for one
_KEYS = [Key.on(state % 12, minor=state >= 12) for state in range(12 * len(MODES))]


@functools.cache
def _tables() -> tuple[Matrix, Matrix, Vector]:
    """Return log p of each pitch class, and of each kind and root of chord, by mode and tonic.

    The last are the weights of `mode.features`, for minor.
    """

    def in_every_key(modes: Matrix, blues: list[Any]) -> Matrix:
        every = [*modes, np.log(np.divide(blues, np.sum(blues)))]
        return np.array([np.roll(own, tonic, -1).ravel() for own in every for tonic in range(12)])

    with np.load(TABLES) as file:
        notes, chords = (
            in_every_key(file["notes"], _BLUES_NOTES),
            in_every_key(file["chords"], _BLUES_CHORDS),
        )
        return notes, chords, file["mode"].astype(float)


def counts(notes: Notes | None, chords: Chords | None, edges: Vector) -> tuple[Matrix, Matrix]:
    """Return the weight of each pitch class, and of each kind and root, between each two edges."""
    sung, played = np.zeros((len(edges) - 1, 12)), np.zeros((len(edges) - 1, len(KINDS) * 12))
    if notes is not None:
        spans = np.searchsorted(edges[1:-1], notes.onsets + 0.05)
        lengths = np.minimum(notes.offsets - notes.onsets, 2)
        np.add.at(sung, (spans, notes.keys % 12), np.sqrt(lengths))
    for start, end, label in chords.rows() if chords is not None else ():
        found = chord.parse(label)
        if found and "5" in found.degrees and {"3", "b3"} & set(found.degrees):
            kind = 1 if "b3" in found.degrees else 2 if "b7" in found.degrees else 0
            first, last = np.searchsorted(edges[1:-1], [start, end])
            seconds = np.diff(edges[first : last + 2].clip(start, end))
            played[first : last + 1, 12 * kind + pitch.pitch_class(found.root)] += seconds
    return sung, played


def find(notes: Notes | None, chords: Chords | None, edges: Vector) -> KeyChanges:
    """Return the keys. They change only at the edges, such as bar lines, and in their signature."""
    if len(edges) < 2:
        return [(0.0, Key(0))]
    sung, played = counts(notes, chords, edges)
    scores = sung @ _tables()[0].T + _CHORD_WEIGHT * played @ _tables()[1].T
    if notes is not None and len(notes):
        scores[-1, notes.keys[-1] % 12 :: 12] += _ENDING
    states, total = _likeliest(scores[:, : len(_KEYS)])
    if (as_blues := scores[:, len(_KEYS) :].sum(axis=0)).max() > total + _BLUES:
        return [(float(edges[0]), Key.on(int(as_blues.argmax()), minor=False))]
    keys = [_KEYS[state] for state in states]
    firsts = [i for i, key in enumerate(keys) if not i or key.sharps != keys[i - 1].sharps]
    changes = []
    for first, last in pairwise([*firsts, len(keys)]):
        key = Counter(keys[first:last]).most_common(1)[0][0]
        if notes is not None and chords:
            key = _in_its_mode(key, notes, chords, edges[first], edges[last])
        changes.append((float(edges[first]), key))
    return changes


def _likeliest(scores: Matrix) -> tuple[list[int], float]:
    """Return Viterbi's path through the keys, and its score."""
    totals, origins = scores[0], []
    for row in scores[1:]:
        arriving = totals - _costs()
        origins.append(arriving.argmax(axis=1))
        totals = arriving.max(axis=1) + row
    path = [int(totals.argmax())]
    for origin in reversed(origins):
        path.append(int(origin[path[-1]]))
    return path[::-1], float(totals.max())


@functools.cache
def _costs() -> Matrix:
    """A song often leans to a neighbouring key, or borrows from its own minor, without changing."""
    sharps, tonics = np.array([(key.sharps, key.tonic) for key in _KEYS]).T
    apart = (sharps[:, None] - sharps) % 12
    kinds = [(apart == 1) | (apart == 11), (tonics[:, None] == tonics) & (apart > 0)]
    return np.select(kinds, [_BY_A_FIFTH, _TO_PARALLEL], _CHANGE) * (1 - np.eye(len(_KEYS)))


def _in_its_mode(key: Key, notes: Notes, chords: Chords, start: float, end: float) -> Key:
    notes = notes[(notes.onsets >= start - 0.05) & (notes.onsets < end - 0.05)]
    if len(notes) < FEWEST_NOTES:
        return key
    own = Chords.of((max(a, start), min(b, end), label) for a, b, label in chords.rows())
    return Key(
        key.sharps, bool(mode.features(notes, own, Key(key.sharps).tonic) @ _tables()[2] > 0)
    )


def edges(beats: Beats | None, end: float) -> Vector:
    """Return the times at which a key may change: the bar lines, or else every two seconds."""
    inner = np.arange(2, end, 2) if beats is None else beats.downbeats
    return np.r_[0, inner[(inner > 0) & (inner < end)], end]


def at(changes: KeyChanges, time: float) -> Key:
    return next((key for start, key in reversed(changes) if start <= time + 1e-3), changes[0][1])
