"""Beats, downbeats and metre: from audio, from notes, from a file, or as the user gives them."""

from dataclasses import dataclass

import numpy as np

from meltk.beats import bars, pulse
from meltk.beats.metre import Metre
from meltk.runtime import report
from meltk.runtime.params import Params, option
from meltk.runtime.spelling import flag
from meltk.types import Beats, Notes, Vector

_USUAL = 120.0  # beats a minute, where there is nothing to go by


@dataclass(frozen=True)
class Beating(Params):
    tempo: float = option(None, "Beats a minute.", (10, 500), "bpm", unset="found")
    downbeat: float = option(
        None, "The time of any bar's first beat.", (0, 1e7), "s", unset="found"
    )
    metre: str = option(None, "Such as 3, 3/4 or 6/8.", kind=str, unset="found, as 3/4 or 4/4")

    def __post_init__(self) -> None:
        if self.metre is not None:
            object.__setattr__(self, "metre", str(Metre.parse(self.metre)))
        super().__post_init__()


def find(music: Vector | Notes, start: float, end: float, p: Beating) -> Beats:
    """Return the beats between two times, of audio that begins at `start` or of notes alone.

    A tempo together with a downbeat is an exact grid. A tempo alone guides the search.
    """
    if p.tempo and p.downbeat is not None:
        times = _grid(p.downbeat, p.tempo, start, end)
        return numbered(times, None, music, start, p)
    onsets = pulse.onsets_of(music, end - start)
    tracked, steady = pulse.track(onsets, p.tempo)
    times = start + tracked
    if len(times) < 2 or (p.tempo and abs(np.median(np.diff(times)) * p.tempo / 60 - 1) > 0.04):
        tempo = p.tempo or _USUAL
        through = start + pulse.best_phase(onsets, tempo) if p.downbeat is None else p.downbeat
        times = _grid(through, tempo, start, end)
    if not steady and not p.tempo:
        report.note(
            "the music has no steady beat, so its bars are a guess; "
            f"set them with {flag('tempo')}, {flag('downbeat')} and {flag('metre')}"
        )
    if p.downbeat is not None:
        times = _through(times, p.downbeat)
    return numbered(times, None, music, start, p, steady or bool(p.tempo))


def numbered(
    times: Vector,
    numbers: Vector | None,
    music: Vector | Notes,
    start: float,
    p: Beating,
    steady: bool = True,
) -> Beats:
    """Return the beats with their places in the bar: as `p` says, as given, or else as heard."""
    metre = Metre.parse(p.metre) if p.metre else None
    if numbers is not None:
        lengths = np.diff(np.flatnonzero(numbers == 1))
        usual = int(np.bincount(lengths).argmax() if len(lengths) else numbers.max())
        metre = metre or Metre(min(usual, 24), 4)
        if metre.beats == usual and p.downbeat is None:
            return Beats(times, numbers, str(metre), steady)
    first = None if numbers is None else int(np.argmax(numbers == 1))
    if p.downbeat is not None:
        first = round(float(_place(times, p.downbeat)))
    if metre is None or first is None:
        accents = bars.accents(music, times - start)
        metre = metre or Metre(bars.beats_in_a_bar(accents), 4)
        if first is None:
            return Beats(times, bars.places(accents, metre.beats), str(metre), steady)
    return Beats(times, (np.arange(len(times)) - first) % metre.beats + 1, str(metre), steady)


def _grid(through: float, tempo: float, start: float, end: float) -> Vector:
    period = 60 / tempo
    first = np.ceil((start - through) / period - 1e-9)
    return np.maximum(
        through + period * np.arange(first, max((end - through) / period, first + 2)), 0
    )


def _place(times: Vector, time: float) -> float:
    """Return a time in beats, also outside those that there are."""
    beyond = (time - np.clip(time, times[0], times[-1])) / np.median(np.diff(times))
    return np.interp(time, times, np.arange(len(times))) + beyond


def _through(times: Vector, downbeat: float) -> Vector:
    """Return beats of which one is at the downbeat. If it lies between two, all are moved."""
    place = _place(times, downbeat)
    if abs(off := place - round(place)) > 0.15:
        times = times + off * np.gradient(times)
    if 0 <= round(place) < len(times):
        times[round(place)] = downbeat
    return times if times[0] >= 0 else np.r_[max(times[0], 0), times[1:]]
