"""The stage that separates the lead from its accompaniment."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from meltk import methods
from meltk.bundle import Bundle
from meltk.io import sources
from meltk.io.audio import Recording
from meltk.io.files import PathLike
from meltk.io.layout import Layout
from meltk.options import SepOptions, SepStageOptions
from meltk.runtime import spool
from meltk.runtime.params import refuse
from meltk.runtime.spelling import flag
from meltk.stages.f0cands import f0cands
from meltk.stages.melody import with_melody
from meltk.stages.shared import Input, layout_for, parameters, record_of
from meltk.stages.upgrade import opened
from meltk.stages.vad import vad
from meltk.types import RATE, Matrix, Melody, Notes


def sep(bundle: Input, method: str = "imm", **options: Unpack[SepStageOptions]) -> Bundle:
    """Replace the audio with the lead.

    Parameters
    ----------
    bundle, method, **options
        As for `sep_stems`.

    Examples
    --------
    >>> lead = stages.sep("song.wav", melody="songREF.txt").audio
    """
    return sep_stems(replace(sources.load(bundle), original=None), method, **options)[0]


def sep_stems(
    bundle: Input,
    method: str = "imm",
    *,
    melody: PathLike | Melody | None = None,
    target: str | None = None,
    paper: bool = False,
    **options: Unpack[SepOptions],
) -> tuple[Bundle, Recording, Recording]:
    """Return the bundle that `sep` returns, and the lead and backing, which add up to the input.

    Parameters
    ----------
    bundle
        A bundle, or a file, whose stems have its own rate and channels.
    method
        "imm" or "gsmm", which follow a melody, or "plca", which follows vocal segments.
    melody
        The line to follow. By default it is the bundle's, or else the one that `track` finds.
    target
        "melody" or "voice", for that `track`.
    paper
        Start from the paper's settings, and find what is lacking by the paper's own system.
    **options
        The method's, as `meltk-sep --help` lists them; with a melody's file, those of
        `read_melody`.

    Examples
    --------
    >>> _, voice, karaoke = stages.sep_stems("song.wav", target="voice")
    """
    bundle, given = opened(sources.load(bundle, keep=True)), dict(options)
    layout = layout_for(given, melody)
    row = methods.choose(methods.SEPARATIONS, method)
    p = parameters(row.params, "sep", method, given, paper)
    search = {"target": target} if target else {}
    guide: Melody | Matrix
    if row.guide == "segments":
        refuse([*search, *(["melody"] if melody is not None else [])], flag("method", method))
        bundle = bundle if bundle.segments is not None else vad(bundle, paper=paper)
        guide, record = bundle.arrays["segments"] - bundle.start, record_of("sep", method, p)
    else:
        line, origin = _melody_to_follow(bundle, melody, layout, search, method if paper else None)
        guide = replace(line, times=line.times - bundle.start)
        record = record_of("sep", method, p, melody=origin)
    separation = row.run(bundle.audio, guide, p)
    whole = sources.as_recording(bundle)
    lead, backing = spool.zeros(*whole.samples.shape), spool.zeros(*whole.samples.shape)
    if whole.rate == RATE and whole.samples.shape[1] == 1:
        spool.copy(separation.lead[:, None], lead)
    else:
        for channel, out in zip(whole.samples.T, lead.T, strict=True):
            separation.of_channel(channel, whole.rate, out)
    for rows in spool.blocks(whole.samples, lead, backing):
        np.subtract(whole.samples[rows], lead[rows], out=backing[rows])
    after = bundle.with_audio(separation.lead, record)
    return after, Recording(lead, whole.rate), Recording(backing, whole.rate)


def _melody_to_follow(
    bundle: Bundle,
    given: PathLike | Melody | Notes | None,
    layout: Layout,
    search: dict[str, Any],
    paper_method: str | None,
) -> tuple[Melody, str]:
    """Return the melody, and what to record of where it came from."""
    if given is not None or bundle.melody is not None:
        refuse(search, "a melody that is already there")
        if given is not None:
            return sources.transcription(given, layout).melody, "given"
    elif paper_method and not search and bundle.candidates is None:
        bundle = with_melody(f0cands(bundle, paper_method, paper=True), {}, paper=True)
    else:
        bundle = with_melody(bundle, search, paper=bool(paper_method and not search))
    assert bundle.melody is not None
    return bundle.melody, f"{bundle.candidates_method} | {bundle.last('track').get('method')}"
