"""The stage that separates the lead from its accompaniment."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Unpack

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
from meltk.options import SepStageOptions, SepStemOptions
from meltk.runtime import parallel, report, spool
from meltk.runtime.params import Params, option, refuse
from meltk.runtime.spelling import flag
from meltk.separate.learned import Learned
from meltk.separate.masking import Separation, Song
from meltk.stages.f0cands import f0cands
from meltk.stages.melody import with_melody
from meltk.stages.shared import checked, layout_for, record_of, say_if_paper_is_moot
from meltk.stages.vad import vad
from meltk.types import RATE, Matrix, Melody, Notes

STEMS = ("lead", "backing")
FOR_STEMS = ("song", "keep_lead")  # the options that only the stems heed


class Practice(Params):
    transpose: int = option(0, "Raise the key, or lower it.", (-12, 12), "semitones")
    speed: float = option(1.0, "Change the speed; 0.8 is slower.", (0.5, 2))
    keep_lead: float = option(
        None, "Leave the lead in the backing, at this level.", (-60, 0), "dB", unset="none of it"
    )

    def moves(self) -> dict[str, Any]:
        """Return the key and the speed, unless both stay as they are."""
        is_moved = self.transpose or self.speed != 1
        return {"transpose": self.transpose, "speed": self.speed} if is_moved else {}


class Request(NamedTuple):
    """The options, checked."""

    method: Choice  # "given" if the lead is a stem from elsewhere
    p: Params
    practice: Practice
    layout: Layout
    melody: PathLike | Melody | None
    search: dict[str, Any]  # for finding a melody
    paper: bool
    stem: PathLike | None
    song: PathLike | None


def check(
    method: Choice | None = None,
    melody: Any = None,
    target: str | None = None,
    paper: bool = False,
    stem: PathLike | None = None,
    song: PathLike | None = None,
    **options: Any,
) -> Request:
    practice, layout = Practice.taken_from(options), layout_for(options, melody)
    Net.make(search := {"target": target} if target else {})
    to_follow = [*search, *["melody"] * (melody is not None)]
    if stem is not None:
        unused = [*["method"] * bool(method), *to_follow, *["paper"] * paper, *options]
        refuse(unused, f"{flag('stem')}, which is separated already")
        method, p = "given", Params()
    else:
        method = method or _usual_method(target, paper, options)
        if (row := methods.choose(methods.SEPARATIONS, method)).guide != "melody":
            refuse(to_follow, flag("method", methods.name_of(method)))
        p = methods.parameters(row.params, "sep", method, options, paper)
    if practice.moves():
        from meltk.dsp import stretch

        stretch.check()
    return Request(method, p, practice, layout, melody, search, paper, stem, song)


def _usual_method(target: str | None, paper: bool, options: Mapping[str, Any]) -> str:
    fits = not paper and options.keys() <= Learned.specs().keys()
    return "net" if fits and (target == "voice" or options) else "imm"


def _request(bundle: Bundle, method: Choice | None, options: Mapping[str, Any]) -> Request:
    """A bundle's melody that was found for a voice counts as that target."""
    request = check(method, **options)
    follows_own = request.melody is None and request.stem is None and not request.search
    if method is None and follows_own and bundle.has("candidates"):
        own = {name: value for name, value in options.items() if name in request.p.specs()}
        return check(_usual_method(_target_of(bundle), request.paper, own), **options)
    return request


def _target_of(bundle: Bundle) -> str | None:
    return bundle.last("f0cands").get("parameters", {}).get("target")


def repeat(bundle: Bundle, record: Mapping[str, Any]) -> Bundle:
    method, values = record["method"], record["parameters"]
    if method == "given":
        report.warn("the lead was a stem from a file; this one is separated from the song")
        method, values = "net", {**values, "target": "voice"}
    if values.get("melody") == "given":
        report.warn(
            "the separation followed a melody from a file; "
            "this one follows the melody that is found"
        )
    options = methods.choose(methods.SEPARATIONS, method).params.repeating(values)
    search = {} if bundle.has("candidates") else {"target": values.get("target")}
    return sep(bundle, method, **options | search | Practice.repeating(values))


def sep(bundle: Bundle, method: Choice | None = None, **options: Unpack[SepStageOptions]) -> Bundle:
    """Replace the audio with the lead.

    Parameters
    ----------
    bundle, method, **options
        As for `sep_stems`, without `song` and `keep_lead`.

    Examples
    --------
    >>> lead = stages.sep("song.wav", melody="songREF.txt").audio
    """
    refuse([name for name in FOR_STEMS if name in options], "a stage that writes no stem")
    request = _request(bundle, method, options)
    return _moved(_separated(bundle, request, None)[0], request.practice)


def sep_stems(
    bundle: Bundle,
    method: Choice | None = None,
    *,
    melody: PathLike | Melody | None = None,
    target: str | None = None,
    paper: bool = False,
    **options: Unpack[SepStemOptions],
) -> tuple[Bundle, Recording, Recording]:
    """Return the bundle that `sep` returns, and the lead and backing, which add up to the input.

    Parameters
    ----------
    bundle
        A bundle, or a file, whose stems have its own rate and channels.
    method
        "net", "imm" or "gsmm", which follow a melody, or "plca", which follows vocal segments. Or
        an installed method's name, or a function of your own. By default it is "net" for the
        target "voice", and otherwise "imm".
    melody
        The line to follow. By default it is the bundle's, or else the one that `track` finds.
    target
        "melody" or "voice", for that `track`.
    paper
        Start from the paper's settings, and find what is lacking by the paper's own system.
    **options
        `transpose`, `speed`: another key, in semitones, and another speed. `keep_lead`: the dB at
        which the lead stays in the backing. `song`: the recording, for a bundle that lacks it.
        `stem`: a file with the lead, in place of any method. The method's own are as
        `meltk-sep --help` lists them; with a melody's file, those of `read_melody` apply.

    Examples
    --------
    >>> _, voice, karaoke = stages.sep_stems("song.wav", target="voice")
    >>> _, _, practice = stages.sep_stems("song.wav", transpose=-2, speed=0.8, keep_lead=-12)
    """
    given = {"melody": melody, "target": target, "paper": paper, **options}
    after, (lead, backing) = with_stems(bundle, (True, True), method, **given)
    assert lead is not None
    assert backing is not None
    return after, lead, backing


def with_stems(
    bundle: Bundle, wanted: tuple[bool, ...], method: Choice | None = None, **options: Any
) -> tuple[Bundle, list[Recording | None]]:
    """Return the bundle, and those of the lead and the backing that are wanted."""
    request = _request(bundle, method, options)
    whole, practice = _recording(bundle, request), request.practice
    after, stem = _separated(bundle, request, whole)
    lead = stem()
    del stem  # and with it the method's model
    backing = _backing(whole.samples, lead, practice.keep_lead)
    parts = [
        replace(whole, samples=samples) if is_wanted else None
        for samples, is_wanted in zip((lead, backing), wanted, strict=True)
    ]
    if practice.moves():
        from meltk.stages.practice import move_of, moved_stem

        move = move_of(after, practice.transpose, practice.speed)
        after = _moved(after, practice)
        parts = [part and moved_stem(part, move) for part in parts]
    return after, parts


def _backing(song: Matrix, lead: Matrix, kept_decibels: float | None) -> Matrix:
    out = spool.zeros(*song.shape)

    def subtract(rows: slice) -> None:
        np.subtract(song[rows], lead[rows], out=out[rows])
        if kept_decibels is not None:
            out[rows] += np.float32(10 ** (kept_decibels / 20)) * lead[rows]
        spool.release(song, lead, out)

    parallel.blocks(subtract, len(song), 2**20)
    return out


def _moved(bundle: Bundle, p: Practice) -> Bundle:
    if not p.moves():
        return bundle
    from meltk.stages.practice import move_of, moved_bundle

    return moved_bundle(bundle, move_of(bundle, p.transpose, p.speed))


def _recording(bundle: Bundle, request: Request) -> Recording:
    """Return what the stems will add up to."""
    if request.song is not None:
        from meltk.stages import recordings

        return recordings.song_of(bundle, request.song)
    if bundle.original is None:
        report.warn(
            "a bundle holds only mono audio at 16 kHz, so the stems lack the treble and the "
            f"stereo image; give the recording with {flag('song', bundle.source)}"
        )
        return bundle.recording if request.stem is None else Recording(bundle.mix[:, None], RATE)
    return bundle.original


def _separated(
    bundle: Bundle, request: Request, whole: Recording | None
) -> tuple[Bundle, Callable[[], Matrix]]:
    """Return the bundle with the lead as its audio, and what gives the lead of `whole`."""
    method, p, moves = request.method, request.p, request.practice.moves()
    whole = whole or bundle.recording
    if request.stem is not None:
        from meltk.stages import recordings

        given = recordings.lead_from(request.stem, bundle, Song(whole, bundle.mix))
        record = record_of("sep", method, p, stem=Path(request.stem).name, **moves)
        return bundle.with_audio(given.lead, record), given.stem
    say_if_paper_is_moot(type(p), "sep", method, request.paper)
    row = methods.choose(methods.SEPARATIONS, method)
    bundle, guide, origin = _with_guide(bundle, row.guide, request)
    separation: Separation = row.run(Song(whole, bundle.audio), guide, p)
    if np.shape(separation.lead) != bundle.audio.shape:
        name = methods.name_of(method)
        raise MeltkError(f"the method {name} must give a lead of {len(bundle.audio)} samples")
    after = bundle.with_audio(separation.lead, record_of("sep", method, p, **origin, **moves))
    if request.song is not None and bundle.residual is not None:  # the song has all of the mix
        separation = row.run(Song(whole, bundle.mix), guide, p)
    return checked(after, methods.SEPARATIONS, method), separation.stem


def _with_guide(
    bundle: Bundle, kind: str, request: Request
) -> tuple[Bundle, Melody | Matrix | None, dict[str, str]]:
    """Return the bundle, what the method follows, and what to record of where that came from."""
    if kind == "segments":
        bundle = bundle if bundle.has("segments") else vad(bundle, paper=request.paper)
        return bundle, bundle.arrays["segments"] - bundle.start, {}
    if kind != "melody":
        return bundle, None, {}
    name = methods.name_of(request.method)
    has_paper = request.paper and name in methods.SEPARATIONS.built_in - {"net"}
    search, paper_method = request.search, name if has_paper else None
    line, origin = _melody_to_follow(bundle, request.melody, request.layout, search, paper_method)
    return bundle, replace(line, times=line.times - bundle.start), origin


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
    return bundle.melody, origin | ({"target": target} if (target := _target_of(bundle)) else {})
