"""A synthesised singer: recorded syllables, sung along a given tune, with exact onsets."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from experiments.training import resing
from experiments.training.clips import Clip, with_notes
from experiments.training.score import SECONDS, Note
from meltk.types import hertz, runs, semitones

_FRAMES = round(100 * SECONDS)
_SILENCE = -14.0  # the log magnitude of a pause


@dataclass(frozen=True)
class Syllable:
    spectra: np.ndarray  # log envelopes, frames x bins
    voiced: np.ndarray
    vowel: int  # the frame at which the note begins; a consonant comes before it
    key: float


def cut(clip: Clip) -> list[Syllable]:
    """Return a clip's notes, or where they are unknown its short, level voiced stretches."""
    hz = np.nan_to_num(clip["hz"])
    held = clip["held"] == 1
    spans, longest = (runs(held), 100) if held.any() else (runs(hz > 0), 36)
    spectra = resing.envelopes(clip["lead"] / clip["lead"].std(), hz).astype(np.float32)
    found = []
    for before, (first, last) in zip(np.r_[0, spans[:-1, 1]], spans, strict=False):
        keys = semitones(np.maximum(hz[first:last], 1))
        if 14 <= last - first <= longest and np.ptp(keys[3:-2]) < 2.5 and hz[first + 2] > 0:
            start = max(first - 10, before)
            rows = slice(start, last)
            found.append(Syllable(spectra[rows], hz[rows] > 0, first - start, np.median(keys)))
    return found


def sing(syllables: list[Syllable], tune: list[Note], rng: Generator) -> Clip:
    """Return a tune with words. Some notes carry the last vowel on; some consonants are soft."""
    natural = float(np.median([syllable.key for syllable in syllables]))
    centre = float(np.median([note.pitch for note in tune]))
    spectra, voiced = np.full((_FRAMES + 400, resing.BINS), _SILENCE), np.zeros(_FRAMES + 400, bool)
    keys, age = np.full(_FRAMES + 400, centre), np.zeros(_FRAMES + 400)
    melisma, softness = rng.choice([0, 0.15, 0.4]), rng.choice([0, 0.3, 0.7])
    scoops, falls = rng.uniform(0.1, 0.7), rng.uniform(0, 0.25)
    spans: list[tuple[float, float]] = []
    sung_until, last_key = 0, 0
    for note in tune:
        first, last = round(100 * note.start), round(100 * min(note.end, note.start + 3))
        if first < 10 or last - first < 6:
            continue
        joined = first - sung_until < 4
        if joined and note.pitch != last_key and rng.random() < melisma:
            held = max(sung_until - 8, round(100 * spans[-1][0]) + 2)
            spectra[held:last], voiced[held:last] = spectra[held], True
            spectra[last - 3 : last] -= np.array([0.3, 0.7, 1.2])[:, None]
        else:
            syllable = syllables[rng.integers(len(syllables))]
            room = first - round(100 * spans[-1][0]) if spans else 99
            lead_in = min(syllable.vowel, room // 3)
            if joined and rng.random() < softness:  # an l, m or w: the voice only dips
                dip = np.hanning(min(room // 2, 8) + 2)[1:-1, None] * rng.uniform(0.4, 1.4)
                spectra[sung_until:first], voiced[sung_until:first] = spectra[sung_until - 1], True
                spectra[first - len(dip) : first] -= dip * np.linspace(1, 2.5, resing.BINS)
                lead_in = 0
            length = len(syllable.voiced) - syllable.vowel
            edge = min(4, (last - first) // 3)
            vowel = np.interp(
                np.arange(last - first),
                [0, edge, last - first - 1 - edge, last - first - 1],
                [0, edge, length - 1 - edge, length - 1],
            )
            rows = syllable.vowel + np.r_[np.arange(-lead_in, 0), vowel.round().astype(int)]
            spectra[first - lead_in : last] = syllable.spectra[rows]
            voiced[first - lead_in : last] = syllable.voiced[rows]
            if spans:
                spans[-1] = spans[-1][0], min(spans[-1][1], (first - lead_in) / 100)
        keys[first - 1 :] = note.pitch + rng.normal(0, 0.15)
        age[first:] = np.arange(len(age) - first) / 100
        keys[first - 1 : last] -= _scoop(last - first + 1, rng) * (rng.random() < scoops)
        keys[first - 1 : last] -= _scoop(last - first + 1, rng)[::-1] * (rng.random() < falls)
        spans.append((first / 100, last / 100))
        sung_until, last_key = last, note.pitch
    keys = _like_a_singer(keys[:_FRAMES], age[:_FRAMES], rng)
    spectra = gaussian_filter1d(spectra[:_FRAMES], 0.7, axis=0)
    spectra += resing.singers_formant(rng) * (rng.random() < 0.3)
    lead = resing.sing(spectra, hertz(keys), voiced[:_FRAMES], centre - natural, rng)
    return with_notes(lead, hertz(keys) * voiced[:_FRAMES], spans)


def _scoop(frames: int, rng: Generator) -> np.ndarray:
    """Return the semitones by which a singer is under a note while sliding up to it."""
    length = min(rng.uniform(5, 25), 0.7 * frames)
    return rng.uniform(0.5, 3) * np.cos(np.minimum(np.arange(frames) / length, 1) * np.pi / 2) ** 2


def _like_a_singer(keys: np.ndarray, age: np.ndarray, rng: Generator) -> np.ndarray:
    """Add glides, overshoot, drift and vibrato; at their least, this is a machine that sings."""
    human = rng.choice([0.15, 1, 1])
    glided = gaussian_filter1d(keys, rng.uniform(1, 4))
    glided += human * rng.uniform(0, 0.7) * (glided - gaussian_filter1d(glided, 6))
    glided += human * (0.04 * resing.wander(rng, _FRAMES, 2) + 0.1 * resing.wander(rng, _FRAMES, 9))
    swing = resing.vibrato(rng, _FRAMES, rng.choice([0, 0, 0.3, 0.6, 1.1, 1.5]))
    onset = gaussian_filter1d(((age - rng.uniform(0, 0.3)) / 0.2).clip(0, 1), 2)
    return glided + swing * onset + rng.normal(0, 0.15)
