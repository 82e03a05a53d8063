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


def of(bundle: Bundle) -> dict[str, Any]:
    levels = _levels(bundle.mix, bundle.duration).round().astype(int).tolist()
    return {"start": bundle.start, "seconds": bundle.duration, "levels": levels}


def matches(known: Mapping[str, Any], bundle: Bundle) -> bool:
    if abs(known["start"] - bundle.start) > 1e-3 or abs(known["seconds"] - bundle.duration) > SLACK:
        return False
    differences = np.abs(_levels(bundle.mix, known["seconds"]) - known["levels"]).mean(axis=1)
    return bool(differences.mean() < _SAME[0] and differences.max() < _SAME[1])


def _levels(audio: Vector, seconds: float) -> Matrix:
    """Return slices x semitones from 110 Hz, in dB."""
    slices = int(np.clip(seconds, 1, _SLICES))
    count = slices * _WINDOWS
    at = ((np.arange(count) + 0.5) * seconds * RATE / slices / _WINDOWS).astype(np.int64)
    power = log_frequency_power(audio, at, 4096, 110.0, 12, 60) / stft.level(audio) ** 2
    power = power.reshape(slices, _WINDOWS, -1).mean(axis=1)
    return 10 * np.log10(power / (power.max() or 1) + 10 ** (-_DEPTH / 10))
