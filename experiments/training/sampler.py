"""Phrases played from recordings of single notes, with exact pitches and onsets."""

import functools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from numpy.random import Generator
from scipy.signal import resample_poly

from experiments.training import labels
from experiments.training.clips import HOP, Clip, frame_power, with_notes
from experiments.training.resing import vibrato, wander
from experiments.training.score import SECONDS, Note, expression
from meltk.types import RATE, hertz, semitones

# Training never hears these folders, so that they can check it.
HELD_OUT = ("tonejs_flute", "tonejs_guitar_nylon", "tonejs_saxophone", "tonejs_violin")
_STRUCK = ("guitar", "piano", "harp", "xylophone", "bass_electric")  # no legato and no vibrato
_DENSE = 4  # recordings are oversampled, so that linear interpolation is clean
SAMPLES = round(SECONDS * RATE)


@dataclass(frozen=True)
class Recording:
    dense: np.ndarray  # from the attack on, at unit peak power
    pitch: np.ndarray  # semitones, every 10 ms
    key: float  # their median
    steady: int  # samples for which it stays within 12 dB of its peak


def _named_key(path: Path) -> float:
    return float(path.name.split("-")[0])


def _in_its_octave(path: Path) -> bool:
    """Tell whether a note has the odd harmonics of the pitch in its name, and none between."""
    audio, _ = soundfile.read(path)
    held = audio[np.argmax(np.abs(audio) > 0.3 * np.abs(audio).max()) + 800 :][:5200]
    power = np.abs(np.fft.rfft(held * np.hanning(len(held)), RATE)) ** 2
    harmonic = np.arange(len(power)) / hertz(_named_key(path))

    def share(numbers: list[float]) -> float:
        return power[(np.abs(harmonic[:, None] - numbers) < 0.12).any(axis=1)].sum() / power.sum()

    return share([0.5, 1.5, 2.5, 3.5]) < 0.025 and share([1, 3, 5, 7, 9]) > 0.04


@functools.cache
def _recording(path: Path) -> Recording:
    audio, _ = soundfile.read(path, dtype="float32")
    power = frame_power(np.pad(audio, (HOP, 0)))[1:]
    first = int(np.argmax(power > 0.02 * power[:60].max()))
    audio, power = audio[max(first * HOP - HOP // 2, 0) :], power[first:]
    named = _named_key(path)
    heard = labels.praat(audio, hertz(named - 3), hertz(named + 3))
    pitch = np.where(heard > 0, semitones(np.maximum(heard, 1)), np.nan)
    key = float(np.nanmedian(pitch)) if (heard > 0).sum() > 10 else named
    pitch = np.where(np.abs(pitch - key) < 1, pitch, key)
    steady = HOP * np.flatnonzero(power > 0.06 * power.max())[-1]
    dense = resample_poly(audio, _DENSE, 1) / np.sqrt(np.percentile(power[:60], 90))
    return Recording(dense.astype(np.float32), pitch, key, int(steady))


def _read(audio: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the audio between its samples, and 0 after its end."""
    index = np.minimum(places.astype(int), len(audio) - 2)
    between = audio[index] + (places - index) * (audio[index + 1] - audio[index])
    return between * (places < len(audio) - 1)


class Instrument:
    """A folder of single notes, each named by its MIDI pitch."""

    def __init__(self, folder: Path) -> None:
        self.name = folder.name
        self.paths = [path for path in sorted(folder.glob("*.ogg")) if _in_its_octave(path)]
        self.keys = np.array([_named_key(path) for path in self.paths])
        self.struck = any(word in self.name for word in _STRUCK)

    def reaches(self, notes: list[Note]) -> bool:
        low, high = np.percentile([note.pitch for note in notes], [10, 90])
        return bool(self.keys.min() - 2 <= low and high <= self.keys.max() + 2)

    def play(
        self, notes: list[Note], rng: Generator, bend: np.ndarray | None = None, slurs: float = 0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the audio, and the latest note's pitch in Hz every 10 ms.

        bend: semitones every 10 ms. slurs: the share of joined notes that get no new attack.
        """
        audio, hz = np.zeros(SAMPLES + 4 * RATE, np.float32), np.zeros(SAMPLES // HOP + 400)
        bend = np.pad(np.zeros(SAMPLES // HOP) if bend is None else bend, (0, 400), "edge")
        release, glide = rng.uniform(0.02, 0.12), rng.uniform(0.004, 0.025)
        for before, note in zip([None, *notes], notes, strict=False):
            if note.start >= SECONDS:
                continue
            joined = before is not None and note.start - before.end < 0.03 and slurs > 0
            slurred = joined and before.pitch != note.pitch and rng.random() < slurs  # type: ignore[union-attr]
            nearness = np.abs(self.keys - note.pitch) + rng.uniform(0, 1.5, len(self.keys))
            source = _recording(self.paths[nearness.argmin()])
            start, length = round(note.start * RATE), min(note.end - note.start, 3.5)
            age = np.arange(round((length + release) * RATE), dtype=np.float32) / RATE
            shift = note.pitch - source.key + bend[(start + np.arange(len(age))) // HOP]
            skipped = min(rng.uniform(0.15, 0.5) * RATE, source.steady / 3) if slurred else 0
            if slurred and before is not None:
                shift += (before.pitch - note.pitch) / 2 * np.exp(-age / glide)
            place = skipped + np.cumsum(2 ** (shift / 12))
            if not self.struck and source.steady > RATE:  # a long note reads to and fro
                turn, span = 0.9 * source.steady, 0.6 * source.steady
                beyond = np.abs((place - turn) % (2 * span) - span)
                place = np.where(place < turn, place, turn - span + beyond)
            sound = _read(source.dense, _DENSE * place)
            sound *= (
                np.minimum(age / (0.02 if slurred else 0.002), 1) * (note.velocity / 100) ** 1.5
            )
            sound *= np.clip(1 - (age - length) / release, 0, 1) ** 2
            if joined and not slurred and not self.struck:  # the tongue or the bow stops the last
                fade = np.linspace(1, rng.uniform(0, 0.4), min(round(0.03 * RATE), start))
                audio[start - len(fade) : start] *= fade
                audio[start : start + RATE] *= fade[-1]
            audio[start : start + len(sound)] += sound
            frames = np.arange(round(start / HOP), round((note.start + length + release / 3) * 100))
            at = (frames * HOP - start).clip(0, len(age) - 1)
            own = source.pitch[np.minimum(place[at] // HOP, len(source.pitch) - 1).astype(int)]
            loudness = np.maximum.reduceat(np.abs(sound), at) if len(at) else at
            lasts = np.maximum.accumulate(loudness[::-1])[::-1] > 0.04 * loudness.max(initial=0)
            hz[frames] = hertz(own + shift[at]) * lasts
        return audio[:SAMPLES], hz[: SAMPLES // HOP]

    def perform(self, notes: list[Note], rng: Generator) -> Clip:
        """Return a line played with expression."""
        frames, bend, slurs = SAMPLES // HOP, None, 0.0
        swing = vibrato(rng, frames, 1)
        if not self.struck:
            bend = expression(notes, rng) * (rng.random() < 0.4) + 0.04 * wander(rng, frames, 10)
            bend += swing * rng.uniform(0, 0.35) * (rng.random() < 0.3)
            slurs = rng.choice([0.01, 0.5, 0.9])
        elif "electric" in self.name and rng.random() < 0.5:
            bend = expression(notes, rng)
        audio, hz = self.play(notes, rng, bend, slurs)
        if not self.struck:
            decibels = 2 * wander(rng, frames, 25) + swing * rng.uniform(-3, 3) * (
                rng.random() < 0.4
            )
            audio *= np.interp(np.arange(SAMPLES) / HOP, np.arange(frames), 10 ** (decibels / 20))
        elif "guitar_electric" in self.name and rng.random() < 0.5:
            audio = overdriven(audio, rng)
        return with_notes(audio, hz, [(note.start, note.end + 0.01) for note in notes])


def overdriven(audio: np.ndarray, rng: Generator) -> np.ndarray:
    dense = resample_poly(audio / (audio.std() + 1e-9), _DENSE, 1)
    return resample_poly(np.tanh(dense * rng.uniform(1.5, 12)), 1, _DENSE)


def instruments(folder: Path, held_out: bool) -> list[Instrument]:
    names = [path for path in sorted(folder.iterdir()) if path.name != "voice" and path.is_dir()]
    return [Instrument(path) for path in names if (path.name in HELD_OUT) == held_out]
