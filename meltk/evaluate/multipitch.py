"""The MIREX multi-F0 measures, by mir_eval."""

from meltk.runtime import report
from meltk.types import Vector

Frames = tuple[Vector, list[Vector]]  # times, and the Hz that sound at each


def score(reference: Frames, estimate: Frames, cents: float = 50) -> dict[str, float]:
    from mir_eval import multipitch

    with report.without_warnings():  # about resampling, which is what is wanted
        scores = multipitch.evaluate(*reference, *estimate, window=cents / 100)
    named = {name.lower().replace(" ", "_"): float(value) for name, value in scores.items()}
    return {k: v for k, v in named.items() if not k.startswith("chroma") or k == "chroma_accuracy"}
