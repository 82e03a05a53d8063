"""How often the true pitch is among the best candidates (Rao and Rao, Table III)."""

import numpy as np

from meltk.track.peaks import strongest
from meltk.types import Candidates, Melody, semitones


def score(
    reference: Melody, found: Candidates, start: float, hop: float, cents: float = 50
) -> dict[str, float]:
    _, hz, _ = strongest(found, 10)
    frames = np.round((reference.times[reference.voiced] - start) / hop).astype(int)
    offered = semitones(np.maximum(hz[frames.clip(0, len(hz) - 1)], 1))
    near = np.abs(offered - semitones(reference.pitch[reference.voiced])[:, None]) < cents / 100
    near &= ((frames >= 0) & (frames <= len(hz)))[:, None]
    total = max(len(frames), 1)
    return {f"top{k}_presence": float(near[:, :k].any(axis=1).sum() / total) for k in (1, 5, 10)}
