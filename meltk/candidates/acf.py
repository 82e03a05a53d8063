"""Boersma's autocorrelation method, the last stage of Han and Chen's system."""

import numpy as np

from meltk.dsp import stft
from meltk.runtime import parallel, params
from meltk.runtime.kernel import kernel
from meltk.runtime.params import Params, option
from meltk.types import RATE, Candidates, Matrix, Vector

_DENSITY = 2  # lags a sample: a longer inverse FFT is sinc interpolation


class Acf(Params):
    hop: float = params.hop()
    fmin: float = params.fmin(75.0)
    fmax: float = params.fmax(800.0)
    periods: float = option(3.0, "Periods of the lowest pitch in a window.", (2.5, 12))
    count: int = option(14, "Candidates kept in each frame.", (1, 100))
    octave_cost: float = option(0.03, "Preference for the higher octave.", (0, 1))
    voicing_threshold: float = option(0.45, "Least correlation of a voiced frame.", (0, 1))
    silence_threshold: float = option(0.03, "Share of the peak that is silence.", (1e-6, 1))


def candidates(audio: Vector, p: Acf) -> Candidates:
    """Score each period by its autocorrelation, divided by that of the window."""
    window = stft.hann_window(2 * round(p.periods / p.fmin * RATE / 2))
    lags = int(_DENSITY * RATE / p.fmin) + 3
    size = 2 * stft.fast_size((len(window) + lags // _DENSITY) // 2 + 1)
    peak = np.float32(max(audio.max(), -audio.min()) or 1)

    def correlate(frames: Matrix) -> Matrix:
        power = stft.power(stft.rfft(frames * np.float32(size), size))
        correlation = np.fft.irfft(power, _DENSITY * size)[:, :lags]
        return correlation / (correlation[:, :1] + np.float32(1e-20))

    at = stft.centres(stft.frame_count(len(audio), p.hop), p.hop)
    scores = np.full((len(at), p.count), -1, np.float32)
    frequencies, loudness = np.zeros_like(scores), np.empty(len(at), np.float32)
    taper = correlate(window[None])
    reach = int(RATE / p.fmin / 2)
    middle = slice(len(window) // 2 - reach, len(window) // 2 + reach + 1)

    def rank(rows: slice) -> None:
        frames = stft.frames(audio, at[rows], np.full_like(window, 1 / peak))
        frames -= frames.mean(axis=1, keepdims=True)
        frames *= window
        loudness[rows] = np.abs(frames[:, middle]).max(axis=1)
        limits = p.fmin, p.fmax, p.octave_cost, p.voicing_threshold / 2
        _strongest(correlate(frames) / taper, *limits, frequencies[rows], scores[rows])

    parallel.blocks(rank, len(at), 256)
    quiet = 2 - loudness * (1 + p.voicing_threshold) / p.silence_threshold
    return Candidates(scores, frequencies, silence=p.voicing_threshold + quiet.clip(0))


@kernel
def _strongest(
    correlation: Matrix,
    fmin: float,
    fmax: float,
    octave_cost: float,
    least: float,
    kept: Matrix,
    scores: Matrix,
) -> None:
    for t in range(len(correlation)):
        r = correlation[t]
        for lag in range(2, len(r) - 1):
            if r[lag] <= least or r[lag] <= r[lag - 1] or r[lag] < r[lag + 1]:
                continue
            left, right = r[lag - 1] - r[lag], r[lag + 1] - r[lag]
            offset = 0.5 * (left - right) / (left + right)
            hz = _DENSITY * RATE / (lag + offset)
            height = r[lag] - 0.25 * (left - right) * offset
            score = min(height, 1 / height) - octave_cost * np.log2(fmax / hz)
            k = kept.shape[1] - 1
            if fmin <= hz <= fmax and score > scores[t, k]:
                while k > 0 and scores[t, k - 1] < score:
                    kept[t, k], scores[t, k] = kept[t, k - 1], scores[t, k - 1]
                    k -= 1
                kept[t, k], scores[t, k] = hz, score
