"""Drums played from recorded hits: Debian's hydrogen-drumkits and sonic-pi-samples."""

import functools
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.random import Generator

import meltk
from experiments.training.score import Note
from experiments.training.studio import gain
from meltk.types import RATE

HYDROGEN = Path("/usr/share/hydrogen/data/drumkits")
SONIC_PI = Path("/usr/share/sonic-pi/samples")
# what an instrument's name holds: its General MIDI note numbers, and its peak
DRUMS = {
    r"kick|bass ?drum|^bd_|drum_bass": ((35, 36), 1.0),
    r"stick|rim|snap": ((37,), 0.5),
    r"snare|^sn_": ((38, 40), 0.9),
    r"clap": ((39,), 0.7),
    r"tom": ((41, 43, 45, 47, 48, 50), 0.7),
    r"closed|hat cl|pedal": ((22, 42, 44, 54, 69, 70), 0.3),
    r"open": ((26, 46), 0.3),
    r"ride": ((51, 53, 59), 0.25),
    r"crash|splash": ((49, 52, 55, 57), 0.45),
    r"tabla|djembe|cajon|bongo|bell|wood": (tuple(range(56, 88)), 0.35),
}


@functools.cache
def _hits() -> dict[str, list[Path]]:
    if not HYDROGEN.is_dir() or not SONIC_PI.is_dir():
        raise SystemExit("the drums need: apt-get install hydrogen-drumkits sonic-pi-samples")
    named = [(p.stem, p) for p in sorted(SONIC_PI.glob("*.flac")) if "loop" not in p.stem]
    for kit in sorted(HYDROGEN.glob("*/drumkit.xml")):
        for drum in ElementTree.parse(kit).findall(".//{*}instrument"):
            layers = [kit.with_name(f.text) for f in drum.findall(".//{*}filename") if f.text]
            named += [(drum.findtext("{*}name", ""), p) for p in layers[-2:] if p.exists()]
    return {kind: [p for name, p in named if re.search(kind, name.lower())] for kind in DRUMS}


@functools.cache
def _hit(path: Path) -> np.ndarray:
    audio = meltk.load(path).audio
    audio = audio / np.abs(audio).max()
    audio = audio[max(int(np.argmax(np.abs(audio) > 0.05)) - 16, 0) :][: 2 * RATE]
    return audio * np.minimum(np.arange(len(audio), 0, -1) / 800, 1).astype(np.float32)


def play(notes: list[Note], seconds: float, rng: Generator) -> np.ndarray:
    """Return the notes on a kit whose drums are each drawn at random."""
    kit: dict[int, np.ndarray] = {}
    for kind, (numbers, peak) in DRUMS.items():
        paths = _hits()[kind]
        hit = _hit(paths[rng.integers(len(paths))]) * peak * gain(rng, -6, 4)
        kit = dict.fromkeys(numbers, hit) | kit
    audio = np.zeros(round(seconds * RATE), np.float32)
    for note in notes:
        if note.pitch in kit and note.start >= 0:
            room = audio[round(note.start * RATE) :][: len(kit[note.pitch])]
            room += kit[note.pitch][: len(room)] * (note.velocity / 127) ** 1.6
    return audio
