"""A melody as a clean tone."""

import numpy as np

from meltk.types import Melody, Vector

_HARMONICS = (0.3, 0.1, 0.04)  # a little more than a sine, so that small speakers play low notes
_FADE = 0.008  # seconds


def synthesise(melody: Melody, start: float, samples: int, rate: int) -> Vector:
    """Return `samples` of the tone, from `start` seconds on."""
    out = np.zeros(samples, np.float32)
    for begin, end in melody.voiced_segments():
        first, last = np.clip(np.round((np.array([begin, end]) - start) * rate), 0, samples)
        times = start + np.arange(first, last) / rate
        frames = slice(*np.searchsorted(melody.times, [begin, end]))
        hz = np.exp(np.interp(times, melody.times[frames], np.log(melody.pitch[frames])))
        phase = 2 * np.pi * np.cumsum(hz) / rate
        harmonics = enumerate(_HARMONICS, 1)
        partials = (gain * np.sin(n * phase) * (n * hz < rate / 2) for n, gain in harmonics)
        fade = np.clip(np.minimum(times - begin, end - times) / _FADE, 0, 1)
        out[int(first) : int(last)] = fade * sum(partials)
    return out
