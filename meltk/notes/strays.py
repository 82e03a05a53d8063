"""Stray notes: a moment of another sound, or of the wrong octave, within a line."""

import numpy as np

from meltk.types import Notes

_LEAP = 9  # semitones from the notes on both sides
_BRIEF = 0.16  # seconds
_FIGURE = 4.0  # seconds within which a second such leap shows that both are meant


def without_strays(notes: Notes) -> Notes:
    """Drop each brief note that leaps far from both its neighbours, unless the line often does."""
    if len(notes) < 3:
        return notes
    steps = np.diff(notes.keys.astype(int))
    is_apart = (np.minimum(abs(steps[:-1]), abs(steps[1:])) >= _LEAP) & (steps[:-1] * steps[1:] < 0)
    leaps = np.flatnonzero(is_apart) + 1
    gaps = np.diff(notes.onsets[leaps], prepend=-np.inf, append=np.inf)
    is_lone = np.minimum(gaps[:-1], gaps[1:]) > _FIGURE
    strays = leaps[is_lone & ((notes.offsets - notes.onsets)[leaps] < _BRIEF)]
    return notes[np.delete(np.arange(len(notes)), strays)]
