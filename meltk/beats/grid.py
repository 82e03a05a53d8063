"""Bars that cover a whole piece from time 0, for files that count in beats."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from meltk.beats.metre import Metre
from meltk.types import Beats, Vector

_QUICKEST, _SLOWEST = 0.06, 8.0  # seconds in a beat that sequencers still take


@dataclass(frozen=True)
class Grid:
    times: Vector  # of each beat from time 0, and of the end of the last bar
    bars: list[int]  # the beats in each
    metre: Metre

    @classmethod
    def of(cls, beats: Beats, end: float) -> "Grid":
        """Return the beats, with as many before and after them as make whole bars up to `end`."""
        metre, times, numbers = Metre.parse(beats.metre), beats.times, beats.numbers
        count = metre.beats
        while True:
            while len(times) < 2 or 1 not in numbers:
                times = np.append(times, times[-1] + max(np.diff(beats.times)[-1], _QUICKEST))
                numbers = np.append(numbers, numbers[-1] % count + 1)
            period, first = float(np.median(np.diff(times[:5]))), numbers == 1
            ahead = int(first.argmax())
            lacking = -ahead % count
            added = lacking + count * max(round((times[0] / period - lacking) / count), 0)
            added = added or count * (times[0] > 0)
            if not added or times[0] / added >= _QUICKEST:
                break
            times, numbers = times[1:], numbers[1:]  # no room before it, so it moves
        marks = [(i - added - ahead) % count == 0 for i in range(added + ahead)] + [*first[ahead:]]
        edges = [*np.linspace(0, times[0], added + 1)]
        starts = [marks[i] or i == 0 for i in range(added + 1)]
        for (before, time), mark in zip(pairwise(times), marks[added + 1 :], strict=True):
            gap = time - before
            filled = count * max(round(gap / period / count), 1) if gap > _SLOWEST else 0
            edges += [*np.linspace(before, time, filled + 2)[1:]]
            starts += [*(starts[-count:] * filled)[:filled], mark] if filled else [mark]
        period = float(np.median(np.diff(times[-5:])))
        since = starts[::-1].index(True)
        while edges[-1] < end + period or not starts[-1]:
            since += 1
            edges.append(edges[-1] + min(period, _SLOWEST))
            starts.append(since >= count)
            since *= not starts[-1]
        return cls(np.array(edges), np.diff(np.flatnonzero(starts)).tolist(), metre)

    def place(self, seconds: Vector) -> Vector:
        """Return times in beats."""
        return np.interp(seconds, self.times, np.arange(len(self.times)))
