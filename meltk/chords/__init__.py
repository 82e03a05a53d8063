"""Chords from the rhythm network's outputs. They change on beats, and most readily on downbeats."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from meltk.chords import keys
from meltk.dsp import decode
from meltk.models import rhythm
from meltk.models.rhythm.features import HOP, POOLED
from meltk.runtime import params
from meltk.runtime.params import Params, option
from meltk.theory import chord
from meltk.theory.chord import Chord
from meltk.types import Beats, Chords, Matrix, Vector

_STEP = HOP * POOLED  # seconds between the network's frames of harmony
_GRAIN = 2 * _STEP  # seconds between the possible changes, where there are no beats
# The cost of a change, in log-likelihood x seconds, by its place in the bar.
_ON_DOWNBEAT, _AT_HALF_BAR, _ELSEWHERE = 0.09, 0.33, 0.6
_SEVENTH = 0.7  # the cost of each second of a seventh: in doubt, a player prefers the triad


class ChordParams(Params):
    smoothness: float = option(1.0, "Higher values give fewer changes of chord.", (0, 100))
    sevenths: bool = option(True, "Name seventh chords, and not only triads.")
    weights: Path | None = params.weights()

    def recorded(self) -> dict[str, Any]:
        return super().recorded() | {"weights": rhythm.load(self.weights).label}


def find(log_probs: Matrix, beats: Beats, start: float, end: float, p: ChordParams) -> Chords:
    """Return chords from `start` to `end`, given the network's log p(chord) from `start` on."""
    return spelt(_likeliest(log_probs, *_possible_changes(beats, start, end), p))


def without_beats(log_probs: Matrix, start: float, end: float) -> Chords:
    """As `find`, but a chord may change at any time. These are for choosing notes, not to print."""
    edges = np.r_[np.arange(start, max(end - _GRAIN / 2, start + 1e-6), _GRAIN), end]
    return _likeliest(log_probs, edges, np.full(len(edges) - 1, _AT_HALF_BAR), ChordParams())


def _likeliest(log_probs: Matrix, edges: Vector, costs: Vector, p: ChordParams) -> Chords:
    columns = np.arange(rhythm.NO_CHORD + 1)
    is_seventh = columns % len(rhythm.QUALITIES) >= rhythm.QUALITIES.index("7")
    scores = log_probs - _SEVENTH * is_seventh if p.sevenths else _as_triads(log_probs, is_seventh)
    path = decode.steady_path(_integrals(scores.clip(-8), edges - edges[0]), p.smoothness * costs)
    labels = map(functools.cache(_label), path.tolist())
    return Chords.of(zip(edges[:-1].tolist(), edges[1:].tolist(), labels, strict=True))


def spelt(chords: Chords) -> Chords:
    """Return the chords with roots that suit the key which they suggest."""
    changes = keys.find(None, chords, np.r_[chords.starts, chords.ends[-1:]])
    rows = []
    for start, end, label in chords.rows():
        found = chord.parse(label)
        rows.append((start, end, found.spelt_in(keys.at(changes, start)).label if found else label))
    return Chords.of(rows)


def _possible_changes(beats: Beats, start: float, end: float) -> tuple[Vector, Vector]:
    """Return the edges of the spans that have one chord each, and the cost of a change at each.

    The edges are the beats, and the end of the last beat before each pause.
    """
    period, numbers = 60 / beats.tempo, beats.numbers
    halfway = (numbers == 3) & (np.r_[numbers[1:], 4] == 4)
    costs = np.select([numbers == 1, halfway], [_ON_DOWNBEAT, _AT_HALF_BAR], _ELSEWHERE)
    pauses = beats.times[np.diff(beats.times, append=end) > 2.5 * period] + period
    times, costs = np.r_[beats.times, pauses], np.r_[costs, 0 * pauses]
    order = [i for i in np.argsort(times) if start + 0.01 < times[i] < end - 0.01]
    return np.r_[start, times[order], end], np.r_[0, costs[order]]


def _integrals(scores: Matrix, edges: Vector) -> Matrix:
    """Return the sum over time of the scores, between each two edges."""
    sums = np.vstack([np.zeros(scores.shape[1]), scores.cumsum(axis=0, dtype=float)])
    places = (edges / _STEP).clip(0, len(scores) - 1e-6)
    whole = places.astype(int)
    return _STEP * np.diff(sums[whole] + (places - whole)[:, None] * scores[whole], axis=0)


def _as_triads(log_probs: Matrix, is_seventh: Vector) -> Matrix:
    """Give each seventh's probability to its triad."""
    probabilities, size = np.exp(log_probs), len(rhythm.QUALITIES)
    chords = probabilities[:, : rhythm.NO_CHORD]
    for seventh, triad in (("7", "maj"), ("maj7", "maj"), ("min7", "min")):
        giver, taker = (rhythm.QUALITIES.index(name) for name in (seventh, triad))
        chords[:, taker::size] += chords[:, giver::size]
    return np.log(np.where(is_seventh, 0, probabilities) + 1e-9)


def _label(column: int) -> str:
    if column == rhythm.NO_CHORD:
        return chord.NO_CHORD
    root, quality = divmod(column, len(rhythm.QUALITIES))
    return Chord(7 * root % 12, rhythm.QUALITIES[quality]).label
