"""The options of scoring, and the tasks that take each."""

from meltk.runtime.params import Params, option


class Scoring(Params):
    cents: float = option(50.0, "How far a pitch may be off.", (1, 600), "cents")
    errors: bool = option(False, "For a melody, add the share of the frames in each kind of error.")
    tolerance: float = option(0.05, "How far a note's onset may be off.", (0.001, 1), "s")
    keys: bool = option(False, "Compare notes by whole MIDI note numbers, and not exact pitches.")


OPTIONS_OF_TASK = {
    "melody": ("cents", "errors"),
    "notes": ("cents", "tolerance", "keys"),
    "candidates": ("cents",),
    "multipitch": ("cents",),
}
