"""How alike each two bars of a song are, from 0 to 1."""

from typing import NamedTuple

import numpy as np

from meltk.dsp.logspec import log_frequency_power
from meltk.theory import chord, pitch
from meltk.types import RATE, Chords, Matrix, Notes, Vector
from meltk.words import Words, letters_of

_POINTS = 16  # at which a bar's tune and chords are compared
_WINDOWS = 8  # in a bar, of its sound
_TUNE, _CHORDS, _SOUND, _WORDS = 0.4, 0.45, 0.15, 0.15  # weights; the words can only add


class Song(NamedTuple):
    lines: Vector  # the bar lines, in seconds
    notes: Notes
    chords: Chords | None = None
    words: Words | None = None
    audio: Vector | None = None
    start: float = 0.0  # of the audio

    def points(self, count: int) -> Matrix:
        """Return bars x times, evenly spread."""
        return (
            self.lines[:-1, None] + np.diff(self.lines)[:, None] * (np.arange(count) + 0.5) / count
        )


class Likeness(NamedTuple):
    overall: Matrix  # bars x bars
    sound: Matrix
    sung: Vector  # the share of each bar in which the tune sounds


def likeness_of(song: Song) -> Likeness:
    tune = _tune(song)
    sung = tune.sum(axis=1)
    by_tune = (2 * tune @ tune.T + 3) / (sung[:, None] + sung + 3)
    by_sound = _by_sound(song) if song.audio is not None else by_tune
    by_chords = _by_chords(song, song.chords) if song.chords else by_tune
    overall = _TUNE * by_tune**0.7 + _CHORDS * by_chords + _SOUND * by_sound
    if song.words:
        overall += _WORDS * _by_words(song, song.words)
    return Likeness(overall.clip(max=1), by_sound, sung / _POINTS)


def _tune(song: Song) -> Matrix:
    """Return, for each bar, which pitch class sounds at each point. Short rests do not count."""
    notes, times = song.notes, song.points(_POINTS)
    latest = np.searchsorted(notes.onsets, times)
    beat = np.diff(song.lines)[:, None] / 4
    sounds = times < np.r_[-np.inf, notes.offsets][latest] + beat / 2
    classes = np.r_[0, notes.keys % 12][latest][..., None] == np.arange(12)
    return (classes & sounds[..., None]).reshape(len(times), -1).astype(np.float32)


def _by_chords(song: Song, chords: Chords) -> Matrix:
    times = song.points(_POINTS // 2)
    labels, which = np.unique(chords.at(times.ravel().tolist()), return_inverse=True)
    tones = np.zeros((len(labels), 13), np.float32)  # the last column is for no chord
    for row, found in zip(tones, map(chord.parse, labels.tolist()), strict=True):
        row[[pitch.pitch_class(tone) for tone in found.tones[:3]] if found else 12] = 1
    bars = (tones / np.linalg.norm(tones, axis=1, keepdims=True))[which].reshape(len(times), -1)
    return (bars @ bars.T / times.shape[1]) ** 2


def _by_sound(song: Song) -> Matrix:
    """Compare the levels in bands a third of an octave wide."""
    assert song.audio is not None
    at = ((song.points(_WINDOWS) - song.start) * RATE).astype(np.int64).clip(0, len(song.audio) - 1)
    power = log_frequency_power(song.audio, at.ravel(), 2048, 55.0, 12, 84)
    bands = power.reshape(len(at), _WINDOWS, -1, 4).mean(axis=(1, 3))
    levels = np.log(bands + 1e-6 * bands.mean() + 1e-30)
    squares = (levels**2).sum(axis=1)
    distances = (squares[:, None] + squares - 2 * levels @ levels.T).clip(0)
    return np.exp(-distances / max(np.median(distances), 1.0))


def _by_words(song: Song, words: Words) -> Matrix:
    sung = words.sung()
    texts, which = np.unique([letters_of(word.text) for word in sung], return_inverse=True)
    bags = np.zeros((len(song.lines) - 1, len(texts)), np.float32)
    bags[np.searchsorted(song.lines[1:-1], [word.start + 0.15 for word in sung]), which] = 1
    counts = bags.sum(axis=1)
    return 2 * bags @ bags.T / (counts[:, None] + counts + 1)
