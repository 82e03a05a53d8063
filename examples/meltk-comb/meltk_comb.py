"""After `pip install .` here: meltk-f0cands -m harmonic-sum --harmonics 5 song.wav | meltk-track"""

import numpy as np
from scipy.signal import ShortTimeFFT

from meltk.plugins import RATE, Candidates, Frames, option


class HarmonicSum(Frames):
    """Each field becomes a flag, beside --hop, --fmin and --fmax."""

    fmin: float = option(130.0, "Lowest pitch.", (27, 4000), "Hz")
    fmax: float = option(1000.0, "Highest pitch.", (27, 4000), "Hz")
    harmonics: int = option(7, "How many harmonics are summed.", (1, 20))


def harmonic_sum(audio: np.ndarray, p: HarmonicSum) -> Candidates:
    """The sum of the magnitudes at a pitch's harmonics."""
    transform = ShortTimeFFT(np.hanning(512), round(p.hop * RATE), RATE, mfft=2048)
    magnitude = np.abs(transform.stft(audio, p0=0, p1=len(p.times(audio)))).T
    grid = 2 ** np.arange(np.log2(p.fmin), np.log2(p.fmax), 1 / 60)
    salience = np.full((len(magnitude), len(grid)), 1e-6)
    for harmonic in range(1, p.harmonics + 1):
        bins = np.rint(harmonic * grid / transform.delta_f).astype(int)
        salience += 0.9**harmonic * magnitude.take(bins, axis=1, mode="clip")
    return Candidates(np.log(salience), grid)
