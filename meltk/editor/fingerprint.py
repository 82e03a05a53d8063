"""What tells one recording from another, whichever decoder has read it: a coarse spectrogram."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from meltk.bundle import Bundle
from meltk.dsp import stft
from meltk.dsp.logspec import log_frequency_power
from meltk.types import RATE, Matrix, Vector

SLACK = 0.3  # seconds by which decoders disagree about a length
_SLICES, _WINDOWS = 64, 16  # slices in a song, and analysis windows in a slice
_DEPTH = 40.0  # dB under the loudest band; what is fainter differs between codecs
_SAME = 0.8, 2.0  # dB: the most that the mean slice, and the worst slice, may differ
_ALIKE = 2.0  # dB: the same for the mean slice of a part, or of a file whose samples lag a little


def of(bundle: Bundle) -> dict[str, Any]:
    levels = _levels(bundle.mix, bundle.duration).round().astype(int).tolist()
    return {"start": bundle.start, "seconds": bundle.duration, "levels": levels}


def checked(known: Mapping[str, Any]) -> dict[str, Any]:
    """Return a fingerprint that was read from a file. Raises ValueError, KeyError or TypeError."""
    levels, start, seconds = np.array(known["levels"], float), known["start"], known["seconds"]
    if levels.shape[1:] != (60,) or not (0 <= start < 1e9 and 0 < seconds < 1e9):
        raise ValueError("no fingerprint")
    return dict(known)


def matches(known: Mapping[str, Any], bundle: Bundle) -> bool:
    if abs(known["start"] - bundle.start) > 1e-3 or abs(known["seconds"] - bundle.duration) > SLACK:
        return False
    differences = np.abs(_levels(bundle.mix, known["seconds"]) - known["levels"]).mean(axis=1)
    return bool(differences.mean() < _SAME[0] and differences.max() < _SAME[1])


def resembles(known: Mapping[str, Any], bundle: Bundle) -> bool:
    """Tell whether both sound alike where they overlap in time, if they do at all."""
    levels, step = np.array(known["levels"], float), known["seconds"] / len(known["levels"])
    starts = known["start"] - bundle.start + step * np.arange(len(levels))
    shared = np.flatnonzero((starts > -1e-3) & (starts + step < bundle.duration + SLACK))
    if not len(shared):  # an excerpt that is shorter than a slice cannot be judged
        return bool(starts[0] < bundle.duration and starts[-1] + step > 0)
    own = _levels(bundle.mix, step * len(shared), len(shared), max(starts[shared[0]], 0))
    theirs = np.maximum(levels[shared] - levels[shared].max(), -_DEPTH)
    floor = -_DEPTH - levels[shared].max()  # what lay under it in the whole is not known
    return bool(np.abs(np.maximum(own, floor) - theirs).mean() < _ALIKE)


def _levels(audio: Vector, seconds: float, slices: int = 0, start: float = 0) -> Matrix:
    """Return slices x semitones from 110 Hz, in dB."""
    slices = slices or int(np.clip(seconds, 1, _SLICES))
    places = (np.arange(slices * _WINDOWS) + 0.5) * seconds * RATE / slices / _WINDOWS
    at = (start * RATE + places).astype(np.int64)
    power = log_frequency_power(audio, at, 4096, 110.0, 12, 60) / stft.level(audio) ** 2
    power = power.reshape(slices, _WINDOWS, -1).mean(axis=1)
    return 10 * np.log10(power / (power.max() or 1) + 10 ** (-_DEPTH / 10))
