"""Whole bars that cover a piece, also where no beat was heard."""

import functools
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from meltk.theory.metre import Metre
from meltk.types import Beats, Vector

_QUICKEST, _SLOWEST = 0.06, 8.0  # seconds in a beat that sequencers still take
_PAUSE = 2.2  # a beat that is this many times as long as its neighbours holds a pause
_JITTER = 0.02  # seconds by which tracked beats miss those of a steady tempo
_LONGEST_BAR = 24  # beats, unless the metre has more


class Bar(NamedTuple):
    first: int  # the index of its first beat
    beats: int
    metre: Metre  # that gives the length of its beats

    @property
    def end(self) -> int:
        return self.first + self.beats

    @property
    def signature(self) -> Metre:
        return self.metre.with_beats(self.beats)


class _Beat(NamedTuple):
    time: float
    number: int
    metre: Metre

    def after(self, beats: int, period: float) -> "_Beat":
        number = (min(self.number, self.metre.beats) - 1 + beats) % self.metre.beats + 1
        return _Beat(self.time + beats * period, number, self.metre)


@dataclass(frozen=True)
class Grid:
    times: Vector  # of each beat, and of the end of the last bar; the first may be negative
    bars: list[Bar]
    heard: int = 0  # the index of the first tracked beat; those before it are padding

    @classmethod
    def of(cls, beats: Beats, end: float) -> "Grid":
        """Return the beats, with as many before, between and after them as make whole bars."""
        rows = _with_pauses_filled(_rows(beats))
        period = _period(rows[-5:])
        while rows[-1].time < end + period or rows[-1].number != 1 or len(rows) < 3:
            rows.append(rows[-1].after(1, period))
        period, count = _period(rows[:5]), rows[0].metre.beats
        lacking = -next(i for i, row in enumerate(rows) if row.number == 1) % count
        whole_bars = int(np.ceil((rows[0].time / period - lacking - 0.01) / count))
        added = lacking + count * max(whole_bars, 0)
        first = rows[0]._replace(number=lacking + 1)
        before = [first.after(i, period) for i in range(-added, 0)]
        return cls._of_rows([*before, first, *rows[1:]], added)

    @classmethod
    def _of_rows(cls, rows: list[_Beat], heard: int) -> "Grid":
        firsts = [i for i, row in enumerate(rows) if row.number == 1 or i == 0]
        bars = []
        for first, end in pairwise(firsts):
            metre = rows[first].metre
            size = metre.beats if end - first > max(_LONGEST_BAR, metre.beats) else end - first
            bars += [Bar(i, min(size, end - i), metre) for i in range(first, end, size)]
        return cls(np.array([row.time for row in rows]), bars, heard)

    def from_zero(self) -> "Grid":
        """Return a grid that starts at time 0, as a MIDI file needs.

        Equal beats fill the time before the first tracked one. They make whole bars if there is
        room; otherwise the first bar is short.
        """
        rows = [
            _Beat(float(self.times[bar.first + i]), i + 1, bar.metre)
            for bar in [*self.bars, Bar(self.bars[-1].end, 1, self.bars[-1].metre)]
            for i in range(bar.beats)
        ][self.heard :]
        first, count = rows[0], rows[0].metre.beats
        lacking = first.number - 1
        added = lacking + count * max(round((first.time / _period(rows[:5]) - lacking) / count), 0)
        added = added or count
        if first.time / added < _QUICKEST:
            added = int(first.time >= _QUICKEST)
        before = [first.after(i, first.time / added) for i in range(-added, 0)]
        rows = [*before, *rows]
        return self._of_rows([rows[0]._replace(time=0.0), *rows[1:]], added)

    def straightened(self) -> "Grid":
        """Return the grid with one tempo for each stretch whose beats only jitter around it."""
        times, quarters = self.times[self.heard :], self.quarters[self.heard :]
        smooth = times.copy()
        if len(times) > 4:
            between = (times[1:-3] + times[3:-1]) / 2, (times[:-4] + times[4:]) / 2
            median = np.median([times[2:-2], *between], axis=0)
            smooth[2:-2] = np.where(np.abs(median - times[2:-2]) < 2 * _JITTER, median, times[2:-2])
        corners, stretches = {0, len(times) - 1}, [(0, len(times) - 1)]
        while stretches:  # Ramer, Douglas and Peucker: split at the beat that fits worst
            ends = [*stretches.pop()]
            inside = slice(ends[0], ends[1] + 1)
            off = np.abs(np.interp(quarters[inside], quarters[ends], smooth[ends]) - smooth[inside])
            if off.max() > _JITTER:
                corners.add(worst := ends[0] + int(off.argmax()))
                stretches += [(ends[0], worst), (worst, ends[1])]
        at = sorted(corners)
        straight = np.interp(quarters, quarters[at], smooth[at])
        return Grid(np.r_[self.times[: self.heard], straight], self.bars, self.heard)

    @property
    def lines(self) -> Vector:
        """The times of the bar lines, with the first and the last."""
        return self.times[[0, *(bar.end for bar in self.bars)]]

    def place(self, seconds: Vector) -> Vector:
        """Return times in beats."""
        return np.interp(seconds, self.times, np.arange(len(self.times)))

    def seconds(self, places: Vector) -> Vector:
        return np.interp(places, np.arange(len(self.times)), self.times)

    @functools.cached_property
    def quarters(self) -> Vector:
        """The quarter notes from the start to each of the times."""
        sizes = [float(bar.metre.quarters) for bar in self.bars for _ in range(bar.beats)]
        return np.r_[0, np.cumsum(sizes)]


def _rows(beats: Beats) -> list[_Beat]:
    metre, changes, rows = Metre.parse(beats.metre), dict(beats.changes), []
    pairs = zip(beats.times.tolist(), beats.numbers.tolist(), strict=True)
    for i, (time, number) in enumerate(pairs):
        metre = Metre.parse(changes[i]) if i in changes else metre
        rows.append(_Beat(time, number if number >= 1 else 2, metre))
    return rows


def _with_pauses_filled(rows: list[_Beat]) -> list[_Beat]:
    """Fill each pause with beats, as many as make the next real beat keep its place in the bar."""
    periods = np.diff([row.time for row in rows])
    beside = np.maximum(np.r_[0, periods[:-1]], np.r_[periods[1:], 0])
    filled = rows[:1]
    for row, gap, period in zip(rows[1:], periods.tolist(), beside.tolist(), strict=True):
        if gap > _SLOWEST or (period and gap > max(_PAUSE * period, 1.5)):
            last, period = filled[-1], float(np.clip(period, 0.2, _SLOWEST / 2))
            least = (row.number - last.number - 1) % last.metre.beats + 1
            whole_bars = max(round((gap / period - least) / last.metre.beats), 0)
            steps = least + last.metre.beats * whole_bars
            filled += [last.after(i, gap / steps) for i in range(1, steps)]
        filled.append(row)
    return filled


def _period(rows: list[_Beat]) -> float:
    return float(np.clip(np.median(np.diff([row.time for row in rows])), _QUICKEST, _SLOWEST))
