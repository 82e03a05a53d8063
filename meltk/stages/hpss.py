"""The stage that enhances the melody."""

from typing import Unpack

import numpy as np

from meltk import methods
from meltk.bundle import Bundle
from meltk.io import sources
from meltk.io.audio import Recording
from meltk.options import HpssOptions
from meltk.separate import hpss as two_stage
from meltk.stages.shared import Input, parameters, record_of
from meltk.stages.upgrade import opened


def hpss(bundle: Input, *, paper: bool = False, **options: Unpack[HpssOptions]) -> Bundle:
    """Replace the audio with its melodic part.

    Parameters
    ----------
    bundle
        A bundle, or a file.
    paper
        Start from the paper's settings.
    **options
        `long_window` and `short_window` in seconds, and `iterations`.

    Examples
    --------
    >>> enhanced = stages.hpss("song.wav", iterations=10)
    """
    bundle, p = opened(bundle), parameters(two_stage.Hpss, "hpss", "hpss", options, paper)
    return bundle.with_audio(two_stage.separate(bundle.audio, p)[0], record_of("hpss", "hpss", p))


def hpss_stems(
    bundle: Input, *, paper: bool = False, **options: Unpack[HpssOptions]
) -> list[Recording]:
    """Return the melodic, sustained and percussive parts, which add up to the input.

    Parameters
    ----------
    bundle, paper, **options
        As for `hpss`. A file's parts have its own rate and channels.

    Examples
    --------
    >>> melodic, sustained, percussive = stages.hpss_stems("song.wav")
    >>> melodic.rate
    44100
    """
    p = parameters(two_stage.Hpss, "hpss", "hpss", options, paper)
    whole = sources.as_recording(sources.load(bundle, keep=True))
    melodic, sustained = np.empty_like(whole.samples), np.empty_like(whole.samples)
    for i, channel in enumerate(whole.samples.T):
        melodic[:, i], sustained[:, i] = two_stage.separate(channel, p, whole.rate)
    parts = melodic, sustained, whole.samples - melodic - sustained
    return [Recording(part, whole.rate) for part in parts]


def hpss_with_stems(
    bundle: Bundle, *, paper: bool = False, **options: Unpack[HpssOptions]
) -> tuple[Bundle, list[Recording]]:
    """Return what `hpss` and `hpss_stems` do."""
    p = methods.parameters(two_stage.Hpss, "hpss", "hpss", options, paper)
    return hpss(bundle, paper=paper, **options), hpss_stems(bundle, **p.recorded())
