"""A separated song in another key and at another speed: its bundle, and its stems."""

from dataclasses import replace
from typing import Any

import numpy as np

from meltk import corrections
from meltk.bundle import Bundle
from meltk.bundle.layers import LAYERS
from meltk.corrections import Correction, Edit, Patch
from meltk.io.audio import Recording
from meltk.theory import chord, pitch
from meltk.types import RATE, Move

_QUICK_INTERVAL = 0.05  # seconds, for the bundle's audio, which is only analysed


def move_of(bundle: Bundle, semitones: int, speed: float) -> Move:
    """Return the move, spelt so that the given key or else the chords stay easy to read."""
    if semitones % 12 == 0:
        return Move(semitones, speed)
    if keys := bundle.layer("key"):
        return Move(semitones, speed, keys[0][1].transposed(semitones).sharps - keys[0][1].sharps)
    labels = bundle.chords.labels if bundle.chords else ()
    tones = [tone for named in map(chord.parse, labels) if named for tone in named.tones]
    off_centre = float(np.mean(tones or [2])) - 2  # The white keys lie around D.
    ways = [fifths for fifths in range(-11, 12) if pitch.pitch_class(fifths) == semitones % 12]
    return Move(semitones, speed, min(ways, key=lambda fifths: abs(off_centre + fifths)))


def moved_bundle(bundle: Bundle, move: Move) -> Bundle:
    """Return the bundle with its audio, its layers and its corrections moved."""
    from meltk.dsp import stretch

    parts = (stretch.moved(x[:, None], RATE, move, _QUICK_INTERVAL) for x in bundle.layer("audio"))
    made = [_moved_correction(correction, move) for correction in corrections.recorded(bundle)]
    after = replace(bundle, meta={**bundle.meta, "start": move.times(bundle.start)})
    for name, layer in LAYERS.items():
        if bundle.has(name):
            after = after.with_layer(name, layer.moved and layer.moved(bundle.layer(name), move))
    after = after.with_layer("audio", [part[:, 0] for part in parts])
    return corrections.with_recorded(after, made) if bundle.has("corrections") else after


def moved_stem(stem: Recording, move: Move) -> Recording:
    from meltk.dsp import stretch

    samples = stretch.moved(stem.samples, stem.rate, move)
    return Recording(samples, stem.rate, stem.tags.without_key_and_tempo())


def _moved_correction(correction: Correction, move: Move) -> Correction:
    result, replaced = (_moved_patch(patch, move) for patch in correction[1:])
    return Correction(_moved_edit(correction.edit, move), result, replaced)


def _moved_patch(patch: Patch, move: Move) -> Patch:
    new = {"dismissed": move.times(patch["dismissed"])} if "dismissed" in patch else {}
    for layer in LAYERS.values():
        if layer.moved_field and layer.corrected_as in patch:
            new[layer.corrected_as] = layer.moved_field(patch[layer.corrected_as], move)
    return new


def _moved_edit(edit: Edit, move: Move) -> Edit:
    """The result is what counts. The gesture only tells the editor where it was made."""
    times = {name: edit.get(name) for name in ("start", "end", "time", "to")}
    new: dict[str, Any] = {k: move.times(v) for k, v in times.items() if isinstance(v, int | float)}
    return {**edit, **new}
