"""The stage that finds the melody."""

from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import numpy as np

from meltk import methods, systems
from meltk.bundle import Bundle
from meltk.io import readers
from meltk.io.files import PathLike
from meltk.io.layout import Layout
from meltk.methods import Choice
from meltk.options import TrackOptions
from meltk.runtime import report
from meltk.runtime.params import refuse, take
from meltk.runtime.spelling import flag
from meltk.stages import making
from meltk.stages.f0cands import check as check_candidates
from meltk.stages.lyrics import LYRIC_OPTIONS, for_voice, lyrics, take_lyric_options
from meltk.stages.melody import CANDIDATE_OPTIONS, with_melody
from meltk.stages.shared import check_any, layout_for
from meltk.stages.vad import with_given
from meltk.track import guide as guiding
from meltk.types import Matrix


def check(
    method: Choice = "viterbi",
    segments: object = None,
    guide: object = None,
    system: str | None = None,
    paper: bool = False,
    **options: Any,
) -> Layout:
    layout = layout_for(options, segments, guide, take_lyric_options(options).get("lyrics"))
    rows = methods.choose(methods.TRACKERS, method), *methods.TRACKERS.values()
    known = [name for row in rows for name in row.params.specs()]
    known += [*CANDIDATE_OPTIONS, "method", "segments", "guide", "system", "paper", *LYRIC_OPTIONS]
    refuse([name for name in options if name not in known], "track", known)
    if segments is not None:
        overruled = options.keys() & {"voicing", "sensitivity"}
        refuse(overruled, f"{flag('segments')}, which are the voicing")
    search = take(options, CANDIDATE_OPTIONS)
    if system is None:
        check_candidates(paper=paper, **search)
        check_any(lambda name: methods.tracking(method, name, options, paper), methods.TRACKING)
        return layout
    if method != "viterbi":
        refuse(["method"], flag("system", system))
    *_, candidates, last = systems.named(system).steps
    check_candidates(candidates.method, **candidates.values | search)
    methods.tracking(last.method, candidates.method, options, False, last.values)
    return layout


def repeat(bundle: Bundle, record: Mapping[str, Any]) -> Bundle:
    method, values = record["method"], record["parameters"]
    options = methods.choose(methods.TRACKERS, method).params.repeating(values)
    system = values.get("system") if values.get("system") in systems.SYSTEMS else None
    return with_melody(bundle, options, method, regions=bundle.guide, system=system)


def track(
    bundle: Bundle,
    method: Choice = "viterbi",
    *,
    segments: PathLike | Matrix | None = None,
    guide: PathLike | Matrix | None = None,
    system: str | None = None,
    paper: bool = False,
    **options: Unpack[TrackOptions],
) -> Bundle:
    """Add the melody.

    Parameters
    ----------
    bundle
        A bundle, or a file.
    method
        "viterbi" or "dual"; or an installed method's name, or a function of your own.
    segments
        A file of labels, or rows of start and end in seconds, to take as the voicing. The bundle's
        own segments only limit it.
    guide
        A file or rows of start and end in seconds, and lowest and highest Hz, that the melody must
        keep to. 0 and 0 Hz mean that none sounds.
    system
        Run a paper's whole system: "tachibana", "durrieu2008", "durrieu2010", "gsmm", "rao", "han".
    paper
        Start from the settings of the candidates' paper.
    **options
        `sensitivity` and the tracker's others, as `meltk-track --help` lists them. `hop`, `fmin`,
        `fmax`, `target` and `weights` go to candidates that have to be made, and those of
        `read_melody` to the files. `lyrics`, `language` and `model` add the words, as
        `stages.lyrics` does, and then the `target` is the voice.

    Examples
    --------
    >>> melody = stages.track("song.wav", guide=[[0, 2, 0, 0]]).melody
    >>> bool(melody.voiced[:200].any())
    False
    """
    layout = check(method, segments, guide, system, paper, **options)
    given = {name: value for name, value in options.items() if name not in Layout.specs()}
    if sung := take_lyric_options(given):
        sung["lyrics"] = readers.read_words(sung["lyrics"], layout)
        given = given if system or paper else for_voice(bundle, given)
    if readers.is_path(guide):
        guide = readers.read_guide(guide, layout)
    if readers.is_path(segments):
        segments = readers.read_segments(segments, layout)
    if segments is not None:
        bundle, given["voicing"] = with_given(bundle, np.array(segments)), "none"
    if system is not None:
        *earlier, last = systems.named(system).steps
        bundle = _through(earlier, bundle, take(given, CANDIDATE_OPTIONS))
        method, paper = last.method, False
    regions = None if guide is None else guiding.checked(np.asarray(guide))
    bundle = with_melody(bundle, given, method, paper=paper, regions=regions, system=system)
    return lyrics(bundle, **sung) if sung else bundle


def _through(steps: list[systems.Step], bundle: Bundle, search: dict[str, Any]) -> Bundle:
    """Run the stages of a paper's system that come before its tracker."""
    for step in steps:
        options = step.values | (search if step.stage == "f0cands" else {})
        options |= {"method": step.method} if step.stage in ("sep", "f0cands") else {}
        if step.stage == "vad" and bundle.is_given("segments"):
            report.warn("the given segments stand in for the system's detector")
        else:
            bundle = making.run(step.stage, bundle, **options)
    return bundle


def tracked(bundle: Bundle, options: dict[str, Any], own: Iterable[str] = ()) -> Bundle:
    """Return the bundle with a melody and any given words, for a later stage.

    options: those for `track`. own: the later stage's, which a refusal may suggest.
    """
    if not bundle.has("melody"):
        return track(bundle, **options)
    sung = take_lyric_options(options)
    refuse(options, "a melody that is already there", own)
    return lyrics(bundle, **sung) if sung else bundle
