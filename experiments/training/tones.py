"""Synthesiser leads over the whole pitch range, from plain sines to plucks and breathy reeds."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from experiments.training.clips import HOP, Clip, with_notes
from experiments.training.resing import additive, vibrato, wander
from experiments.training.score import SECONDS, Piece
from meltk.types import hertz

_FRAMES = round(100 * SECONDS)


def tones(rng: Generator, drone: bool = False) -> Clip:
    """Return one line, which is plain, plucked or expressive; or long, low and plain notes."""
    manner = rng.choice(["plain", "plucked", "expressive"], p=[0.35, 0.25, 0.4])
    centre = rng.uniform(30, 101) if rng.random() < 0.65 else rng.uniform(52, 78)
    stretch = rng.choice([0.8, 1, 1, 1, 3, 8])
    if drone:  # which must be told from the hum of the mains
        manner, centre, stretch = "plain", rng.uniform(28, 58), rng.uniform(2, 8)
    notes, loudness, age, spans = _line(rng, centre, stretch, restruck=manner == "plucked")
    voiced = loudness > 0
    if manner == "plucked":
        loudness *= 10 ** (-np.minimum(rng.uniform(6, 45) * age, 26) / 20)
    if manner == "expressive":
        notes -= rng.uniform(0, 1) * np.exp(-age / 0.04)
        notes = gaussian_filter1d(notes, rng.uniform(0.3, 2)) + 0.05 * wander(rng, _FRAMES, 6)
        loudness = gaussian_filter1d(loudness**2, 1) * np.exp(0.3 * wander(rng, _FRAMES, 12))
    if manner != "plucked" and rng.random() < (0.1 if drone else 0.55):
        swing = vibrato(rng, _FRAMES, 1) * (age / rng.uniform(0.01, 0.5)).clip(0, 1)
        notes += swing * rng.uniform(0.05, 0.6) * (rng.random() < 0.85)
        loudness *= 10 ** (swing * rng.uniform(-4.5, 4.5) * (rng.random() < 0.6) / 20)  # tremolo
    hz = np.clip(hertz(notes), 31.5, 4050)

    harmonics = np.arange(1, 61)
    count = rng.choice([1, 2, 3, 4, 5, 7, 10, 60, 60, 60, 60, 60])
    gain = harmonics ** -rng.uniform(0.3, 2.2 if centre < 85 else 5) * (harmonics <= count)
    gain = np.tile(gain * np.where(harmonics % 2, 1, rng.choice([1, 1, 1, 0.05])), (_FRAMES, 1))
    if manner == "expressive":  # a body's resonances
        octaves = np.log2(hz[:, None] * harmonics)
        gain *= np.exp(np.interp(octaves, np.linspace(6, 13, 16), rng.normal(0, 0.7, 16)))
    if manner == "expressive" or rng.random() < 0.3:  # a tone that brightens as it swells
        gain *= harmonics ** (0.5 * np.log(loudness[:, None] + 0.1))
    gain *= loudness[:, None] / np.linalg.norm(gain, axis=1, keepdims=True)
    clock = np.arange(_FRAMES * HOP) / HOP
    curve = np.interp(clock, np.arange(_FRAMES), hz)
    if manner != "expressive":  # the pitch steps from one sample to the next
        curve = np.where(np.abs(np.gradient(curve) / curve) > 2e-4, hz.repeat(HOP), curve)
    phases = np.exp(2j * np.pi * rng.random(60) * (rng.random() < 0.7) - 0.5j * np.pi)
    tone = additive(curve, np.vstack([gain, gain[-1]]), phases)
    if manner == "expressive":
        breath = np.interp(clock, np.arange(_FRAMES), loudness) * rng.uniform(0, 0.1)
        tone += breath * gaussian_filter1d(rng.normal(size=len(tone)), 0.7)
    return with_notes(tone, hz * voiced, spans)


def _line(
    rng: Generator, centre: float, stretch: float, restruck: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[tuple[float, float]]]:
    """Return each frame's pitch, loudness and seconds since the onset, and the notes' spans."""
    line = Piece(rng).line(centre)
    tuning = rng.uniform(-0.5, 0.5)
    notes, (loudness, age) = np.full(_FRAMES, centre), np.zeros((2, _FRAMES))
    spans, even = [], rng.random() < 0.5
    for note in line:
        first, last = (
            round(100 * stretch * (t - line[0].start)) + 30 for t in (note.start, note.end)
        )
        if first >= _FRAMES:
            break
        if not restruck and notes[first] == note.pitch + tuning:
            loudness[first - rng.integers(2, 6) : first] = 0  # or nothing would mark the repeat
        notes[first:] = note.pitch + tuning
        loudness[first:last] = 1 if even else note.velocity / 100
        age[first:] = np.arange(_FRAMES - first) / 100
        spans.append((first / 100, last / 100))
    return notes, loudness, age, spans
