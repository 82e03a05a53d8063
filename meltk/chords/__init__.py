"""Chords from a network's outputs. They change on beats, and most readily on downbeats."""

import functools
from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from meltk.chords import keys
from meltk.dsp import decode
from meltk.models import harmony, rhythm
from meltk.models.rhythm.features import HOP, POOLED
from meltk.models.rhythm.harmony import log_softmax
from meltk.runtime import params
from meltk.runtime.params import Params, option
from meltk.theory import chord, pitch
from meltk.theory.chord import Chord
from meltk.types import Beats, Chords, Matrix, Vector

_STEP = HOP * POOLED  # seconds between the network's frames of harmony
_GRAIN = 2 * _STEP  # seconds between the possible changes, where there are no beats
# The cost of a change, in log-likelihood x seconds, by its place in the bar.
_ON_DOWNBEAT, _AT_HALF_BAR, _ELSEWHERE = 0.09, 0.33, 0.6
# Costs of each second, since in doubt a player prefers a major or minor triad on its root.
_SEVENTH, _RARE = 0.7, 2.5
_INVERTED, _FOREIGN_BASS = 1.0, 2.5  # with another of its notes in the bass, and with none of them
_ON_FIFTH = 2.0  # more than another inversion, because a bass often alternates root and fifth
_PLAIN_SHARE = 0.7  # the weight of the rhythm network, on the chords that both know
_NEW_BASS = 0.8  # the further cost of a change of the bass alone
_PASSING = -2, 2, 5  # basses outside a chord, in fifths above its root: b7, 2 and 7
_TRIADS = {
    "7": "maj",
    "maj7": "maj",
    "maj6": "maj",
    "min7": "min",
    "min6": "min",
    "dim7": "dim",
    "hdim7": "dim",
    "sus4(b7)": "sus4",
}


class ChordParams(Params):
    smoothness: float = option(1.0, "Higher values give fewer changes of chord.", (0, 100))
    sevenths: bool = option(True, "Name sevenths, sixths and the bass, and not only triads.")
    weights: Path | None = params.weights()

    def recorded(self) -> dict[str, Any]:
        shipped = {} if self.weights else {"chord_weights": harmony.shipped().label}
        return super().recorded() | {"weights": rhythm.load(self.weights).label} | shipped


def odds(audio: Vector, p: ChordParams) -> tuple[Matrix, Matrix | None]:
    """Return log p(chord) and log p(bass). A user's rhythm network has five kinds, and no bass."""
    heard = rhythm.heard_in(audio, rhythm.load(p.weights))
    if p.weights:
        return heard.chords, None
    log_probs, bass = harmony.from_spectrogram(heard.spectrogram, harmony.shipped())
    return _averaged(log_probs, heard.chords), bass


def _averaged(log_probs: Matrix, plain: Matrix) -> Matrix:
    """The chord network alone judges its further kinds, and no chord. Both share out the rest."""
    columns = np.arange(harmony.NO_CHORD)
    shared = columns[columns % len(harmony.QUALITIES) < len(rhythm.QUALITIES)]
    both, theirs = np.exp(log_probs), np.exp(log_softmax(plain[:, :-1]))
    rest = both[:, shared].sum(axis=1, keepdims=True)
    both[:, shared] += _PLAIN_SHARE * (rest * theirs - both[:, shared])
    return np.log(both + 1e-12)


def find(
    log_probs: Matrix,
    beats: Beats,
    start: float,
    end: float,
    p: ChordParams,
    bass: Matrix | None = None,
) -> Chords:
    """Return chords from `start` to `end`, given log p(chord) and log p(bass) from `start` on."""
    edges, costs = _possible_changes(beats, start, end)
    # The triads come first, so that doubt about a seventh does not count against its triad.
    qualities, costs = _qualities(log_probs), p.smoothness * costs
    path = decode.steady_path(_scores(_as_triads(log_probs, qualities), edges), costs)
    if p.sevenths:
        path = _with_fourth_notes(path, _scores(log_probs, edges), costs, qualities)
    found = [_chord(column, qualities) for column in path.tolist()]
    if bass is not None and p.sevenths:
        found = _with_bass(found, _integrals(bass.clip(-8), edges - start), edges, costs, p)
    return spelt(_labelled(found, edges))


def without_beats(log_probs: Matrix, start: float, end: float) -> Chords:
    """As `find`, but a chord may change at any time. These are for choosing notes, not to print."""
    edges = np.r_[np.arange(start, max(end - _GRAIN / 2, start + 1e-6), _GRAIN), end]
    path = decode.steady_path(_scores(log_probs, edges), np.full(len(edges) - 1, _AT_HALF_BAR))
    qualities = _qualities(log_probs)
    return _labelled([_chord(column, qualities) for column in path.tolist()], edges)


def _qualities(log_probs: Matrix) -> tuple[str, ...]:
    return harmony.QUALITIES[: log_probs.shape[1] // 12]  # the rhythm network has the first


def _scores(log_probs: Matrix, edges: Vector) -> Matrix:
    """Return spans x chords: the log-likelihood between each two edges, less the kind's cost."""
    by_quality = [
        0 if name in ("maj", "min") else _SEVENTH if name in rhythm.QUALITIES else _RARE
        for name in _qualities(log_probs)
    ]
    scores = (log_probs - np.r_[np.tile(by_quality, 12), 0].astype(np.float32)).clip(-8)
    return _integrals(scores, edges - edges[0])


def _with_fourth_notes(
    triads: Vector, scores: Matrix, costs: Vector, qualities: tuple[str, ...]
) -> Vector:
    """Return each span's column: its triad's, or that of a seventh or a sixth on it."""
    path, firsts = triads.copy(), np.flatnonzero(np.diff(triads, prepend=-1)).tolist()
    plain = [_TRIADS.get(name, name) for name in qualities]
    for first, last in pairwise([*firsts, len(triads)]):
        root, triad = divmod(int(triads[first]), len(qualities))
        if root < 12:
            own = [i for i, name in enumerate(plain) if name == qualities[triad]]
            columns, spans = root * len(qualities) + np.array(own), slice(first, last)
            path[spans] = columns[decode.steady_path(scores[spans, columns], costs[spans])]
    return path


def _with_bass(
    chords: list[Chord | None], scores: Matrix, edges: Vector, costs: Vector, p: ChordParams
) -> list[Chord | None]:
    """scores: spans x pitch classes, for the bass."""
    found: list[Chord | None] = []
    for own, run in groupby(chords):
        spans = slice(len(found), len(found) + len([*run]))
        if own is None:
            found += chords[spans]
            continue
        tones = [tone - own.root for tone in own.tones]
        basses = [*dict.fromkeys([*tones, *_PASSING])]
        known = dict.fromkeys(tones, _INVERTED) | {0: 0.0, 1: _ON_FIFTH}
        by_bass = [known.get(b, _FOREIGN_BASS) for b in basses]
        heard = scores[spans, [pitch.pitch_class(own.root + b) for b in basses]]
        heard = heard - np.diff(edges)[spans, None] * by_bass
        path = decode.steady_path(heard, costs[spans] + p.smoothness * _NEW_BASS)
        over = {i: replace(own, bass=basses[i]) for i in {*path.tolist()}}
        found += [over[i] for i in path.tolist()]
    return found


def _labelled(chords: list[Chord | None], edges: Vector) -> Chords:
    labels = (own.label if own else chord.NO_CHORD for own in chords)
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


def _as_triads(log_probs: Matrix, qualities: tuple[str, ...]) -> Matrix:
    """Give the probability of each chord of four notes to its triad."""
    probabilities, size = np.exp(log_probs), len(qualities)
    chords = probabilities[:, :-1]
    for giver, name in enumerate(qualities):
        if name in _TRIADS:
            chords[:, qualities.index(_TRIADS[name]) :: size] += chords[:, giver::size]
            chords[:, giver::size] = 0
    return np.log(probabilities + 1e-9)


@functools.cache
def _chord(column: int, qualities: tuple[str, ...]) -> Chord | None:
    root, quality = divmod(column, len(qualities))
    return (
        chord.parse(f"{pitch.name_of(7 * root % 12)}:{qualities[quality]}") if root < 12 else None
    )
