"""Split and label MIR-1K: python -m experiments.preparation.mir1k MIR1K/train (or /validation).

MIR1K holds the download. Each clip becomes two stems, and a model-labelled pitch of its voice.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile
from scipy.ndimage import binary_dilation

from experiments import datasets, mir1k
from experiments.preparation import whole_folder
from experiments.training import labels
from meltk.types import RATE, Vector, semitones

_RANGE = 65, 1000  # Hz, of the singers
_EDGE = 1  # frames by which Praat may extend a stretch that SwiftF0 hears


def pitch(voice: Vector) -> Vector:
    """Return Hz every 10 ms, and 0 for none.

    Praat is the more exact, and SwiftF0 the surer of the octave and of the voicing. So a frame has
    Praat's pitch where the two agree, and otherwise SwiftF0's.
    """
    praat, swift = labels.praat(voice, *_RANGE), labels.swift_f0_pitch(voice)
    apart = np.abs(semitones(np.maximum(praat, 1)) - semitones(np.maximum(swift, 1)))
    at_edge = (swift == 0) & binary_dilation(swift > 0, iterations=_EDGE)
    return np.where((apart < 1) | at_edge, praat, swift)


def main(part: Path) -> None:
    with whole_folder(part) as out:
        for name, voice, backing, _ in mir1k.clips(part):
            for stem, samples in (("voice", voice), ("backing", backing)):
                soundfile.write(out / f"{name}.{stem}.ogg", samples, RATE, compression_level=0.2)
            hz = pitch(voice)
            np.savetxt(out / f"{name}.f0.txt", np.c_[np.arange(len(hz)) / 100, hz], "%.2f", "\t")
        if not any(out.iterdir()):
            raise datasets.missing(part)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
