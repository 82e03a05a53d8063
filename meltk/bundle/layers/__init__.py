"""The table of layers. Dropping, making what is missing, checking, correcting and describing a
bundle all follow from it. A new layer is one file and one row here.
"""

from meltk.bundle.layers import (
    beats,
    candidates,
    chords,
    melody,
    notes,
    sections,
    sheet,
    sound,
    words,
)
from meltk.bundle.layers.layer import Layer

# Each comes after those that it is made from.
LAYERS: dict[str, Layer] = {
    "audio": sound.AUDIO,
    "segments": sound.SEGMENTS,
    "candidates": candidates.LAYER,
    "guide": melody.GUIDE,
    "melody": melody.LAYER,
    "beats": beats.LAYER,
    "chords": chords.LAYER,
    "words": words.LAYER,
    "notes": notes.LAYER,
    "sections": sections.LAYER,
    "key": sheet.KEY,
    "score": sheet.SCORE,
    "corrections": sheet.CORRECTIONS,
}
