"""The stages: each is a function from a bundle to a bundle, and makes any layer that it lacks.

Each takes a `Bundle`, or a file that `meltk.load` reads. Keyword options are the commands' flags.
"""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from meltk import beats as beating
from meltk import methods, systems
from meltk import notes as segmenting
from meltk.bundle import Bundle
from meltk.errors import UsageError
from meltk.io import sources
from meltk.io.annotations import Layout
from meltk.io.audio import Reading, Recording
from meltk.io.files import PathLike
from meltk.io.sources import Source
from meltk.runtime import report
from meltk.runtime.params import Params, refuse, take
from meltk.runtime.spelling import flag, stage
from meltk.separate import hpss as two_stage
from meltk.track import guide as guiding
from meltk.track import voicing
from meltk.types import RATE, Beats, Matrix, Melody, Notes, covered
from meltk.vad import Vad, detect, detector

Input: TypeAlias = Bundle | PathLike
Kind = TypeVar("Kind", bound=Params)

# What `track` hands on to the candidates that it makes.
CANDIDATE_OPTIONS = ("hop", "fmin", "fmax", "target", "weights")


def extract(source: Source, rate: float | None = None, **options: Any) -> Melody:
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
    melody = track(sources.load(source, rate, **take(options, Reading.specs())), **options).melody
    assert melody is not None
    return melody


def hpss(bundle: Input, *, paper: bool = False, **options: Any) -> Bundle:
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
    bundle, p = sources.load(bundle), _parameters(two_stage.Hpss, "hpss", "hpss", options, paper)
    return bundle.with_audio(two_stage.separate(bundle.audio, p)[0], _record("hpss", "hpss", p))


def hpss_stems(bundle: Input, *, paper: bool = False, **options: Any) -> list[Recording]:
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
    p = _parameters(two_stage.Hpss, "hpss", "hpss", options, paper)
    whole = sources.as_recording(sources.load(bundle, keep=True))
    melodic, sustained = np.empty_like(whole.samples), np.empty_like(whole.samples)
    for i, channel in enumerate(whole.samples.T):
        melodic[:, i], sustained[:, i] = two_stage.separate(channel, p, whole.rate)
    parts = melodic, sustained, whole.samples - melodic - sustained
    return [Recording(part, whole.rate) for part in parts]


def hpss_with_stems(
    bundle: Bundle, *, paper: bool = False, **options: Any
) -> tuple[Bundle, list[Recording]]:
    """Return what `hpss` and `hpss_stems` do, from one separation."""
    parts = hpss_stems(bundle, paper=paper, **options)
    p = methods.parameters(two_stage.Hpss, "hpss", "hpss", options, paper)
    melodic = sources.as_analysed(parts[0], len(bundle.audio))
    return bundle.with_audio(melodic, _record("hpss", "hpss", p)), parts


def vad(
    bundle: Input,
    *,
    segments: PathLike | Matrix | None = None,
    model: PathLike | None = None,
    paper: bool = False,
    **options: Any,
) -> Bundle:
    """Add vocal segments: those given, or else those that the detector finds.

    Parameters
    ----------
    bundle
        A bundle, or a file.
    segments
        A file of labels, or rows of start and end in seconds.
    model
        A detector of your own.
    paper
        Start from the paper's settings: the detector over MFCCs alone.
    **options
        `features`, `smoothing` in seconds and `sensitivity` in log-odds; with a file of segments,
        those of `read_melody`.

    Examples
    --------
    >>> stages.vad("song.wav", segments=[[1, 4]]).segments.tolist()
    [[1.0, 4.0]]
    """
    bundle, layout = sources.load(bundle), _layout(options, segments)
    if segments is not None:
        refuse([*options, *(["model"] if model else [])], "given segments")
        if paper:
            report.note(f"{flag('paper', True)} has nothing to select for given segments")
        given = sources.read_segments(segments, layout) if isinstance(segments, _PATH) else segments
        return bundle.with_segments(np.reshape(given, (-1, 2)), _record("vad", "given", Params()))
    refuse(options.keys() & {"features"} if model else [], "a model of your own")
    p = _parameters(Vad, "vad", "gmm", options, paper)
    mixtures = sources.read_detector(model or detector.SHIPPED[p.features])
    origin = os.path.basename(model) if model else "shipped"
    record = _record("vad", "gmm", p, model=origin, features=mixtures.features)
    return bundle.with_segments(detect(bundle.audio, mixtures, p) + bundle.start, record)


def sep(bundle: Input, method: str = "imm", **options: Any) -> Bundle:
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
    **options: Any,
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
    bundle, layout = sources.load(bundle, keep=True), _layout(options, melody)
    row = methods.choose(methods.SEPARATIONS, method)
    p = _parameters(row.params, "sep", method, options, paper)
    aimed = {"target": target} if target else {}
    guide: Melody | Matrix
    if row.guide == "segments":
        refuse([*aimed, *(["melody"] if melody is not None else [])], flag("method", method))
        bundle = bundle if bundle.segments is not None else vad(bundle, paper=paper)
        guide, record = bundle.arrays["segments"] - bundle.start, _record("sep", method, p)
    else:
        line, origin = _melody_to_follow(bundle, melody, layout, aimed, method if paper else None)
        guide = replace(line, times=line.times - bundle.start)
        record = _record("sep", method, p, melody=origin)
    separation = row.run(bundle.audio, guide, p)
    whole = sources.as_recording(bundle)
    lead = separation.lead[:, None].copy()
    if whole.rate != RATE or whole.samples.shape[1] > 1:
        lead = np.empty_like(whole.samples)
        for i, channel in enumerate(whole.samples.T):
            lead[:, i] = separation.of_channel(channel, whole.rate)
    after = bundle.with_audio(separation.lead, record)
    return after, Recording(lead, whole.rate), Recording(whole.samples - lead, whole.rate)


def f0cands(
    bundle: Input, method: str | None = None, *, paper: bool = False, **options: Any
) -> Bundle:
    """Add pitch candidates.

    Parameters
    ----------
    bundle
        A bundle, or a file.
    method
        "net", "cqt", "imm", "gsmm", "twm" or "acf"; by default, the one that suits the audio.
    paper
        Start from the paper's settings.
    **options
        `hop` in seconds, `fmin` and `fmax` in Hz, and the method's own, as `meltk-f0cands --help`
        lists them.

    Examples
    --------
    >>> stages.f0cands("song.wav", "twm", count=5).candidates.scores.shape
    (400, 5)
    """
    bundle = sources.load(bundle)
    replaced_by = bundle.last("hpss", "sep").get("method", "")
    method = method or methods.CANDIDATES_AFTER.get(replaced_by, "net")
    row = methods.choose(methods.CANDIDATES, method)
    p = _parameters(row.params, "f0cands", method, options, paper)
    return bundle.with_candidates(row.run(bundle.audio, p), _record("f0cands", method, p))


def track(
    bundle: Input,
    method: str = "viterbi",
    *,
    segments: PathLike | Matrix | None = None,
    guide: PathLike | Matrix | None = None,
    system: str | None = None,
    paper: bool = False,
    **options: Any,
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
        `fmax` and `target` go to candidates that have to be made, and those of `read_melody` to the
        files.

    Examples
    --------
    >>> melody = stages.track("song.wav", guide=[[0, 2, 0, 0]]).melody
    >>> bool(melody.voiced[:200].any())
    False
    """
    bundle, layout = sources.load(bundle), _layout(options, segments, guide)
    handed_on = take(options, CANDIDATE_OPTIONS)
    known = [name for row in methods.TRACKERS.values() for name in row.params.specs()]
    known += [*CANDIDATE_OPTIONS, "method", "segments", "guide", "system", "paper"]
    refuse([name for name in options if name not in known], "track", known)
    if isinstance(guide, _PATH):
        guide = sources.read_guide(guide, layout)
    if isinstance(segments, _PATH):
        segments = sources.read_segments(segments, layout)
    defaults: dict[str, Any] = {}
    if system is not None:
        refuse(["method"] * (method != "viterbi"), flag("system", system))
        *earlier, last = systems.named(system).steps
        method, defaults, paper = last.method, last.values, False
        for step in earlier:
            bundle = _take_step(bundle, step, handed_on if step.stage == "f0cands" else {})
    elif bundle.candidates is None:
        bundle = f0cands(bundle, None, paper=paper, **handed_on)
    elif handed_on:
        name = flag(next(iter(handed_on)))
        raise UsageError(
            f"the bundle has its candidates already; give {name} to {stage('f0cands')}"
        )
    elif (
        paper
        and method == "viterbi"
        and not systems.paper_values("f0cands", bundle.candidates_method)
    ):
        report.note(
            f"{flag('paper', True)} has nothing to select: no paper tracks these candidates"
        )
    if segments is not None:
        refuse(
            options.keys() & {"voicing", "sensitivity"},
            f"{flag('segments')}, which are the voicing",
        )
        bundle, options = vad(bundle, segments=segments), {**options, "voicing": "none"}
    p = methods.tracking(method, bundle.candidates_method, options, paper, defaults)
    regions = None if guide is None else guiding.checked(guide)
    extras = {"system": system, "guide": None if regions is None else len(regions)}
    record = _record("track", method, p, **{k: v for k, v in extras.items() if v is not None})
    return bundle.with_melody(_decode(bundle, method, p, regions), record, regions)


def notes(bundle: Input, **options: Any) -> Bundle:
    """Add the melody's notes.

    Parameters
    ----------
    bundle
        A bundle, or a file.
    **options
        `split`: log-odds above 0 for fewer merged notes, and below 0 for fewer split ones. The
        others go to `track`, if the melody has to be made.

    Examples
    --------
    >>> len(stages.notes("song.wav").notes)
    5
    """
    bundle, p = sources.load(bundle), segmenting.Segmenting.taken_from(options)
    if bundle.melody is None:
        bundle = track(bundle, **options)
    else:
        refuse(options, "a melody that is already there", p.specs())
    assert bundle.melody is not None
    found = segmenting.find(bundle.melody, p, bundle.candidates, bundle.audio, bundle.start)
    method = "onsets" if "candidate_onsets" in bundle.arrays else "contour"
    return bundle.with_notes(found, _record("notes", method, p))


def beats(
    bundle: Input, *, beats: PathLike | Beats | Matrix | None = None, **options: Any
) -> Bundle:
    """Add the beats, the downbeats and the metre.

    Parameters
    ----------
    bundle
        A bundle, or a file.
    beats
        Beats to take as they are: a file, `Beats`, or times in seconds.
    **options
        `tempo` in beats a minute, `downbeat` in seconds, and `metre`, such as 3 or "6/8", override
        what is found. With a file of beats, those of `read_melody`.

    Examples
    --------
    >>> barred = stages.beats("song.wav", beats=[1, 1.5, 2, 2.5], downbeat=1.5, metre=2)
    >>> barred.beats.numbers.tolist()
    [2, 1, 2, 1]
    """
    bundle, layout = sources.load(bundle), _layout(options, beats)
    p = beating.Beating.make(options, "beats")
    if beats is None:
        found = beating.find(bundle.mix, bundle.start, bundle.end, p)
        return bundle.with_beats(found, _record("beats", "librosa", p))
    refuse(options.keys() & {"tempo"}, "given beats")
    if isinstance(beats, Beats | _PATH):
        times, numbers, metre = sources.read_beats(beats, layout)
    else:
        times, numbers, metre = np.array(beats, float), None, None
        if times.ndim != 1 or len(times) < 2 or not (times[0] >= 0 and (np.diff(times) > 0).all()):
            raise UsageError(f"{flag('beats')} takes two or more rising times in seconds")
    known = replace(p, metre=metre) if metre and not p.metre else p
    found = beating.numbered(times, numbers, bundle.mix, bundle.start, known)
    return bundle.with_beats(found, _record("beats", "given", p))


_PATH = str | os.PathLike
BY_NAME: Mapping[str, Any] = {f.__name__: f for f in (hpss, vad, sep, f0cands, track, notes, beats)}


def _decode(bundle: Bundle, method: str, p: Any, regions: Matrix | None) -> Melody:
    found, hop = bundle.candidates, bundle.hop
    assert found is not None
    times = bundle.times(len(found.scores))
    possible = np.ones(len(times), bool)
    if bundle.segments is not None:
        possible = covered(bundle.segments.astype(float) - 1e-5, times)
    if regions is not None:
        low, high = guiding.bounds(regions, times)
        found, reachable = guiding.confine(found, low, high)
        if (~reachable & (high > 0)).sum() > 0.5 * (np.isfinite(high) & (high > 0)).sum():
            report.note(
                "the guide lies mostly outside the candidates' range, so it is unvoiced there"
            )
    line = methods.TRACKERS[method].run(found, bundle.audio, hop, p)
    pitch = line.pitch
    if regions is not None:
        possible &= reachable
        pitch = np.where(reachable & (pitch > 0), pitch.clip(low, high), pitch)
    voiced, confidence = voicing.decide(found, line, bundle.audio, bundle.mix, hop, p)
    return Melody(
        times, pitch, voiced & possible, confidence * possible, line.contours, line.choice
    )


def _take_step(bundle: Bundle, step: systems.Step, given: Mapping[str, Any]) -> Bundle:
    method = {"method": step.method} if step.stage in ("sep", "f0cands") else {}
    return BY_NAME[step.stage](bundle, **method, **{**step.values, **given})


def _melody_to_follow(
    bundle: Bundle,
    given: PathLike | Melody | Notes | None,
    layout: Layout,
    aimed: dict[str, Any],
    paper_method: str | None,
) -> tuple[Melody, str]:
    """Return the melody, and what to record of where it came from."""
    if given is not None or bundle.melody is not None:
        refuse(aimed, "a melody that is already there")
        if given is not None:
            return sources.transcription(given, layout).melody, "given"
    elif paper_method and not aimed and bundle.candidates is None:
        bundle = track(f0cands(bundle, paper_method, paper=True), paper=True)
    else:
        bundle = track(bundle, paper=bool(paper_method and not aimed), **aimed)
    assert bundle.melody is not None
    return bundle.melody, f"{bundle.candidates_method} | {bundle.last('track').get('method')}"


def _layout(options: dict[str, Any], *given: object) -> Layout:
    """Take the options that settle an annotation file, if one of these is a file."""
    if not any(isinstance(value, _PATH) for value in given):
        refuse([name for name in Layout.specs() if name in options], "a stage that reads no table")
    return Layout.taken_from(options)


def _parameters(
    kind: type[Kind], name: str, method: str, given: Mapping[str, Any], paper: bool
) -> Kind:
    if paper and methods.parameters(kind, name, method, {}, True) == kind():
        known = systems.paper_values(name, method)
        reason = "the defaults are the paper's" if known else "it is from no paper"
        report.note(f"{flag('paper', True)} has nothing to select for {method}: {reason}")
    return methods.parameters(kind, name, method, given, paper)


def _record(stage: str, method: str, p: Params, **more: Any) -> dict[str, Any]:
    return {"stage": stage, "method": method, "parameters": p.recorded() | more}
