"""Tempo marks: one for each stretch in which the tempo stays about the same."""

from fractions import Fraction

import numpy as np

from meltk.dsp import decode
from meltk.notation.grid import Bar, Grid
from meltk.notation.score import Tempo

_LEEWAY = 0.03  # a change of log tempo this small is taken as unintended
_CHANGE = 0.9  # the cost of a new mark, in beats x log tempo beyond the leeway
_SLIGHT = 0.07  # A smaller change gets no mark, however long it lasts.
_FEWEST_BARS = 4  # after the last mark


def marks(grid: Grid, bars: list[Bar]) -> dict[int, Tempo]:
    """Return the marks, by the index of their bar."""
    edges = np.array([bars[0].first, *(bar.end for bar in bars)])
    seconds, quarters = np.diff(grid.times[edges]), np.diff(grid.quarters[edges])
    tempi = np.log(quarters / seconds)
    levels = np.arange(tempi.min(), tempi.max() + 0.01, 0.01)
    misfit = (np.abs(tempi[:, None] - levels) - _LEEWAY).clip(0) * np.diff(edges)[:, None]
    path = decode.steady_path(-misfit, _CHANGE)
    firsts = np.flatnonzero(np.diff(path, prepend=-1)).tolist()
    found: dict[int, Tempo] = {}
    for first, last in zip(firsts, [*firsts[1:], len(bars)], strict=True):
        own = tempi[first:last]
        usual = first + np.flatnonzero(np.abs(own - np.sort(own)[len(own) // 2]) < 2 * _LEEWAY)
        beat = _counted(bars[usual[0]])
        per_minute = 60 * quarters[usual].sum() / seconds[usual].sum() / beat
        mark, before = Tempo(beat, max(round(per_minute), 1)), [*found.values()][-1:]
        is_slight = before and abs(np.log(float(mark.quarters / before[0].quarters))) < _SLIGHT
        is_ending = last == len(bars) and last - first < _FEWEST_BARS  # a ritardando
        if not before or not (is_slight or is_ending):
            found[first] = mark
    return found


def _counted(bar: Bar) -> Fraction:
    return Fraction(3, 2) if bar.metre.quarters == Fraction(3, 2) else Fraction(1)
