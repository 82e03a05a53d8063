"""Which note each syllable is sung on."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from meltk.types import Matrix, Notes, Vector, covered
from meltk.words import Words

REACH = 0.2  # seconds between a syllable and an onset that may be its own
_SHORTEST = 0.09  # seconds in a note that is made for a syllable
_MIDDLE = 67  # the MIDI note number at which spoken words stand, if there is no tune


class Sung(NamedTuple):
    """A syllable, in the order of `Words.syllables`."""

    note: int
    last: int  # the note on which it ends
    is_spoken: bool  # whether its note has no pitch
    shares_note: bool  # with the syllable before


def laid(notes: Notes, words: Words, exact: Matrix | None = None) -> tuple[Notes, list[Sung]]:
    """Return the notes, with more for the syllables that have none; and each syllable's place.

    exact: the times in which the notes are a person's, and are not to be split.
    """
    starts, ends = np.array([s[:2] for s in words.syllables()], float).reshape(-1, 2).T
    own = paired(starts, notes.onsets, REACH)
    at = np.where(own >= 0, np.r_[notes.onsets, 0][own], starts)
    may_split = np.ones(len(at), bool) if exact is None else ~covered(exact, at)
    added, spoken = [notes], list[float]()
    taken = notes.onsets.tolist()
    for i in np.flatnonzero(own < 0).tolist():
        at[i] = max(at[i], at[i - 1] if i else 0)
        before = int(np.searchsorted(notes.onsets, at[i], side="right")) - 1
        sounds = before >= 0 and notes.offsets[before] > at[i] + _SHORTEST / 2
        if np.abs(np.array(taken) - at[i]).min(initial=1) < _SHORTEST or (
            sounds and not may_split[i]
        ):
            continue
        midi = np.r_[notes.keys, _MIDDLE][max(before, 0)]
        end = notes.offsets[before] if sounds else max(ends[i], at[i] + _SHORTEST)
        added.append(Notes(*(np.array([value]) for value in (at[i], end, midi, midi, 0.0))))
        taken.append(at[i])
        spoken += [at[i]] * (not sounds)
    line = Notes.joined(*added)
    line = replace(
        line, offsets=np.minimum(line.offsets, np.r_[line.onsets[1:], np.inf][: len(line)])
    )
    first = (np.searchsorted(line.onsets, at + _SHORTEST / 2) - 1).clip(0)
    first = np.maximum.accumulate(np.where(own >= 0, np.searchsorted(line.onsets, at), first))
    held = np.searchsorted(line.onsets, ends - _SHORTEST / 2) - 1
    last = np.minimum(held, np.r_[first[1:], len(line)][: len(first)] - 1).clip(first)
    columns = first, last, np.isin(line.onsets[first], spoken), np.diff(first, prepend=-1) == 0
    return line, [Sung(*row) for row in zip(*(c.tolist() for c in columns), strict=True)]


def paired(ours: Sequence[float] | Vector, theirs: Vector, reach: float) -> Vector:
    """Return for each of our rising times the index of one of theirs, or -1; none is taken twice.

    The pairs keep their order. They are as many as can be, and then as close.
    """
    lows, highs = np.searchsorted(theirs, np.array(ours) + np.array([[-reach], [reach]]))
    best, pairs = np.zeros(len(theirs) + 1), list[tuple[int, int, int]]()
    latest = np.full(
        len(theirs) + 1, -1
    )  # the last pair on the best path through so many of theirs
    for i, time in enumerate(ours):
        for j in range(highs[i] - 1, lows[i] - 1, -1):
            gain = best[j] + 1.05 - abs(theirs[j] - time) / reach
            stop = j + 1 + int(np.searchsorted(best[j + 1 :], gain))
            best[j + 1 : stop], latest[j + 1 : stop] = gain, len(pairs)
            pairs.append((i, j, int(latest[j])))
    found, pair = np.full(len(ours), -1), int(latest[-1])
    while pair >= 0:
        i, j, pair = pairs[pair]
        found[i] = j
    return found
