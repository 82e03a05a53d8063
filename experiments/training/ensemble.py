"""Whole pieces for sampled instruments: a lead over a band with real drums, or a chorale."""

import functools
from pathlib import Path

import numpy as np
from numpy.random import Generator

import meltk
from experiments.training.clips import Clip
from experiments.training.sampler import SAMPLES, Instrument, overdriven
from experiments.training.score import Note, Piece
from meltk.types import RATE

KITS = Path("/usr/share/hydrogen/data/drumkits")  # Debian's hydrogen-drumkits
_ACOUSTIC = ("ColomboAcousticDrumkit", "ForzeeStereo", "The Black Pearl 1.0")
_DRUM_NAMES = {  # General MIDI keys: words in the name of such a drum's recording
    (36,): ("kick", "bassdrum"),
    (37, 38, 39, 40): ("snare",),
    (41, 43, 45, 47, 48, 50): ("tom",),
    (42, 46, 54, 70): ("hat",),
    (49,): ("crash",),
    (51,): ("ride",),
}
_CHORDAL = ("piano", "piano", "guitar", "harp", "organ", "harmonium")
_BASSES = ("bass_electric", "contrabass", "tuba", "piano")


@functools.cache
def _hit(path: Path) -> np.ndarray:
    audio = meltk.load(path).audio[: 2 * RATE]
    return audio / np.abs(audio).max()


def _drums(notes: list[Note], rng: Generator) -> np.ndarray:
    kit = sorted(
        p for p in (KITS / rng.choice(_ACOUSTIC)).iterdir() if p.suffix in (".wav", ".flac")
    )
    audio = np.zeros(SAMPLES + 4 * RATE, np.float32)
    for keys, words in _DRUM_NAMES.items():
        fitting = [path for path in kit if any(word in path.name.lower() for word in words)] or kit
        for key in keys:
            starts = [(round(n.start * RATE), n.velocity) for n in notes if n.pitch == key]
            if starts := [hit for hit in starts if hit[0] < SAMPLES]:
                sound = _hit(fitting[rng.integers(len(fitting))]) * rng.uniform(0.3, 1)
                for start, velocity in starts:
                    audio[start : start + len(sound)] += sound * (velocity / 100) ** 2
    return audio[:SAMPLES]


def _one_of(players: list[Instrument], rng: Generator, word: str = "") -> Instrument:
    fitting = [player for player in players if word in player.name] or players
    return fitting[rng.integers(len(fitting))]


def _balanced(parts: list[np.ndarray], rng: Generator, spread: float) -> np.ndarray:
    return sum(p / (p.std() + 1e-9) * 10 ** (rng.normal(0, spread) / 20) for p in parts)  # type: ignore[return-value]


def solo(players: list[Instrument], piece: Piece, rng: Generator) -> Clip:
    """Return a line within the range of one of these instruments."""
    player = _one_of(players, rng)
    low, high = player.keys.min(), player.keys.max()
    return player.perform(piece.line(rng.uniform(low + 5, max(high - 6, low + 6))), rng)


def song(leads: list[Instrument], band: list[Instrument], rng: Generator) -> Clip:
    """Return a lead with its band."""
    clip = solo(leads, piece := Piece(rng), rng)
    parts = [_one_of(band, rng, rng.choice(_BASSES)).play(piece.bass().notes, rng)[0]]
    for _ in range(rng.integers(1, 3)):
        word = "guitar_electric" if piece.style == "rock" else rng.choice(_CHORDAL)
        chords = _one_of(band, rng, word).play(piece.chords().notes, rng)[0]
        parts.append(overdriven(chords, rng) if piece.style == "rock" else chords)
    if rng.random() < 0.75:
        parts.append(_drums(piece.drums().notes, rng))
    return clip | {"backing": _balanced(parts, rng, 3)}


def chorale(players: list[Instrument], rng: Generator) -> Clip:
    """Return the top line of an ensemble of wind and strings, with the parts under it."""
    piece, sustained = Piece(rng), [player for player in players if not player.struck]
    parts = []
    for notes in piece.chorale():
        able = [player for player in sustained if player.reaches(notes)] or sustained
        parts.append(_one_of(able, rng).perform(notes, rng))
    return parts[0] | {"backing": _balanced([part["lead"] for part in parts[1:]], rng, 2)}
