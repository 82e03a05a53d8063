"""The stage that separates the lead from its accompaniment."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from meltk import methods
from meltk.bundle import Bundle
from meltk.candidates.net import Net
from meltk.errors import MeltkError
from meltk.io import readers
from meltk.io.audio import Recording
from meltk.io.files import PathLike
from meltk.io.layout import Layout
from meltk.methods import Choice
from meltk.options import SepOptions, SepStageOptions
from meltk.runtime import report, spool
from meltk.runtime.params import Params, refuse
from meltk.runtime.spelling import flag
from meltk.separate.masking import Separation, Song
from meltk.stages.f0cands import f0cands
from meltk.stages.melody import with_melody
from meltk.stages.shared import checked, layout_for, record_of, say_if_paper_is_moot
from meltk.stages.vad import vad
from meltk.types import Matrix, Melody, Notes


def check(
    method: Choice = "imm",
    melody: object = None,
    target: str | None = None,
    paper: bool = False,
    **options: Any,
) -> tuple[Layout, Params]:
    layout, row = layout_for(options, melody), methods.choose(methods.SEPARATIONS, method)
    Net.make(search := {"target": target} if target else {})
    if row.guide != "melody":
        refuse(
            [*search, *(["melody"] if melody is not None else [])],
            flag("method", methods.name_of(method)),
        )
    return layout, methods.parameters(row.params, "sep", method, options, paper)


def repeat(bundle: Bundle, record: Mapping[str, Any]) -> Bundle:
    method, values = record["method"], record["parameters"]
    if values.get("melody") == "given":
        report.warn(
            "the separation followed a melody from a file; "
            "this one follows the melody that is found"
        )
    options = methods.choose(methods.SEPARATIONS, method).params.repeating(values)
    search = {} if bundle.has("candidates") else {"target": values.get("target")}
    return sep(bundle, method, **options | search)


def sep(bundle: Bundle, method: Choice = "imm", **options: Unpack[SepStageOptions]) -> Bundle:
    """Replace the audio with the lead.

    Parameters
    ----------
    bundle, method, **options
        As for `sep_stems`.

    Examples
    --------
    >>> lead = stages.sep("song.wav", melody="songREF.txt").audio
    """
    return _separated(bundle, method, **options)[0]


def sep_stems(
    bundle: Bundle,
    method: Choice = "imm",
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
        "imm" or "gsmm", which follow a melody, or "plca", which follows vocal segments. Or an
        installed method's name, or a function of your own.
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
    after, separation = _separated(bundle, method, melody, target, paper, **options)
    whole, lead = bundle.recording, separation.stem()
    backing = spool.zeros(*whole.samples.shape)
    for rows in spool.blocks(whole.samples, lead, backing):
        np.subtract(whole.samples[rows], lead[rows], out=backing[rows])
    return after, Recording(lead, whole.rate), Recording(backing, whole.rate)


def _separated(
    bundle: Bundle,
    method: Choice,
    melody: PathLike | Melody | None = None,
    target: str | None = None,
    paper: bool = False,
    **options: Any,
) -> tuple[Bundle, Separation]:
    layout, p = check(method, melody, target, paper, **options)
    say_if_paper_is_moot(type(p), "sep", method, paper)
    row, origin = methods.choose(methods.SEPARATIONS, method), dict[str, str]()
    guide: Melody | Matrix | None = None
    if row.guide == "segments":
        bundle = bundle if bundle.has("segments") else vad(bundle, paper=paper)
        guide = bundle.arrays["segments"] - bundle.start
    elif row.guide == "melody":
        search = {"target": target} if target else {}
        name = methods.name_of(method)
        paper_method = name if paper and name in methods.SEPARATIONS.built_in else None
        line, origin = _melody_to_follow(bundle, melody, layout, search, paper_method)
        guide = replace(line, times=line.times - bundle.start)
    separation = row.run(Song(bundle.recording, bundle.audio), guide, p)
    if np.shape(separation.lead) != bundle.audio.shape:
        name = methods.name_of(method)
        raise MeltkError(f"the method {name} must give a lead of {len(bundle.audio)} samples")
    after = bundle.with_audio(separation.lead, record_of("sep", method, p, **origin))
    return checked(after, methods.SEPARATIONS, method), separation


def _melody_to_follow(
    bundle: Bundle,
    given: PathLike | Melody | Notes | None,
    layout: Layout,
    search: dict[str, Any],
    paper_method: str | None,
) -> tuple[Melody, dict[str, str]]:
    """Return the melody, and what to record of where it came from."""
    if given is not None or bundle.melody is not None:
        refuse(search, "a melody that is already there")
        if given is not None:
            return readers.transcription(given, layout).melody, {"melody": "given"}
    elif paper_method and not search and bundle.candidates is None:
        bundle = with_melody(f0cands(bundle, paper_method, paper=True), {}, paper=True)
    else:
        bundle = with_melody(bundle, search, paper=bool(paper_method and not search))
    assert bundle.melody is not None
    origin = {"melody": f"{bundle.candidates_method} | {bundle.last('track').get('method')}"}
    target = bundle.last("f0cands").get("parameters", {}).get("target")
    return bundle.melody, origin | ({"target": target} if target else {})
