"""Build the chord network's pool: python -m experiments.training.harmony.stems DATA POOL.npz.

It is laid out as the rhythm network's pools are. A chord's label counts roots, then qualities, and
then the bass's semitones above the root.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import mir_eval
import numpy as np

from experiments.training import clips, render
from experiments.training.clips import UNSURE, Clip
from experiments.training.harmony.performances import Performances
from experiments.training.rhythm.performances import SECONDS
from experiments.training.rhythm.stems import labelled
from meltk.models.harmony import QUALITIES

PER_ROOT = 12 * len(QUALITIES)
_NEAREST = {"9": "7", "13": "7", "7(b9)": "7", "maj9": "maj7", "min9": "min7", "aug(b7)": "aug"}


def column(label: str) -> float:
    if label in ("N", "X"):
        return 12 * PER_ROOT if label == "N" else UNSURE
    quality = label.split("/")[0].partition(":")[2] or "maj"
    if (quality := _NEAREST.get(quality, quality)) not in QUALITIES:
        return UNSURE
    root, _, bass = mir_eval.chord.encode(label)
    return float(root * PER_ROOT + 12 * QUALITIES.index(quality) + bass)


def rendered(data: Path, share: float) -> Iterator[Clip]:
    performances = Performances(data / "arrangements" / "train", np.random.default_rng(0))
    fonts = render.soundfonts()
    for font in (0, 1, 2, 3, 0, 1, 4, 2, 0, 1, 3, 0):
        pieces = [performances.draw() for _ in range(max(round(150 * share), 1))]
        bands, drums = (
            render.render(
                [[part for part in piece.band if part.drums == are_drums] for piece in pieces],
                fonts[font],
                SECONDS,
            )
            for are_drums in (False, True)
        )
        for piece, band, kit in zip(pieces, bands, drums, strict=True):
            clip = labelled(band, piece.beats, piece.numbers, piece.compound) | {"drums": kit}
            for start, end, label in piece.chords:
                clip["chord"][max(round(100 * start), 0) : max(round(100 * end), 0)] = column(label)
            yield clip


if __name__ == "__main__":
    clips.save(Path(sys.argv[2]), rendered(Path(sys.argv[1]), float(sys.argv[3])))
