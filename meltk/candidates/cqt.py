"""A matched filter over the constant-Q spectrum (Tachibana et al., Sec. 3.2)."""

import numpy as np

from meltk.dsp import stft
from meltk.dsp.cqt import ConstantQ
from meltk.runtime import parallel, params
from meltk.runtime.params import Params, option
from meltk.types import RATE, Candidates, Matrix, Vector, pitch_grid


class Cqt(Params):
    hop: float = params.hop()
    fmin: float = params.fmin(82.0)
    fmax: float = params.fmax(990.0)
    step: float = params.step(20.0)
    q: float = option(30.0, "Periods in each constant-Q window.", (4, 200))
    decay: float = option(0.77, "Harmonic n is weighted by 1 / n^decay.", (0, 4))
    bass_cut: float = option(
        340.0, "Below this, partials count 6 dB less each octave, as in hearing.", (0, 4000), "Hz"
    )


def candidates(audio: Vector, p: Cqt) -> Candidates:
    """Score each pitch by the log of the filter's output."""
    grid, axis = pitch_grid(p.fmin, p.fmax, p.step), pitch_grid(p.fmin, RATE / 2, p.step)
    spectrum = ConstantQ(audio, axis, p.q)
    matched = matched_filter(len(axis), len(grid), p) / np.float32(stft.level(audio))
    matched /= np.hypot(1, p.bass_cut / axis)[:, None]  # or the bass would often win
    at = stft.centres(stft.frame_count(len(audio), p.hop), p.hop)
    scores = np.empty((len(at), len(grid)), np.float32)

    def score(rows: slice) -> None:
        output = spectrum.magnitudes(at[rows]) @ matched  # Eq. 10
        np.log(output + np.float32(1e-6), out=scores[rows])

    parallel.blocks(score, len(at), 512)
    return Candidates(scores, grid)


def matched_filter(bins: int, pitches: int, p: Cqt) -> Matrix:
    """Return q(xi) shifted to each pitch: bins x pitches."""
    harmonics = np.arange(1, int(RATE / 2 / p.fmin) + 1)
    model = np.zeros(bins + 1)
    places = np.round(1200 * np.log2(harmonics) / p.step).astype(int)
    np.add.at(model, places.clip(None, bins), harmonics**-p.decay)
    above = np.arange(bins)[:, None] - np.arange(pitches)
    return np.where(above >= 0, model[above], 0).astype(np.float32)
