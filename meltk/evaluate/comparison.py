"""Two systems on the same clips: the mean difference, and how sure it is."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from meltk.errors import MeltkError
from meltk.types import Vector

Clips = Mapping[str, Mapping[str, float]]  # each clip's measures
_RESAMPLES = 10_000
# The measure by which a task's clips are ranked: the first of these that it has.
_HEADLINES = "overall_accuracy", "onset_pitch_f_measure", "f_measure", "majmin", "accuracy", "sdr"


class Difference(NamedTuple):
    """Of one measure, on the clips that both systems have."""

    estimate: float  # the first system's mean
    against: float  # the second's
    difference: float
    interval: tuple[float, float] | None  # 95 %; a single clip has none

    def in_words(self, scale: float, digits: int = 1) -> str:
        """Return the difference with its interval, such as +1.2 [-0.3, +2.9]."""
        mean, *ends = (
            f"{round(scale * value, digits) + 0:+.{digits}f}"
            for value in (self.difference, *(self.interval or ()))
        )
        return f"{mean} [{', '.join(ends)}]" if ends else mean


class Comparison(NamedTuple):
    measures: dict[str, Difference]
    ranked_by: str
    clips: dict[str, tuple[float, float]]  # that measure for both systems, most different first


def compare(estimate: Clips, against: Clips) -> Comparison:
    if not (names := [name for name in estimate if name in against]):
        raise MeltkError("the two estimates have no clip in common, so they cannot be compared")
    rows = [side[name] for side in (estimate, against) for name in names]
    shared = [measure for measure in rows[0] if all(measure in row for row in rows)]
    measures = {m: _difference(*np.reshape([row[m] for row in rows], (2, -1))) for m in shared}
    first = next((measure for measure in _HEADLINES if measure in shared), shared[0])
    pairs = [(name, (estimate[name][first], against[name][first])) for name in names]
    return Comparison(measures, first, dict(sorted(pairs, key=lambda p: -abs(p[1][0] - p[1][1]))))


def _difference(first: Vector, second: Vector) -> Difference:
    """The interval is a percentile bootstrap over clips. It is seeded, so it never varies."""
    gaps, interval = first - second, None
    if len(gaps) > 1:
        rng, size = np.random.default_rng(0), (_RESAMPLES // 20, len(gaps))
        means = [gaps[rng.integers(len(gaps), size=size)].mean(axis=1) for _ in range(20)]
        low, high = np.percentile(means, [2.5, 97.5]).tolist()
        interval = low, high
    return Difference(float(first.mean()), float(second.mean()), float(gaps.mean()), interval)
