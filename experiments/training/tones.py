"""Synthesiser leads over the whole pitch range, from plain sines to breathy, expressive reeds."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from experiments.training.resing import HOP, additive, vibrato, wander
from experiments.training.score import SECONDS, Piece


def tones(rng: Generator) -> dict[str, np.ndarray]:
    """Return one line and its pitch."""
    frames = round(100 * SECONDS)
    line = Piece(rng).melody().notes
    stretch, expressive = rng.choice([1, 1, 1, 3, 8]), rng.random() < 0.6
    centre = rng.uniform(36, 90) if rng.random() < 0.5 else rng.uniform(52, 78)
    shift = centre - np.median([note.pitch for note in line])
    notes, loudness, age = np.full(frames, centre), np.zeros(frames), np.zeros(frames)
    for note in line:
        first, last = (
            round(100 * stretch * (time - line[0].start)) + 30 for time in (note.start, note.end)
        )
        notes[first - 1 :], loudness[first:last] = note.pitch + shift, note.velocity / 100
        age[first:] = np.arange(len(age[first:])) / 100
    voiced = loudness > 0
    if expressive:
        notes -= rng.uniform(0, 1) * np.exp(-age / 0.04)
        notes = gaussian_filter1d(notes, rng.uniform(0.3, 2)) + 0.05 * wander(rng, frames, 6)
        loudness = gaussian_filter1d(loudness**2, 1) * np.exp(0.3 * wander(rng, frames, 12))
    if rng.random() < 0.5:
        notes += vibrato(rng, frames, rng.uniform(0.05, 0.6)) * (age / rng.uniform(0.01, 0.5)).clip(
            0, 1
        )
    hz = np.clip(440 * 2 ** ((notes - 69) / 12), 52, 1850)

    harmonics = np.arange(1, 61)
    gain = harmonics ** -rng.uniform(0.3, 2.2) * (
        harmonics <= rng.choice([1, 3, 5, 10, 60, 60, 60, 60])
    )
    gain = np.tile(gain * np.where(harmonics % 2, 1, rng.choice([1, 1, 1, 0.05])), (frames, 1))
    if expressive:  # a body's resonances, and a tone that brightens as it swells
        octaves = np.log2(hz[:, None] * harmonics)
        gain *= np.exp(np.interp(octaves, np.linspace(6, 13, 16), rng.normal(0, 0.7, 16)))
        gain *= harmonics ** (0.5 * np.log(loudness[:, None] + 0.1))
    gain *= loudness[:, None] / np.linalg.norm(gain, axis=1, keepdims=True)
    clock = np.arange(frames * HOP) / HOP
    curve = np.interp(clock, np.arange(frames), hz)
    tone = additive(curve, np.vstack([gain, gain[-1]]), np.exp(2j * np.pi * rng.random(60)))
    breath = np.interp(clock, np.arange(frames), loudness) * rng.uniform(0, 0.1) * expressive
    return {
        "lead": tone + breath * gaussian_filter1d(rng.normal(size=len(tone)), 0.7),
        "hz": hz * voiced,
    }
