"""From a score's quarter notes to seconds, and from its bars to beats."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from meltk.io import limits
from meltk.theory.metre import METRE, Metre
from meltk.types import Beats, Vector

USUAL_QUARTER = 0.5  # seconds, where a file gives no tempo
COMMON_TIME = Metre(4, 4)
CLOSE = 1e-3  # quarter notes between two places that are the same


class Bar(NamedTuple):
    start: float  # quarter notes
    length: float
    metre: Metre | None  # None for one that cannot be written


class Clock:
    def __init__(self, changes: Mapping[float, float]) -> None:
        """changes: the seconds in a quarter note, by the place from which they hold."""
        self.places, self.rates = np.array(sorted({0: USUAL_QUARTER, **changes}.items())).T
        self.times = np.r_[0, np.cumsum(np.diff(self.places) * self.rates[:-1])]

    def seconds(self, quarters: Vector) -> Vector:
        i = (np.searchsorted(self.places, quarters, side="right") - 1).clip(0)
        return np.round(self.times[i] + (quarters - self.places[i]) * self.rates[i], 9)


def metre_of(count: int, unit: int) -> Metre | None:
    return Metre(count, unit) if METRE.fullmatch(f"{count}/{unit}") else None


def length_of(metre: Metre) -> float:
    return 4 * metre.count / metre.unit


def beats_of(bars: Sequence[Bar], clock: Clock, name: str) -> Beats | None:
    metres = [_fitting(bar) for bar in bars]
    limits.check(name, "beats", sum(metre.beats for metre in metres))
    places, numbers, changes = list[float](), list[int](), list[tuple[int, str]]()
    usual = latest = Counter(metres).most_common(1)[0][0]
    for bar, metre in zip(bars, metres, strict=True):
        if metre != latest:
            changes.append((len(places), str(latest := metre)))
        places += [bar.start + i * bar.length / metre.beats for i in range(metre.beats)]
        numbers += range(1, metre.beats + 1)
    times = clock.seconds(np.array([*places, bars[-1].start + bars[-1].length]))
    if (np.diff(times) < 1e-4).any():
        return None
    return Beats(times, np.array([*numbers, 1]), str(usual), changes=tuple(changes))


def _fitting(bar: Bar) -> Metre:
    """Return the time signature of a bar's real length, in its own unit or a finer one."""
    for unit in (1, 2, 4, 8, 16, 32):
        count = round(bar.length * unit / 4)
        exact = abs(4 * count / unit - bar.length) < CLOSE
        if unit >= (bar.metre or COMMON_TIME).unit and exact and (found := metre_of(count, unit)):
            return found
    return Metre(min(max(round(bar.length), 1), 64), 4)
