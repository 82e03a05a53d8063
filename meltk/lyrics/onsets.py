"""From about where each syllable lies to the onset of its note, and on to its end."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from meltk.types import Candidates, Melody, Notes, Vector, covered

STEP = 0.01  # seconds between frames
SHORTEST = 0.07  # seconds from one syllable to the next, where there is room
_FAINT = -1.5  # the least log-odds of voicing at which words may be heard
NO_ONSET = -1.6  # the log-odds of a time at which the onset curve has no peak
_SURE = 1.5  # the most log-odds that an onset counts for
_CROWDED = 8.0  # the cost of a shorter syllable
_BREATH = 0.12  # seconds unvoiced that end a syllable
_SPOKEN = 0.25  # seconds that one with no pitch lasts at most


class Singing(NamedTuple):
    """A line's frames, every 10 ms."""

    times: Vector
    voiced: Vector
    audible: Vector  # whether a voice may sound, even without a sure pitch
    onsets: Vector  # log-odds that a note begins

    @classmethod
    def of(cls, melody: Melody, found: Candidates) -> "Singing":
        assert found.onsets is not None
        assert found.voicing is not None
        times = np.arange(melody.times[0], melody.times[-1] + STEP / 2, STEP)
        at = np.round((times - times[0]) / melody.hop).astype(int).clip(0, len(melody.times) - 1)
        audible = melody.voiced | (found.voicing > _FAINT)
        return cls(times, melody.voiced[at], audible[at], found.onsets[at])

    @classmethod
    def of_notes(cls, notes: Notes, start: float, end: float) -> "Singing":
        times = np.arange(start, end + 2 * STEP, STEP)
        odds = np.full(len(times), -10.0)
        odds[np.searchsorted(times[:-1], notes.onsets - STEP / 2)] = 2 * _SURE
        voiced = covered(notes.to_arrays()[0] - 1e-6, times)
        return cls(times, voiced, voiced, odds)

    def peaks(self) -> tuple[Vector, Vector]:
        """Return the times at which a note may begin, and their log-odds."""
        padded = np.pad(self.onsets, 2, constant_values=-np.inf)
        highest = np.lib.stride_tricks.sliding_window_view(padded, 5).max(axis=1)
        at = np.flatnonzero((self.onsets >= highest) & (self.onsets > NO_ONSET))
        return self.times[at], np.minimum(self.onsets[at], _SURE + 0.1 * self.onsets[at])


class Guess(NamedTuple):
    """Where a syllable begins, in seconds."""

    likely: float
    early: float  # the cost of each second before that
    late: float  # and after
    earliest: float
    latest: float


def starts(guesses: Sequence[Guess], peaks: tuple[Vector, Vector]) -> tuple[Vector, Vector]:
    """Return the rising times that best fit the guesses and the onsets; and their log-odds."""
    times, odds = peaks
    steps, totals, before = [], np.zeros(1), np.array([-np.inf])
    for g in guesses:
        near = slice(*np.searchsorted(times, [g.earliest, g.latest]))
        own = np.clip(g.likely + np.array([0, -SHORTEST, SHORTEST]), g.earliest, g.latest)
        at, strength = np.r_[times[near], own], np.r_[odds[near], np.full(len(own), NO_ONSET)]
        gaps = at[:, None] - before
        arriving = totals - _CROWDED * ((gaps < SHORTEST - 1e-6) + 10 * (gaps < 1e-6))
        misfit = np.maximum(g.early * (g.likely - at), g.late * (at - g.likely))
        steps.append((at, strength, arriving.argmax(axis=1)))
        totals, before = arriving.max(axis=1) + strength - misfit, at
    found, choice = [], int(totals.argmax())
    for at, strength, origins in reversed(steps):
        found.append((at[choice], strength[choice]))
        choice = origins[choice]
    chosen, strengths = np.array(found[::-1], float).reshape(-1, 2).T
    return np.maximum.accumulate(chosen), strengths


def ends(begun: Vector, least: Vector, singing: Singing) -> Vector:
    """Return where the voice next takes a breath, or the next syllable begins.

    least: for each, a time that it reaches if the next leaves room.
    """
    sounding = singing.times[singing.voiced]
    stops = sounding[np.diff(sounding, append=np.inf) > _BREATH] + STEP
    from_time = np.maximum(begun + SHORTEST, least)
    resumes = np.r_[sounding, np.inf][np.searchsorted(sounding, from_time - SHORTEST)]
    stop = np.r_[stops, np.inf][np.searchsorted(stops, from_time - SHORTEST / 2)]
    spoken = np.maximum(begun + _SPOKEN, from_time)
    until = np.where((resumes < from_time + _BREATH) & np.isfinite(stop), stop, spoken)
    return np.minimum(until, np.r_[begun[1:], np.inf])
