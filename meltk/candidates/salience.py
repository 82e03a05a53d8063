"""Candidates from a map of salience that another program has saved."""

from pathlib import Path

import numpy as np

from meltk.candidates.frames import Frames
from meltk.errors import MeltkError
from meltk.runtime import params, report
from meltk.types import RATE, Candidates, Matrix, Vector, hertz, semitones

_STEP = 0.2  # semitones, for a map whose frequencies are not evenly spaced in cents
_FLOOR = 1e-4  # of the full level
_SLOPE = 4.0  # log-odds of voicing, for each factor of e over the threshold
_SLACK = 0.5  # seconds by which a map may fall short of its audio


class Salience(Frames):
    threshold: float = params.option(
        None,
        "The level of salience from which a frame is voiced.",
        (0.001, 1),
        unset="0.5 for CREPE's, else 0.3",
    )


def candidates(path: Path, audio: Vector, start: float, p: Salience) -> Candidates:
    """start: the audio's first second in its file, in which the map's times count."""
    from meltk.io import salience

    given, times = salience.read(path), start + p.times(audio)
    if given.times[0] > times[0] + _SLACK or given.times[-1] < times[-1] - _SLACK:
        report.warn(
            f"{path} covers {given.times[0]:.1f} to {given.times[-1]:.1f} s, and the audio "
            f"{start:.1f} to {start + len(audio) / RATE:.1f} s; the rest is unvoiced"
        )
    pitches = grid = semitones(given.frequencies.astype(float))
    if np.ptp(np.diff(pitches)) > 0.01:
        grid = np.arange(pitches[0], pitches[-1], _STEP)
    grid = grid[(hertz(grid) >= p.fmin) & (hertz(grid) <= p.fmax)]
    if len(grid) < 2:
        raise MeltkError(f"{path} has no salience from {p.fmin:g} to {p.fmax:g} Hz")
    # A map that passes 1 has a scale of its own, on which its strong frames are the full level.
    peaks = given.salience.max(axis=1)
    full = np.percentile(peaks[peaks > 0], 95) if peaks.max() > 1.001 else 1
    levels = _resampled(_resampled(given.salience, given.times, times).T, pitches, grid).T / full
    scores = np.log(np.ascontiguousarray(levels, np.float32) + _FLOOR)
    voicing = _SLOPE * (scores.max(axis=1) - np.log(p.threshold or given.threshold))
    return Candidates(scores, hertz(grid), voicing=voicing)


def _resampled(rows: Matrix, old: Vector, new: Vector) -> Matrix:
    """Interpolate between the rows. More than a step beyond them, there is nothing."""
    place = np.interp(new, old, np.arange(len(old)))
    below = np.minimum(place.astype(int), len(old) - 2)
    share = (place - below).astype(np.float32)[:, None]
    inside = (new >= 2 * old[0] - old[1]) & (new <= 2 * old[-1] - old[-2])
    return ((1 - share) * rows[below] + share * rows[below + 1]) * inside[:, None]
