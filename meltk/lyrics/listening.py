"""What the speech model hears of a song: the voice, only where it sings, with long notes cut."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from meltk.lyrics.onsets import Singing
from meltk.models.speech.ctc import Model
from meltk.types import RATE, Matrix, Vector, covered, runs

HOP = 0.02  # seconds between the frames of letters
_SAMPLES = round(HOP * RATE)
_MARGIN = 0.24  # seconds that are heard on either side of the singing, for its consonants
_BRIDGED = 0.8  # A shorter pause is heard too.
_HELD = 0.2, 0.12  # seconds of a long note that are heard after its onset, and before the next
_CHUNK = 6, 12  # the least and the most seconds that the model hears at once
_ONSET = -2.5  # the least log-odds of an onset that ends a long note
_REST = 2.0  # seconds without a voice that part two sung stretches
_NEVER = np.float32(-30)  # a log probability
_FADE = np.linspace(0, 1, 64, dtype=np.float32)  # on either side of a cut


class Heard(NamedTuple):
    """What is known of each frame."""

    letters: Matrix  # the model's log probabilities; only blank where it has not listened
    voiced: Vector
    onsets: Vector  # the probability that a note begins


class Listener:
    """Hears each frame once at most, since that takes most of the time."""

    def __init__(self, model: Model, voice: Vector, singing: Singing) -> None:
        self.model, self.voice, self.times = model, voice, singing.times[::2]
        odds = np.maximum(singing.onsets, np.r_[singing.onsets[1:], -np.inf])[::2]
        letters = np.full((len(odds), max(model.blank, *model.letters.values()) + 1), _NEVER)
        letters[:, model.blank] = 0
        self.heard = Heard(letters, singing.audible[::2].copy(), 1 / (1 + np.exp(-odds.clip(-30))))
        self._sung = _worth_hearing(self.heard.voiced, odds > _ONSET)
        self._known = widened(self.heard.voiced, _MARGIN, _MARGIN) & ~self._sung  # the long notes

    def hear_singing(self, spans: Matrix) -> None:
        """spans: the times in which words may lie."""
        self._hear(self._sung & covered(spans, self.times))

    def hear_speech(self, spans: Matrix) -> bool:
        """Listen where the melody has no voice, and tell whether anything is said there."""
        frames = self._hear(covered(spans, self.times))
        said = frames & (self.heard.letters[:, self.model.blank] < np.log(0.5))
        self.heard.voiced[widened(said, _MARGIN, _MARGIN)] = True
        return bool(said.any())

    def _hear(self, wanted: Vector) -> Vector:
        if (new := wanted & ~self._known).any():
            found = _letters(self.model, self.voice, new, self.heard.voiced)
            self.heard.letters[new] = found[:, : self.heard.letters.shape[1]]
            self._known |= new
        return new


def sung_stretches(singing: Singing, longest: float) -> list[tuple[float, float]]:
    """Return times that hold all the singing and no long rest, and that begin and end in pauses."""
    voiced, times = singing.audible[::2], np.r_[singing.times[::2], singing.times[-1] + HOP]
    found: list[tuple[float, float]] = []
    for first, last in runs(widened(voiced, _REST / 2, _REST / 2)):
        if voiced[first:last].sum() * HOP > _REST / 2:
            edges = _chunk_edges(~voiced[first:last], longest / 2, longest, 31)
            found += pairwise(times[first + np.array(edges)].tolist())
    return found


def _worth_hearing(voiced: Vector, onsets: Vector) -> Vector:
    """Tell which frames have letters to hear. onsets: whether a note may begin in each."""
    kept = widened(voiced, _MARGIN, _MARGIN)
    for first, last in runs(~kept):
        kept[first:last] = (last - first) * HOP < _BRIDGED - 2 * _MARGIN
    changes = widened(onsets | ~voiced, *_HELD[::-1])
    for first, last in runs(~changes):
        kept[first:last] &= (last - first) * HOP < 0.1
    return kept


def widened(frames: Vector, before: float, after: float) -> Vector:
    """Tell which frames lie up to so many seconds before a marked one, or after it."""
    ahead, back = round(before / HOP), round(after / HOP)
    return np.convolve(frames, np.ones(ahead + back + 1))[ahead:][: len(frames)] > 0


def _letters(model: Model, audio: Vector, kept: Vector, voiced: Vector) -> Matrix:
    """Return the log probabilities of the model's tokens in the frames that are kept."""
    frames = np.flatnonzero(kept)
    follows_cut = np.diff(frames, prepend=-2) > 1
    edges = _chunk_edges(~voiced[frames] * (1.0 + follows_cut), *_CHUNK, 11)
    padded = np.pad(audio, (0, max(len(kept) * _SAMPLES - len(audio), 0)))
    samples = padded[: len(kept) * _SAMPLES].reshape(-1, _SAMPLES)[frames]
    samples[follows_cut, : len(_FADE)] *= _FADE
    samples[np.roll(follows_cut, -1), -len(_FADE) :] *= _FADE[::-1]
    # The model's window is a quarter longer than a frame, and it needs a few frames.
    chunks = [
        np.pad(
            samples[first:last].ravel(), (0, _SAMPLES // 4 + _SAMPLES * max(5 - last + first, 0))
        )
        for first, last in pairwise(edges)
    ]
    heard = [
        own[np.arange(last - first) * len(own) // max(last - first, 5)]
        for own, (first, last) in zip(model.hear(chunks), pairwise(edges), strict=True)
    ]
    return np.concatenate(heard)


def _chunk_edges(pause: Vector, shortest: float, longest: float, reach: int) -> list[int]:
    """Return frames at which to start afresh, so many seconds apart.

    pause: how sure it is that no word is cut there. It is smoothed over `reach` frames.
    """
    least, most = round(shortest / HOP), round(longest / HOP)
    quiet, edges = np.convolve(pause, np.hanning(reach))[reach // 2 :], [0]
    while (left := len(pause) - edges[-1]) > most:
        edges.append(
            edges[-1]
            + least
            + int(quiet[edges[-1] :][least : min(most, left - least + 1)].argmax())
        )
    return [*edges, len(pause)]
