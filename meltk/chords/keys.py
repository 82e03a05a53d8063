"""The key, and where it changes, from the notes and the chords together.

Each key has a probability for every pitch class of the melody, and for every major, minor and
dominant seventh chord. `make tables` counts them in the arrangements.
"""

import functools
from collections import Counter
from pathlib import Path

import numpy as np

from meltk.dsp import decode
from meltk.theory import chord, pitch
from meltk.theory.key import Key, KeyChanges
from meltk.types import Beats, Chords, Matrix, Notes, Vector

TABLES = Path(__file__).with_name("keys.npz")
MODES = ("major", "natural minor", "minor with a leading note")
KINDS = ("major", "minor", "dominant seventh")  # of chords
_CHORD_WEIGHT = 0.9  # a second of a chord counts for this many notes of a second each
_CHANGE = 16.0  # the cost of a change of key, in log-likelihood
_ENDING = 1.5  # the reward for ending on the tonic


@functools.cache
def _tables() -> tuple[Matrix, Matrix]:
    """Return log p of each pitch class, and of each kind and root of chord, by mode and tonic."""

    def in_every_key(modes: Matrix) -> Matrix:
        return np.array([np.roll(mode, tonic, -1).ravel() for mode in modes for tonic in range(12)])

    with np.load(TABLES) as file:
        return in_every_key(file["notes"]), in_every_key(file["chords"])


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
    states = decode.steady_path(scores, _CHANGE).tolist()
    keys = [Key.on(state % 12, minor=state >= 12) for state in states]
    firsts = [i for i, key in enumerate(keys) if not i or key.sharps != keys[i - 1].sharps]
    return [
        (float(edges[first]), Counter(keys[first:last]).most_common(1)[0][0])
        for first, last in zip(firsts, [*firsts[1:], len(keys)], strict=True)
    ]


def edges(beats: Beats | None, end: float) -> Vector:
    """Return the times at which a key may change: the bar lines, or else every two seconds."""
    inner = np.arange(2, end, 2) if beats is None else beats.downbeats
    return np.r_[0, inner[(inner > 0) & (inner < end)], end]


def at(changes: KeyChanges, time: float) -> Key:
    return next((key for start, key in reversed(changes) if start <= time + 1e-3), changes[0][1])
