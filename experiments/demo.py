"""Synthesise a short song with a known melody: python -m experiments.demo FOLDER."""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from meltk.types import hertz

BEAT = 0.5  # seconds
# (MIDI number or 0 for a rest, beats)
TUNE = [(0, 2), (64, 1), (67, 1), (69, 1.5), (67, 0.5), (64, 1.5), (0, 0.5), (65, 1), (69, 1)]
TUNE += [
    (72, 1.5),
    (0, 0.5),
    (71, 1),
    (67, 1),
    (62, 1.5),
    (0, 0.5),
    (64, 1),
    (62, 1),
    (60, 2),
    (0, 2),
]
CHORDS = [(48, 52, 55), (45, 48, 52), (41, 45, 48), (43, 47, 50), (48, 52, 55), (48, 52, 55)]
VOWELS = [(730, 1090, 2440), (530, 1840, 2480), (570, 840, 2410)]  # formants in Hz


class Song(NamedTuple):
    lead: np.ndarray
    backing: np.ndarray
    hz: np.ndarray  # of the lead, every 10 ms
    rate: int


def sing(pitch: float, seconds: float, rate: int, vowel: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Return a voice-like note with a scoop and a vibrato, and its Hz at each sample."""
    t = np.arange(round(seconds * rate)) / rate
    vibrato = 0.4 * np.minimum(t / 0.2, 1) * np.sin(2 * np.pi * 5.5 * t)
    hz = hertz(pitch + vibrato - 0.5 * np.exp(-t / 0.04))
    phase, note = 2 * np.pi * np.cumsum(hz) / rate, np.zeros(len(t))
    for n in range(1, int(5000 / hz.max())):
        resonance = sum(1 / (1 + ((n * hz - formant) / 110) ** 2) for formant in VOWELS[vowel])
        note += (0.35 + resonance) / n * np.sin(n * phase)
    return note * np.clip(np.minimum(t, seconds - t) / 0.02, 0, 1), hz


def compose(rate: int = 44100, seed: int = 0) -> Song:
    rng = np.random.default_rng(seed)
    total = round(sum(beats for _, beats in TUNE) * BEAT * rate)
    lead, backing, hz = np.zeros((3, total))

    def add(track: np.ndarray, beat: float, sound: np.ndarray) -> None:
        stretch = track[round(beat * BEAT * rate) :][: len(sound)]
        stretch += sound[: len(stretch)]

    def pluck(key: int, beats: float, harmonics: int) -> np.ndarray:
        t = np.arange(round(beats * BEAT * rate)) / rate
        partials = (
            np.sin(2 * np.pi * n * hertz(np.array(key)) * t) / n**1.5 for n in range(1, harmonics)
        )
        return sum(partials) * np.exp(-t) * np.clip(np.minimum(t, t[-1] - t) / 0.01, 0, 1)

    now = 0.0
    for index, (key, beats) in enumerate(TUNE):
        if key:
            for track, values in zip(
                (lead, hz), sing(key, beats * BEAT, rate, index % 3), strict=True
            ):
                add(track, now, values)
        now += beats
    t = np.arange(rate // 5) / rate
    for beat in range(int(now)):
        chord = CHORDS[beat // 4]
        if beat % 4 == 0:
            add(backing, beat, 0.25 * np.sum([pluck(key + 12, 4, 8) for key in chord], axis=0))
        add(backing, beat, 0.4 * pluck(chord[0] - 12, 1, 5))
        kick = np.sin(2 * np.pi * (50 * t - 2 * np.exp(-t / 0.02)))
        add(
            backing,
            beat,
            0.6 * np.exp(-t / 0.04) * (0.5 * rng.normal(size=len(t)) if beat % 2 else kick),
        )
        add(backing, beat + 0.5, 0.05 * np.exp(-t / 0.01) * np.diff(rng.normal(size=len(t) + 1)))
    gain = 0.8 / np.abs(lead + backing).max()
    frames = np.round(np.arange(0, total - 1, rate / 100)).astype(int)
    return Song((gain * lead).astype("f"), (gain * backing).astype("f"), hz[frames], rate)


def save(song: Song, folder: Path, name: str = "song") -> None:
    folder.mkdir(parents=True, exist_ok=True)
    soundfile.write(folder / f"{name}.wav", song.lead + song.backing, song.rate)
    rows = np.column_stack([np.arange(len(song.hz)) / 100, song.hz])
    np.savetxt(folder / f"{name}REF.txt", rows, "%.3f", "\t")


if __name__ == "__main__":
    save(compose(), Path(sys.argv[1]))
