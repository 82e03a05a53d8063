"""Whether the beats are divided in three, by where the onsets between them fall."""

import numpy as np

from meltk.dsp.level import local_level
from meltk.models.rhythm import features
from meltk.models.rhythm.features import HOP
from meltk.types import RATE, Vector

_BEATS = 48  # from the middle of the piece that are looked at


def in_three(audio: Vector, frames: Vector) -> float:
    """Return by how many standard deviations both thirds of a beat outdo its halves and quarters.

    A shuffle has only the second third, and so counts as simple time.
    """
    frames = frames[max(len(frames) - _BEATS, 0) // 2 :][:_BEATS]
    first, count = int(frames[0]), int(frames[-1] - frames[0]) + 1
    part = audio[round(first * HOP * RATE) :][: round(count * HOP * RATE)]
    if count < 2 or not len(part):
        return 0.0
    rises = np.sqrt(
        features.onsets(part, local_level(part, count, HOP))[:, :, features.RISE].sum(axis=1)
    )

    def at(phase: float) -> float:
        return float(
            np.interp(frames[:-1] - first + phase * np.diff(frames), np.arange(count), rises).mean()
        )

    margin = min(at(1 / 3) - max(at(1 / 4), at(1 / 2)), at(2 / 3) - max(at(1 / 2), at(3 / 4)))
    return margin / (float(rises.std()) or 1)
