"""Beats, downbeats and metre: from audio, from notes, from a file, or as the user gives them.

A method is a `Tracker`. What the user says of tempo, downbeat and metre is applied here, so that
it means the same for every method.
"""

from dataclasses import replace
from typing import Protocol

import numpy as np

from meltk.beats.settings import BeatParams
from meltk.runtime import report
from meltk.runtime.spelling import flag
from meltk.theory.metre import Metre
from meltk.types import Beats, Vector

_DEFAULT_TEMPO = 120.0  # beats a minute, where there is nothing to go by


class Tracker(Protocol):
    """One method of beat tracking, set up for one piece. Times count from the piece's start."""

    @property
    def tolerance(self) -> float:
        """How far the tracked tempo may differ from a given one, as a fraction of it."""

    def track(self, tempo: float | None, metre: Metre | None) -> Beats | None:
        """Return the beats, or None if there are fewer than two."""

    def phase(self, tempo: float) -> float:
        """Return the first beat of the exact grid that fits best."""

    def number(self, times: Vector, metre: Metre | None) -> Beats:
        """Return these beats with their places in the bar."""


def find(tracker: Tracker, start: float, end: float, p: BeatParams) -> Beats:
    """Return the beats of a piece that lasts from `start` to `end`.

    A tempo together with a downbeat is an exact grid. A tempo alone guides the search.
    """
    if p.tempo and p.downbeat is not None:
        return numbered(_grid(p.downbeat, p.tempo, start, end), None, tracker, start, p)
    found = tracker.track(p.tempo, metre := Metre.parse(p.metre) if p.metre else None)
    steady, heard = bool(p.tempo or (found and found.steady)), bool(p.tempo or found)
    if not found or (p.tempo and abs(found.tempo / p.tempo - 1) > tracker.tolerance):
        tempo = p.tempo or _DEFAULT_TEMPO
        through = start + tracker.phase(tempo) if p.downbeat is None else p.downbeat
        found = tracker.number(_grid(through, tempo, start, end) - start, metre)
    if not steady:
        report.warn(
            "the music has no steady beat, so its bars are a guess; "
            f"set them with {flag('tempo')}, {flag('downbeat')} and {flag('metre')}"
        )
    found = replace(found, times=found.times + start, steady=steady, heard=heard)
    if p.downbeat is None:
        return found
    return with_downbeat(replace(found, times=_aligned_to(found.times, p.downbeat)), p.downbeat)


def numbered(
    times: Vector, numbers: Vector | None, tracker: Tracker, start: float, p: BeatParams
) -> Beats:
    """Return given beat times with their places in the bar.

    The options in `p` come first, then the given `numbers`, and last the tracker's estimate.
    """
    metre = Metre.parse(p.metre) if p.metre else None
    if numbers is not None:
        return rebarred(Beats(times, numbers, str(Metre(usual_length(numbers), 4))), p)
    if metre and p.downbeat is not None:
        return _in_equal_bars(Beats(times, np.ones(len(times), int), str(metre)), p.downbeat)
    found = replace(tracker.number(times - start, metre), times=times)
    return found if p.downbeat is None else _in_equal_bars(found, p.downbeat)


def rebarred(beats: Beats, p: BeatParams) -> Beats:
    """Return the same beats in the metre, and with the downbeat, that `p` asks for."""
    if p.metre and p.metre != beats.metre:
        same_bars = Metre.parse(p.metre).beats == Metre.parse(beats.metre).beats
        beats = replace(beats, metre=p.metre, changes=())
        if not same_bars:
            beats = _in_equal_bars(beats, beats.times[np.argmax(beats.numbers == 1)])
    return beats if p.downbeat is None else with_downbeat(beats, p.downbeat)


def with_downbeat(beats: Beats, time: float) -> Beats:
    """Return the beats, renumbered if need be so that the one nearest to `time` starts a bar."""
    index = round(_beat_index(beats.times, time))
    agrees = 0 <= index < len(beats.times) and beats.numbers[index] == 1
    return beats if agrees else _in_equal_bars(beats, time)


def usual_length(numbers: Vector) -> int:
    """Return the commonest number of beats in a bar."""
    lengths = np.diff(np.flatnonzero(numbers == 1))
    return min(int(np.bincount(lengths).argmax() if len(lengths) else numbers.max()), 64)


def _in_equal_bars(beats: Beats, downbeat: float) -> Beats:
    """Return the beats in equal bars, of which one begins at the downbeat."""
    since = np.arange(len(beats.times)) - round(_beat_index(beats.times, downbeat))
    return replace(beats, numbers=since % Metre.parse(beats.metre).beats + 1, changes=())


def _grid(through: float, tempo: float, start: float, end: float) -> Vector:
    period = 60 / tempo
    first = np.ceil((start - through) / period - 1e-9)
    return np.maximum(
        through + period * np.arange(first, max((end - through) / period, first + 2)), 0
    )


def _beat_index(times: Vector, time: float) -> float:
    """Return a time as a fractional beat index, extrapolated beyond the first and last beats."""
    beyond = (time - np.clip(time, times[0], times[-1])) / np.median(np.diff(times))
    return float(np.interp(time, times, np.arange(len(times))) + beyond)


def _aligned_to(times: Vector, downbeat: float) -> Vector:
    """Return beat times that include `downbeat`. If it is far from any beat, all are shifted."""
    place = _beat_index(times, downbeat)
    if abs(off := place - round(place)) > 0.15:
        periods = np.diff(times)  # a beat's period is its shorter gap, as the other may be a pause
        times = times + off * np.minimum(np.r_[periods[0], periods], np.r_[periods, periods[-1]])
    if 0 <= round(place) < len(times):
        times = np.where(np.arange(len(times)) == round(place), downbeat, times)
    return times if times[0] >= 0 else np.r_[0, times[1:]]
