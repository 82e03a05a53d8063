"""Finding one recording within another."""

import numpy as np

from meltk.dsp import stft
from meltk.types import RATE, Vector

REACH = 0.5  # seconds by which the two may lag
_SIZE = 2**16  # samples in each stretch that is compared
_MOST_STRETCHES = 48
_FINER = 16  # places between two samples
_CLEAR = 12.0  # The peak of unrelated sounds stands about 5 deviations high.


def lag(whole: Vector, part: Vector) -> float | None:
    """Return the seconds by which `part` is later than its sound in `whole`, if that is there.

    This is the peak of the cross-correlation, whitened so that tones do not blur it (Knapp and
    Carter, "The generalized correlation method for estimation of time delay").
    """
    shared = min(len(whole), len(part))
    count = min(2 * shared // _SIZE + 1, _MOST_STRETCHES)
    at = ((np.arange(count) + 0.5) * shared / count).astype(np.int64)
    x, y = (
        stft.spectra(audio, at, stft.sine_window(_SIZE) / np.float32(stft.level(audio)), 2 * _SIZE)
        for audio in (whole, part)
    )
    sizes = np.abs(x) * np.abs(y)
    cross = (y * x.conj() / (sizes + 1e-3 * sizes.mean() + 1e-20)).sum(axis=0)
    reach = round(min(REACH * RATE, shared / 2) * _FINER) + 1
    curve = np.abs(np.roll(np.fft.irfft(cross, 2 * _SIZE * _FINER), reach)[: 2 * reach])
    if curve.max() <= _CLEAR * np.sqrt(np.mean(curve**2)):
        return None
    return float(curve.argmax() - reach) / (_FINER * RATE)


def likeness(a: Vector, b: Vector) -> float:
    """Return the cosine between two sounds of one length; 1 if both are silent."""
    ab, aa, bb = (np.einsum("i,i", *pair, dtype=np.float64) for pair in ((a, b), (a, a), (b, b)))
    return float(ab / np.sqrt(aa * bb)) if aa * bb else float(aa == bb)
