"""Scores on a validation set that `experiments.datasets` has laid out: files/ and references/."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

Measure = Callable[[Path, Path], Mapping[str, float]]  # of a clip and its reference


def mean_scores(folder: Path, measure: Measure) -> dict[str, float]:
    """Return each measure's mean over the set's clips, in percent."""
    found = defaultdict(list)
    for clip in sorted((folder / "files").iterdir()):
        for name, value in measure(clip, folder / "references" / f"{clip.stem}.txt").items():
            found[name].append(value)
    return {name: round(100 * float(np.mean(values)), 1) for name, values in found.items()}
