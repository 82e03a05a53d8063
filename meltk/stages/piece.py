"""A bundle's layers as the piece that notation sets."""

import numpy as np

from meltk import corrections
from meltk.bundle import Bundle
from meltk.notation import counting
from meltk.notation.symbols import Harmony
from meltk.notation.timed import Piece
from meltk.types import Notes


def piece_in(bundle: Bundle, notes: Notes | None = None) -> Piece:
    """Return what a bundle with beats holds. notes: in place of its own."""
    notes, beats = bundle.notes if notes is None else notes, bundle.beats
    assert notes is not None
    assert beats is not None
    notes, done, harmony = notes.top_line(), corrections.recorded(bundle), None
    typed = corrections.typed_chords(done)
    if bundle.chords is not None:
        harmony = Harmony(bundle.chords, typed, bundle.is_given("chords"))
    stretches = [c.result["melody"] for c in done if "melody" in c.result]
    exact = [(s["start"], s["start"] + len(s["hz"]) * s["hop"]) for s in stretches]
    target = bundle.last("f0cands").get("parameters", {}).get("target")
    return Piece(
        notes,
        counting.readable(beats, notes, bundle.chords) if has_tracked_beats(bundle) else beats,
        harmony,
        bundle.layer("key") or (),
        bundle.title,
        bundle.composer,
        bundle.words,
        bundle.sections,
        bundle.is_given("sections") or corrections.affect(bundle, "sections"),
        np.array(exact, float).reshape(-1, 2),
        bundle.has("words") or target == "voice",
    )


def has_tracked_beats(bundle: Bundle) -> bool:
    """Tell whether nobody has given or corrected the beats, their tempo or their bars."""
    given = bundle.last("beats").get("parameters", {})
    is_guided = any(given.get(name) is not None for name in ("tempo", "metre", "downbeat"))
    return not (is_guided or bundle.is_given("beats") or corrections.affect(bundle, "beats"))
