"""Chords, scored by mir_eval: the share of the reference's time in which they agree."""

from meltk.errors import MeltkError
from meltk.runtime import report
from meltk.theory import chord
from meltk.types import Chords

MEASURES = ("root", "majmin", "sevenths", "triads", "tetrads", "mirex", "seg", "majmin_inv")


def score(reference: Chords, estimate: Chords) -> dict[str, float]:
    import mir_eval

    if not len(reference):
        raise MeltkError("the reference has no chords, so nothing can be scored against it")
    start, end = reference.starts[0], reference.ends[-1]
    with report.without_warnings():  # about references with no chord that a measure compares
        found = mir_eval.chord.evaluate(
            *_gaps_filled(reference, start, end).to_arrays(),
            *_gaps_filled(estimate, start, end).to_arrays(),
        )
    return {name: float(found[name]) for name in MEASURES}


def _gaps_filled(chords: Chords, start: float, end: float) -> Chords:
    """Return the chords with "no chord" in the gaps, through which mir_eval would hold a chord."""
    rows = [(max(a, start), min(b, end), label) for a, b, label in chords.rows()]
    starts, ends = chords.starts.clip(start, end), chords.ends.clip(start, end)
    gaps = zip([start, *ends], [*starts, end], strict=True)
    return Chords.of([*rows, *((a, b, chord.NO_CHORD) for a, b in gaps)])
