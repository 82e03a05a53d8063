"""Vocal segments, scored every 10 ms."""

import numpy as np

from meltk.evaluate.melody import retrieval
from meltk.types import Matrix, covered


def score(reference: Matrix, estimate: Matrix, duration: float = 0.0) -> dict[str, float]:
    """Compare up to `duration`, or to the end of the last segment if that is later."""
    end = max(duration, reference.max(initial=0.01), estimate.max(initial=0))
    times = np.arange(0.0025, end, 0.01)
    truth, claimed = covered(reference, times), covered(estimate, times)
    scores = {"accuracy": float((truth == claimed).mean())}
    for kind, a, b in (("vocal", truth, claimed), ("nonvocal", ~truth, ~claimed)):
        scores |= {f"{kind}_{k}": v for k, v in retrieval((a & b).sum(), b.sum(), a.sum()).items()}
    return scores
