"""The stage that enhances the melody."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np

from meltk import methods
from meltk.bundle import Bundle
from meltk.io.audio import Recording
from meltk.options import HpssOptions
from meltk.separate import hpss as two_stage
from meltk.separate.hpss import Hpss
from meltk.stages.shared import record_of, say_if_paper_is_moot


def check(paper: bool = False, **options: Any) -> Hpss:
    return methods.parameters(Hpss, "hpss", "hpss", options, paper)


def repeat(bundle: Bundle, record: Mapping[str, Any]) -> Bundle:
    return hpss(bundle, **Hpss.repeating(record["parameters"]))


def hpss(bundle: Bundle, *, paper: bool = False, **options: Unpack[HpssOptions]) -> Bundle:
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
    p = check(paper, **options)
    say_if_paper_is_moot(Hpss, "hpss", "hpss", paper)
    return bundle.with_audio(two_stage.separate(bundle.audio, p)[0], record_of("hpss", "hpss", p))


def hpss_stems(
    bundle: Bundle, *, paper: bool = False, **options: Unpack[HpssOptions]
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
    p, whole = check(paper, **options), bundle.recording
    melodic, sustained = np.empty_like(whole.samples), np.empty_like(whole.samples)
    for i, channel in enumerate(whole.samples.T):
        melodic[:, i], sustained[:, i] = two_stage.separate(channel, p, whole.rate)
    parts = melodic, sustained, whole.samples - melodic - sustained
    return [Recording(part, whole.rate) for part in parts]
