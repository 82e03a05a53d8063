"""From the network's mask, which is of the mono mix under 8 kHz, to the recording's own lead."""

import numpy as np

from meltk.dsp import stft
from meltk.io.audio import Recording
from meltk.models.mask.features import HOP, WINDOW
from meltk.runtime import spool
from meltk.separate import stereo
from meltk.separate.masking import PASSBAND
from meltk.types import Matrix

_TOP = slice(round(6000 * WINDOW), round(PASSBAND * WINDOW))  # the bins that stand for the treble
_TREBLE_EXPONENT = 0.7  # An s is stronger above those bins than in them.


def lead_of(recording: Recording, share: Matrix) -> Matrix:
    """Return samples x channels. share: as `mask.predict` gives it."""
    samples, rate = recording.samples, recording.rate

    def keep_lead(rows: slice, spectra: list[Matrix]) -> None:
        gains = _with_treble(share[rows], stft.power(sum(spectra[1:], spectra[0])))
        spool.release(share)
        if len(spectra) == 2:
            stereo.keep_lead(spectra[0], spectra[1], gains, rows.start)
        else:
            for spectrum in spectra:
                spectrum *= gains

    at, out = stft.centres(len(share), HOP, rate), spool.zeros(*samples.shape)
    window = stft.hann_window(2 * round(WINDOW * rate / 2))
    stft.filtered(samples, at, window, keep_lead, out, stereo.CONTEXT * (samples.shape[1] == 2))
    return out


def _with_treble(share: Matrix, power: Matrix) -> Matrix:
    """Return a gain for each bin. Above the network's band, it follows the top of that band."""
    if power.shape[1] <= share.shape[1] + 1:
        return np.pad(share, ((0, 0), (0, 1)))[:, : power.shape[1]]
    gains = np.empty_like(power)
    gains[:, : _TOP.stop] = share[:, : _TOP.stop]
    top = power[:, _TOP]
    of_top = (share[:, _TOP] * top).sum(axis=1) / (top.sum(axis=1) + 1e-30)
    gains[:, _TOP.stop :] = of_top[:, None] ** _TREBLE_EXPONENT
    return gains
