"""MIR-1K, as stems in train/ and validation/, or as it is downloaded."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

import meltk
from meltk.types import RATE

VALIDATION_SINGERS = ("ariel", "khair")  # no shipped model has heard them


class Clip(NamedTuple):
    name: str
    voice: np.ndarray
    backing: np.ndarray
    hz: np.ndarray  # every 10 ms


def clips(part: Path) -> Iterator[Clip]:
    """Yield the clips of .../train or .../validation, which need not exist beside a download."""
    labels = sorted(part.glob("*.f0.txt"))
    for label in labels:
        name = label.name.removesuffix(".f0.txt")
        voice, backing = (_read(part / f"{name}.{stem}.ogg") for stem in ("voice", "backing"))
        yield Clip(name, voice, backing, np.loadtxt(label)[:, 1])
    if labels or part.name not in ("train", "validation"):
        return
    for path in sorted(part.parent.glob("**/Wavfile/*.wav")):
        if path.name.startswith(VALIDATION_SINGERS) == (part.name == "validation"):
            backing, voice = _read(path).T
            melody = meltk.read_melody(path.parent.parent / "PitchLabel" / f"{path.stem}.pv")
            yield Clip(path.stem, voice, backing, melody.at(np.arange(len(voice) // 160) / 100))


def _read(path: Path) -> np.ndarray:
    samples, rate = soundfile.read(path)
    if rate != RATE:
        raise meltk.MeltkError(f"{path} is sampled at {rate} Hz, and MIR-1K at {RATE} Hz")
    return samples
