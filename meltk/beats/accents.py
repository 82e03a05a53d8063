"""Which beats begin a bar: those at which the harmony changes and the bass comes in."""

import numpy as np

from meltk.beats import pulse
from meltk.dsp import stft
from meltk.dsp.logspec import log_frequency_power
from meltk.runtime import parallel
from meltk.types import RATE, Matrix, Notes, Vector

_IRREGULAR_BAR = 12.0  # the cost of a bar with a beat too few or too many
_BIAS_TO_FOUR = 1.25  # how much more clearly the accents must show three beats than four
_LOWEST = 41.2  # Hz, of the spectrum for the harmony
_SEMITONES = 60


def of(music: Vector | Notes, times: Vector) -> Vector:
    """Return how much each beat is like a downbeat, in standard deviations."""
    if isinstance(music, Notes):
        place = np.interp(music.onsets, times, np.arange(len(times)))
        nearest = place.round().astype(int)
        weights = pulse.weights_of(music) * (np.abs(place - nearest) < 0.15)
        return _standardised(np.bincount(nearest, weights, len(times)))
    spectra = _spectra(music, times)
    chroma = spectra[:, 12:].reshape(len(times), -1, 12).sum(axis=1)
    bands = pulse.mel_decibels(music)
    rises = np.diff(bands[:, ::2], axis=1, prepend=bands[:, :1]).clip(0)
    frames = np.round(times * pulse.FPS / 2).astype(int)
    near = (frames[:, None] + np.arange(-2, 3)).clip(0, rises.shape[1] - 1)
    kick, snare = (rises[rows].mean(axis=0)[near].sum(axis=1) for rows in (slice(2), slice(20, 56)))
    cues = _change(chroma, 2), _change(chroma, 1), _change(spectra[:, :24], 2), kick, snare
    return _standardised(
        np.array([1.0, 0.5, 0.7, 0.4, -0.2]) @ np.array([*map(_standardised, cues)])
    )


def beats_in_a_bar(accents: Vector) -> int:
    def clarity(count: int) -> float:
        """Return how clearly every `count`-th beat is accented.

        It is measured in short stretches, so that one missed beat does not spoil it.
        """
        stretches = np.array_split(accents, max(len(accents) // 36, 1))
        return sum(max(s[i::count].mean() for i in range(min(count, len(s)))) for s in stretches)

    return 3 if len(accents) >= 9 and clarity(3) > _BIAS_TO_FOUR * clarity(4) else 4


def places(accents: Vector, count: int) -> Vector:
    """Return each beat's place in its bar, from 1. An irregular bar costs _IRREGULAR_BAR."""
    # State s means that beats s, s + count, ... are downbeats.
    totals, origins = np.zeros(count), np.zeros((len(accents), count), int)
    for beat, accent in enumerate(accents):
        slipping = totals.max() - _IRREGULAR_BAR > totals
        origins[beat] = np.where(slipping, totals.argmax(), np.arange(count))
        totals = np.maximum(totals, totals.max() - _IRREGULAR_BAR)
        totals[beat % count] += min(accent, 2.5)
    state, first = int(totals.argmax()), np.zeros(len(accents), bool)
    for beat in range(len(accents) - 1, -1, -1):
        first[beat], state = beat % count == state, origins[beat, state]
    latest = np.maximum.accumulate(np.where(first, np.arange(len(first)), first.argmax() - count))
    return np.arange(len(first)) - latest + 1


def _spectra(audio: Vector, times: Vector) -> Matrix:
    """Return beats x semitones: the compressed spectrum within each beat."""
    inside = times[:, None] + np.gradient(times)[:, None] * np.array([0.3, 0.5, 0.7])
    at, scaled = (inside.ravel() * RATE).astype(np.int64), audio / np.float32(stft.level(audio))
    parts = parallel.blocks(
        lambda rows: log_frequency_power(scaled, at[rows], 4096, _LOWEST, 12, _SEMITONES),
        len(at),
        256,
    )
    return (np.concatenate(parts) ** 0.35).reshape(len(times), 3, -1).mean(axis=1)


def _change(spectra: Matrix, reach: int) -> Vector:
    """Return how much the beats from each one on differ from those before it."""
    padded = np.pad(spectra - spectra.mean(axis=1, keepdims=True), ((reach, reach), (0, 0)), "edge")
    sums = np.lib.stride_tricks.sliding_window_view(padded, reach, axis=0).sum(axis=2)
    sums /= np.linalg.norm(sums, axis=1, keepdims=True) + 1e-9
    return 1 - (sums[: len(spectra)] * sums[reach : reach + len(spectra)]).sum(axis=1)


def _standardised(values: Vector) -> Vector:
    return (values - values.mean()) / (values.std() + 1e-9)
