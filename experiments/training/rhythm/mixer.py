"""Examples for the rhythm network: band and drums remixed, with voices, silence and applause."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d
from scipy.signal import fftconvolve

from experiments.training import studio
from experiments.training.clips import HOP, UNSURE
from experiments.training.rhythm.stems import FRAMES
from experiments.training.studio import gain
from meltk.models.rhythm import QUALITIES
from meltk.types import RATE

SHARES = {"rendered": 0.66, "annotated": 0.16, "recorded": 0.18}  # of the pools that are there
_COMPOUND = 0.14  # the share of examples that are drawn from the few clips in compound time
SECONDS = 20.48
_SAMPLES, _FRAMES = round(SECONDS * RATE), round(100 * SECONDS)


@dataclass
class Example:
    audio: np.ndarray
    beats: np.ndarray  # in frames of 10 ms, with fractions
    downbeats: np.ndarray  # for each beat: 1, 0 or UNSURE
    known: np.ndarray  # this and the rest are every 10 ms: whether the beats are known there
    compound: np.ndarray
    chord: np.ndarray
    music: np.ndarray


class Mixer:
    def __init__(self, folder: Path, per_root: int = len(QUALITIES)) -> None:
        """per_root: how many labels of chords each root has. After them all comes no chord."""
        self.per_root, self.no_chord = per_root, 12 * per_root
        paths = [path for name in SHARES if (path := folder / f"{name}.npz").exists()]
        # `recorded` is empty after a first round that was too short to be sure of any beats.
        self.pools = {path.stem: pool for path in paths if (pool := dict(np.load(path)))}
        total = sum(SHARES[name] for name in self.pools)
        self.shares = {name: SHARES[name] / total for name in self.pools}
        self.voices = np.load(folder / "sung.npz")["lead"]
        self.studio = studio.Studio(_SAMPLES)

    def example(self, rng: Generator) -> Example:
        name = str(rng.choice(list(self.shares), p=list(self.shares.values())))
        example = self._music(self.pools[name], name == "rendered", rng)
        if rng.random() < (0.4 if name == "rendered" else 0.15):
            self._add_voice(example, rng)
        interrupted = self._interrupt(example, rng) if rng.random() < 0.16 else 0
        wet = gain(rng, -20, 0 if name == "rendered" else -6) * (rng.random() < 0.7)
        audio = self.studio.colour(example.audio, wet, rng)
        level = np.sqrt(np.mean(audio**2) / max(np.mean(example.music != 0), 0.1)) + 1e-6
        example.audio = (self._mastered(audio / level, rng) + interrupted).astype(np.float32)
        return example

    def _music(self, pool: dict[str, np.ndarray], has_stems: bool, rng: Generator) -> Example:
        """Return a stretch of a clip, resampled to another key and tempo."""
        semitones = int(rng.integers(-3, 4))
        speed = 2 ** ((semitones + np.clip(rng.normal(0, 0.14), -0.4, 0.4)) / 12)
        length = int(_FRAMES * speed) + 2
        compound = pool["compound"][::FRAMES] == 1
        rare = compound.any() and rng.random() < _COMPOUND
        clip = rng.choice(np.flatnonzero(compound)) if rare else rng.integers(len(compound))
        first = FRAMES * clip + rng.integers(FRAMES - length)
        rows, samples = slice(first, first + length), slice(first * HOP, (first + length) * HOP)
        audio = pool["band"][samples].astype(np.float32)
        if has_stems and (rng.random() < 0.85 or not audio.any()):
            drums = pool["drums"][samples].astype(np.float32) * gain(rng, -13, 3)
            if rng.random() < 0.15:
                audio = np.tanh(audio * gain(rng, 0, 14))  # an overdriven band
            audio += drums
        audio = soxr.resample(audio, RATE * speed, RATE, "LQ")[:_SAMPLES]
        nearest = first + np.round(np.arange(_FRAMES) * speed).astype(int)
        beats, chord = np.flatnonzero(pool["beat"][rows] == 1), pool["chord"][nearest]
        return Example(
            audio,
            beats / speed,
            pool["downbeat"][rows][beats],
            known=~np.isnan(pool["beat"][nearest]),
            compound=pool["compound"][nearest],
            chord=np.where(
                chord < self.no_chord, (chord + semitones * self.per_root) % self.no_chord, chord
            ),
            music=np.where(np.isnan(pool["beat"][nearest]), UNSURE, 1),
        )

    def _add_voice(self, example: Example, rng: Generator) -> None:
        """Add a real singer of another song, whom beats and chords must not follow."""
        first = rng.integers(len(self.voices) - _SAMPLES)
        voice = self.voices[first : first + _SAMPLES].astype(np.float32)
        if rng.random() < 0.06:  # alone, the voice is music with no chords and unknown beats
            example.audio, example.known[:], example.music[:] = voice, False, 1
            example.compound[:], example.chord[:] = UNSURE, self.no_chord
        else:
            example.audio += voice * example.audio.std() * gain(rng, -12, 0)

    def _interrupt(self, example: Example, rng: Generator) -> np.ndarray:
        """Stop the music for a while, and return what is heard in its place."""
        start, stop = np.sort(rng.uniform(-0.4, 1.4, 2) * _FRAMES).astype(int)
        start, stop = np.clip([start, max(stop, start + 400)], 0, _FRAMES)
        gap = np.zeros(_FRAMES, np.float32)
        gap[start:stop] = 1
        fade = uniform_filter1d(gap, int(rng.choice([2, 2, 10, 40])))
        example.audio *= np.repeat(1 - fade, HOP)
        kept = (example.beats < start) | (example.beats > stop)
        example.beats, example.downbeats = example.beats[kept], example.downbeats[kept]
        example.known[start:stop], example.music[start:stop] = True, 0
        example.compound[start:stop], example.chord[start:stop] = UNSURE, self.no_chord
        if (chance := rng.random()) < 0.35:
            return np.zeros(_SAMPLES)
        sound = _applause(rng) if chance < 0.75 else self.studio.noise(rng)
        return self.studio.colour(sound * np.repeat(fade, HOP), 0.5, rng) * gain(rng, -22, 2)

    def _mastered(self, audio: np.ndarray, rng: Generator) -> np.ndarray:
        if rng.random() < 0.4:  # a compressor
            power = uniform_filter1d(
                (audio.reshape(-1, HOP) ** 2).mean(axis=1), rng.integers(3, 20)
            )
            squeeze = (np.abs(power) + 0.05) ** -rng.uniform(0.1, 0.4)
            audio = audio * np.repeat(uniform_filter1d(squeeze, 3), HOP)
        if rng.random() < 0.25:
            audio = np.tanh(audio / (ceiling := rng.uniform(0.8, 3))) * ceiling * 1.2
        if rng.random() < 0.45:
            audio = audio + self.studio.noise(rng) * gain(rng, -50, -14)
        return audio


def _applause(rng: Generator) -> np.ndarray:
    """Return many hands' claps at unit power."""
    claps = rng.normal(size=_SAMPLES) * (rng.random(_SAMPLES) < 10 ** rng.uniform(1.3, 3) / RATE)
    clap = rng.normal(size=400) * np.exp(-np.arange(400) / rng.uniform(20, 90))
    sound = fftconvolve(claps, uniform_filter1d(clap, rng.integers(2, 6)), "same")
    return sound / sound.std()
