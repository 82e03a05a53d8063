"""Scoring a part of a recording, as `--start` and `--end` make, against a whole one's reference.

A bundle knows its own stretch, so both sides are cut to it. A table does not, so there a user is
told if the estimate seems to be of a part.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from meltk.bundle import Bundle
from meltk.runtime import report
from meltk.types import Chords, Matrix, Melody, Notes, Vector

_SLACK = 0.5  # seconds by which labels may pass the ends of their audio
_LEAST_SHARE = 0.5  # of the reference's time, that the events of a whole estimate span


class Stretch(NamedTuple):
    start: float = 0.0
    end: float = np.inf

    @classmethod
    def shared(cls, sides: Iterable[object], times: Vector) -> "Stretch":
        """Return what the bundles among the sides cover, if some of these times lie outside it."""
        bundles = [side for side in sides if isinstance(side, Bundle)]
        start = max((bundle.start for bundle in bundles), default=0)
        end = min((bundle.end for bundle in bundles), default=np.inf)
        if ((times > start - _SLACK) & (times < end + _SLACK)).all():
            return cls()
        report.warn(f"scoring only {start:g} to {end:.1f} s, which is all that the bundle holds")
        return cls(start, end)

    def holds(self, times: Vector) -> Vector:
        return (times >= self.start) & (times < self.end)

    def of_melody(self, melody: Melody) -> Melody:
        if self == Stretch():
            return melody
        if not (rows := self.holds(melody.times)).any():
            return Melody(np.array([self.start]), np.zeros(1), np.zeros(1, bool), np.zeros(1))
        columns: Any = {k: v[rows] for k, v in vars(melody).items() if isinstance(v, np.ndarray)}
        return replace(melody, **columns)

    def of_notes(self, notes: Notes) -> Notes:
        return notes[self.holds(notes.onsets)]

    def of_chords(self, chords: Chords) -> Chords:
        return Chords.of((max(a, self.start), min(b, self.end), c) for a, b, c in chords.rows())

    def of_spans(self, spans: Matrix) -> Matrix:
        """Return them cut, in seconds from the stretch's start."""
        return spans.clip(self.start, self.end) - self.start


def say_if_frames_lack(reference: Vector, first: float, last: float) -> None:
    """reference: the times at which it sounds. first, last: those of the estimate's rows."""
    if ((reference < first - _SLACK) | (reference > last + _SLACK)).any():
        _say(first, last)


def say_if_events_lack(reference: Vector, estimate: Vector) -> None:
    if len(reference) and len(estimate) and np.ptp(estimate) < _LEAST_SHARE * np.ptp(reference) - 2:
        _say(estimate.min(), estimate.max())


def _say(first: float, last: float) -> None:
    report.warn(
        f"the estimate covers only {first:.1f} to {last:.1f} s, and the rest of the reference "
        "counts as missed; to score an excerpt alone, give its bundle"
    )
