"""Forced alignment: the likeliest time of each letter, given a CTC model's frames.

Graves, Fernández, Gomez and Schmidhuber, "Connectionist temporal classification". Their path runs
through each letter and an optional blank after it. Here there is also a gap before each line, which
takes singing that the text lacks, and from which the path may jump over a line that is not sung.
Costs are log-likelihoods.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from meltk.lyrics.listening import HOP, Heard, widened
from meltk.runtime.frozen import Frozen
from meltk.runtime.kernel import kernel
from meltk.types import Matrix, Vector

VOWELS = "aeiouy"
_IMPOSSIBLE = np.float32(-1e30)
_MOST_CELLS = 2**28  # of frames x states, each a byte. Beyond that, a band follows the best state.
_NARROWEST = 2048  # states in that band
_BLANKS = 4  # before a vowel, elsewhere in a word, between words, and between lines
_JUMP = 3  # as a back pointer; 0 to 2 are the states that the path has moved on


class Costs(Frozen):
    unheard: float = 10.0  # the most that a letter costs where someone sings
    unvoiced: float = 2.0  # more for a letter where no one does
    sharpness: float = 0.8  # the weight of the model, which is too sure of itself on singing
    extra: float = 1.3  # of each letter that the model hears and the text lacks, between lines
    skip: float = 4.0  # of each letter of a line that is left out
    skip_line: float = 4.0  # and of that line
    onset: float = 2.0  # the reward for a syllable's vowel at an onset
    no_onset: float = 1.0  # and its cost far from one
    # These are for each second.
    pause: float = 10.0  # of a rest between the words of a line
    broken: float = 17.0  # of a rest within a word
    drawn_out: float = 5.0  # between a syllable's first letter and its vowel
    wordless: float = 1.0  # of singing between lines


COSTS = Costs()


class Spelt(NamedTuple):
    """A word for the model."""

    syllables: Sequence[str]
    opens_line: bool
    frames: tuple[int, int]  # the first in which it may lie, and the one after the last


class Path(NamedTuple):
    """For each syllable: frames, which are -1 in a line that is left out; and how well it fits."""

    first: Vector  # of its first letter
    vowel: Vector
    last: Vector
    misfit: Vector  # the mean cost of its letters
    cost: float  # of the whole path


class _States(NamedTuple):
    column: Vector  # of the scores
    syllable: Vector  # -1 for all but letters
    is_vowel: Vector  # whether it is its syllable's first vowel
    earliest: Vector  # frames
    latest: Vector
    jump_from: Vector  # for a gap, the gap before; otherwise -1
    jump_cost: Vector


def best_path(
    words: Sequence[Spelt],
    heard: Heard,
    letters: Mapping[str, int],
    blank: int,
    costs: Costs = COSTS,
) -> Path:
    """letters: each one's column in `heard`."""
    scores = _scores(heard, letters, blank, costs)
    states = _states(words, [*letters], len(scores), costs)
    width = min(len(states.column), max(_MOST_CELLS // len(scores), _NARROWEST))
    nearness = np.lib.stride_tricks.sliding_window_view(np.pad(heard.onsets, (6, 2)), 9).max(axis=1)
    reward = (costs.onset * nearness - costs.no_onset * (1 - nearness)).astype(np.float32)
    origins, offsets = np.empty((len(scores), width), np.int8), np.zeros(len(scores), np.int64)
    totals = np.full((2, len(states.column) + 2), _IMPOSSIBLE)
    path, total = np.empty(len(scores), np.int64), np.zeros(1)
    _forward(scores, reward, *states[:1], *states[2:], totals, origins, offsets, total)
    _backward(
        totals[(len(scores) - 1) % 2],
        states.jump_from,
        states.jump_cost,
        origins,
        offsets,
        path,
        total,
    )

    entered = np.flatnonzero((np.diff(path, prepend=-1) > 0) & (states.syllable[path] >= 0))
    owner, count = states.syllable[path[entered]], sum(len(word.syllables) for word in words)
    first, vowel, last = np.full((3, count), -1)
    first[owner[::-1]], last[owner] = entered[::-1], entered
    is_vowel = states.is_vowel[path[entered]]
    vowel[owner[is_vowel]] = entered[is_vowel]
    spent = np.bincount(owner, -scores[entered, states.column[path[entered]]], count)
    return Path(
        first, vowel, last, spent / np.bincount(owner, minlength=count).clip(1), -float(total[0])
    )


def _scores(heard: Heard, letters: Mapping[str, int], blank: int, c: Costs) -> Matrix:
    """Return frames x columns: each letter, and then the _BLANKS."""
    softened = c.sharpness * heard.letters
    softened -= np.logaddexp.reduce(softened, axis=1, keepdims=True)
    each = np.logaddexp(softened[:, [*letters.values()]], -c.unheard)
    rests = ~widened(heard.voiced, 0.1, 0.1)
    each -= np.float32(c.unvoiced) * rests[:, None]
    nothing = np.maximum(softened[:, blank], -c.unheard)
    blanks = (
        nothing - HOP * (c.broken * rests + c.drawn_out),
        nothing - HOP * c.broken * rests,
        nothing - HOP * c.pause * rests,
        np.maximum(nothing, each.max(axis=1) - c.extra) - HOP * c.wordless * heard.voiced,
    )
    return np.column_stack([each, *blanks]).astype(np.float32)


def _states(words: Sequence[Spelt], alphabet: list[str], frames: int, c: Costs) -> _States:
    columns = {letter: i for i, letter in enumerate(alphabet)}
    before_vowel, in_word, blank, gap = range(len(alphabet), len(alphabet) + _BLANKS)
    rows, gaps, syllable = list[tuple[int, int, bool, int, int]](), [], 0
    for i, word in enumerate(words):
        if word.opens_line or not i:
            gaps.append(len(rows := rows[:-1]))  # in place of the last blank
            rows.append((gap, -1, False, 0, frames))
        elif " " in columns:
            rows += [(columns[" "], -1, False, 0, frames), (blank, -1, False, 0, frames)]
        for text in word.syllables:
            vowel = next((at for at, letter in enumerate(text) if letter in VOWELS), 0)
            for at, letter in enumerate(text):
                rows.append((columns[letter], syllable, at == vowel, *word.frames))
                rows.append((before_vowel if at < vowel else in_word, -1, False, 0, frames))
            syllable += 1
        rows[-1] = blank, -1, False, 0, frames
    gaps.append(len(rows) - 1)
    rows[-1] = gap, -1, False, 0, frames
    column, owner, is_vowel, earliest, latest = np.array(rows, np.int32).T.copy()
    jump_from, jump_cost = np.full(len(rows), -1, np.int32), np.zeros(len(rows), np.float32)
    for before, after in pairwise(gaps):
        jump_from[after] = before
        jump_cost[after] = c.skip_line + c.skip * np.count_nonzero(owner[before:after] >= 0)
    return _States(column, owner, is_vowel > 0, earliest, latest, jump_from, jump_cost)


@kernel
def _forward(
    scores: Matrix,
    reward: Vector,
    column: Vector,
    is_vowel: Vector,
    earliest: Vector,
    latest: Vector,
    jump_from: Vector,
    jump_cost: Vector,
    totals: Matrix,
    origins: Matrix,
    offsets: Vector,
    total: Vector,
) -> None:
    """Fill the back pointers, for the band of states that begins at each frame's offset.

    totals: of this frame and the last, in turn. State s is in column s + 2.
    """
    count, width, blank = len(column), origins.shape[1], scores.shape[1] - _BLANKS
    totals[1, 2], top, leader = 0, np.float32(0), 0
    for t in range(len(scores)):
        before, now, was = totals[1 - t % 2], totals[t % 2], offsets[max(t - 1, 0)]
        first = offsets[t] = min(max(leader - width // 2, was), count - width)
        for s in range(offsets[max(t - 2, 0)], first):
            now[s + 2] = _IMPOSSIBLE
        last_top, top = top, _IMPOSSIBLE
        for s in range(first, first + width):
            entry = reward[t] if is_vowel[s] else np.float32(0)
            best, origin = before[s + 2], 0
            if before[s + 1] + entry > best:
                best, origin = before[s + 1] + entry, 1
            if column[s] < blank and before[s] + entry > best:
                best, origin = before[s] + entry, 2
            if jump_from[s] >= 0 and before[jump_from[s] + 2] - jump_cost[s] > best:
                best, origin = before[jump_from[s] + 2] - jump_cost[s], _JUMP
            best += scores[t, column[s]] - last_top
            now[s + 2] = max(best, _IMPOSSIBLE) if earliest[s] <= t < latest[s] else _IMPOSSIBLE
            origins[t, s - first] = origin
            if now[s + 2] > top:
                top, leader = now[s + 2], s
        total[0] += last_top


@kernel
def _backward(
    totals: Vector,
    jump_from: Vector,
    jump_cost: Vector,
    origins: Matrix,
    offsets: Vector,
    path: Vector,
    total: Vector,
) -> None:
    # The path may end in any state, at the cost of the lines that it has not finished.
    state, best, unsung = 0, _IMPOSSIBLE, np.float32(0)
    for s in range(len(jump_from) - 1, -1, -1):
        if totals[s + 2] - unsung > best:
            state, best = s, totals[s + 2] - unsung
        unsung += jump_cost[s]
    total[0] += best
    for t in range(len(path) - 1, -1, -1):
        path[t] = state
        origin = origins[t, state - offsets[t]]
        state = jump_from[state] if origin == _JUMP else state - origin
