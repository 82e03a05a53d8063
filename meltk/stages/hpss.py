"""The stage that enhances the melody."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from meltk import methods
from meltk.bundle import Bundle
from meltk.io.audio import Recording
from meltk.options import HpssOptions
from meltk.runtime import report
from meltk.runtime.spelling import stage
from meltk.separate import hpss as two_stage
from meltk.separate.hpss import Hpss
from meltk.stages.shared import record_of, say_if_paper_is_moot

STEMS = ("melodic", "sustained", "percussive")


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
    if bundle.original is None:
        report.warn(
            "a bundle holds only mono audio at 16 kHz, so the parts lack the treble and the "
            f"stereo image; give the recording to {stage('hpss')} itself"
        )
    melodic, sustained = np.empty_like(whole.samples), np.empty_like(whole.samples)
    for i, channel in enumerate(whole.samples.T):
        melodic[:, i], sustained[:, i] = two_stage.separate(channel, p, whole.rate)
    parts = melodic, sustained, whole.samples - melodic - sustained
    return [replace(whole, samples=part) for part in parts]


def with_stems(
    bundle: Bundle, wanted: tuple[bool, ...], **options: Any
) -> tuple[Bundle, list[Recording]]:
    """Return the bundle and the three parts, which cost the same whichever are wanted."""
    return hpss(bundle, **options), hpss_stems(bundle, **options)
