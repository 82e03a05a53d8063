"""From the network's mask, which is of the mono mix under 8 kHz, to the recording's own lead."""

import numpy as np

from meltk.dsp import stft
from meltk.io.audio import Recording
from meltk.models.mask.features import HOP, WINDOW
from meltk.runtime import spool
from meltk.separate.masking import PASSBAND
from meltk.types import Matrix

_TOP = slice(round(5000 * WINDOW), round(PASSBAND * WINDOW))  # the bins that stand for the treble


def lead_of(recording: Recording, share: Matrix) -> Matrix:
    """Return samples x channels. share: as `mask.predict` gives it."""
    samples, rate = recording.samples, recording.rate

    def keep_lead(rows: slice, spectra: list[Matrix]) -> None:
        gains = _with_treble(share[rows], stft.power(sum(spectra[1:], spectra[0])))
        spool.release(share)
        for spectrum in spectra:
            spectrum *= gains

    at, out = stft.centres(len(share), HOP, rate), spool.zeros(*samples.shape)
    stft.filtered(samples, at, stft.hann_window(2 * round(WINDOW * rate / 2)), keep_lead, out)
    return out


def _with_treble(share: Matrix, power: Matrix) -> Matrix:
    """Return a gain for each bin. Above the network's band, it is the lead's share of its top."""
    if power.shape[1] <= share.shape[1] + 1:
        return np.pad(share, ((0, 0), (0, 1)))[:, : power.shape[1]]
    gains = np.empty_like(power)
    gains[:, : _TOP.stop] = share[:, : _TOP.stop]
    top = power[:, _TOP]
    gains[:, _TOP.stop :] = ((share[:, _TOP] * top).sum(1) / (top.sum(1) + 1e-30))[:, None]
    return gains
