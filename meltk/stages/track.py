"""The stage that finds the melody."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np

from meltk import methods, systems
from meltk.bundle import Bundle
from meltk.io import sources
from meltk.io.audio import Reading
from meltk.io.files import PathLike
from meltk.io.sources import Source
from meltk.options import ExtractOptions, TrackOptions
from meltk.runtime.params import refuse, take
from meltk.runtime.spelling import flag
from meltk.stages.f0cands import f0cands
from meltk.stages.hpss import hpss
from meltk.stages.melody import CANDIDATE_OPTIONS, with_melody
from meltk.stages.sep import sep
from meltk.stages.shared import Input, is_path, layout_for
from meltk.stages.upgrade import opened
from meltk.stages.vad import vad
from meltk.track import guide as guiding
from meltk.types import Matrix, Melody


def extract(source: Source, rate: float | None = None, **options: Unpack[ExtractOptions]) -> Melody:
    """Return the melody of a recording.

    Parameters
    ----------
    source
        An audio or video file, a bundle or its file, or an array of samples or samples x channels.
    rate
        The array's sample rate in Hz.
    **options
        Those of `load` and of `stages.track`, such as `start`, `target` or `system`.

    Examples
    --------
    >>> melody = meltk.extract("song.wav")
    >>> melody.voiced[[50, 225]].tolist()
    [False, True]
    >>> round(float(melody.pitch[210:240].mean()), -1)
    440.0
    >>> published = meltk.extract("song.wav", system="rao")
    """
    given: dict[str, Any] = dict(options)
    melody = track(sources.load(source, rate, **take(given, Reading.specs())), **given).melody
    assert melody is not None
    return melody


def track(
    bundle: Input,
    method: str = "viterbi",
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
        "viterbi" or "dual".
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
        `read_melody` to the files.

    Examples
    --------
    >>> melody = stages.track("song.wav", guide=[[0, 2, 0, 0]]).melody
    >>> bool(melody.voiced[:200].any())
    False
    """
    bundle, given = opened(bundle), dict(options)
    layout = layout_for(given, segments, guide)
    _refuse_unknown(given)
    if is_path(guide):
        guide = sources.read_guide(guide, layout)
    if is_path(segments):
        segments = sources.read_segments(segments, layout)
    if system is not None:
        if method != "viterbi":
            refuse(["method"], flag("system", system))
        *earlier, last = systems.named(system).steps
        bundle = _through(earlier, bundle, take(given, CANDIDATE_OPTIONS))
        method, paper = last.method, False
    if segments is not None:
        overruled = given.keys() & {"voicing", "sensitivity"}
        refuse(overruled, f"{flag('segments')}, which are the voicing")
        bundle, given["voicing"] = vad(bundle, segments=segments), "none"
    regions = None if guide is None else guiding.checked(np.asarray(guide))
    return with_melody(bundle, given, method, paper=paper, regions=regions, system=system)


def _refuse_unknown(options: Mapping[str, Any]) -> None:
    known = [name for row in methods.TRACKERS.values() for name in row.params.specs()]
    known += [*CANDIDATE_OPTIONS, "method", "segments", "guide", "system", "paper"]
    refuse([name for name in options if name not in known], "track", known)


def _through(steps: list[systems.Step], bundle: Bundle, search: dict[str, Any]) -> Bundle:
    """Run the stages of a paper's system that come before its tracker."""
    for step in steps:
        if step.stage == "f0cands":
            bundle = f0cands(bundle, step.method, **step.values | search)
        elif step.stage == "sep":
            bundle = sep(bundle, step.method, **step.values)
        else:
            bundle = (hpss if step.stage == "hpss" else vad)(bundle, **step.values)
    return bundle
