"""The tempo at which a tune reads simply, if that is half or twice the one that was tracked."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from meltk.types import Beats, Chords, Notes, Vector

_FAST, _SLOW = 165.0, 80.0  # beats a minute, beyond which another tempo is considered
_TOO_SHORT, _FEW = 0.18, 0.1  # beats between onsets that need 32nds; and a share of all onsets
_FEWEST_NOTES = 24


def readable(beats: Beats, notes: Notes, chords: Chords | None) -> Beats:
    if beats.metre not in ("2/4", "4/4") or beats.changes or len(notes) < _FEWEST_NOTES:
        return beats
    steps = np.diff(notes.onsets) * beats.tempo / 60
    if beats.tempo > _FAST and (steps / 2 < _TOO_SHORT).mean() < _FEW and len(beats.downbeats) > 4:
        return _halved(beats, chords.starts if chords else notes.onsets)
    if beats.tempo < _SLOW and (steps < _TOO_SHORT).mean() > _FEW:
        return _doubled(beats)
    return beats


def _halved(beats: Beats, changes: Vector) -> Beats:
    """Join the bars in pairs, so that most changes of chord fall on a bar line."""
    kept = beats.numbers % 2 == 1
    times, numbers = beats.times[kept], (beats.numbers[kept] + 1) // 2
    nearest = np.searchsorted((times[1:] + times[:-1]) / 2, changes)
    weights = np.bincount(nearest, minlength=len(times))
    bars = np.split(np.arange(len(times)), np.flatnonzero(numbers == 1))
    for is_whole, group in groupby(bars, lambda bar: len(bar) == 2):
        if is_whole:
            run = np.array([*group])
            opens_second = weights[run[1::2, 0]].sum() > weights[run[::2, 0]].sum()
            numbers[run[1 - opens_second :: 2].ravel()] += 2
    numbers[bars[0]] += 2 * (numbers[bars[1][0]] == 1)
    if len(bars[-1]) < 2 and numbers[bars[-2][-1]] == 2:
        numbers[bars[-1]] += 2
    return replace(beats, times=times, numbers=numbers, metre="4/4")


def _doubled(beats: Beats) -> Beats:
    steps = np.diff(beats.times, append=np.inf).clip(max=75 / beats.tempo)
    times = np.column_stack([beats.times, beats.times + steps / 2]).ravel()[:-1]
    numbers = np.column_stack([2 * beats.numbers - 2, 2 * beats.numbers - 1]).ravel()[:-1] % 4 + 1
    return replace(beats, times=times, numbers=numbers, metre="4/4")
