"""The stages: each is a function from a bundle to a bundle, and makes any layer that it lacks.

Keyword options are the commands' flags. `paper=True` starts from the paper's settings.
"""

import os
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from meltk import methods
from meltk.bundle import Bundle
from meltk.errors import UsageError
from meltk.io import sources
from meltk.io.audio import Reading, Recording
from meltk.io.files import PathLike
from meltk.io.sources import Source
from meltk.runtime.params import Params, flag, refuse
from meltk.separate import hpss as two_stage
from meltk.track import voicing
from meltk.types import RATE, Matrix, Melody, covered
from meltk.vad import Vad, detect

# What `track` hands on to the candidates that it makes.
CANDIDATE_OPTIONS = ("hop", "fmin", "fmax", "target")


def extract(source: Source, rate: float | None = None, **options: Any) -> Melody:
    """Return the melody of a file, a bundle, or an array sampled at `rate` Hz.

    options: those of `load` and of `track`.
    """
    reading = {name: options.pop(name) for name in Reading.specs() if name in options}
    melody = track(sources.load(source, rate, **reading), **options).melody
    assert melody is not None
    return melody


def hpss(bundle: Bundle, *, paper: bool = False, **options: Any) -> Bundle:
    """Replace the audio with its melodic part."""
    p = two_stage.Hpss.make(options, paper, "hpss")
    return bundle.with_audio(two_stage.separate(bundle.audio, p)[0], _record("hpss", "hpss", p))


def hpss_stems(bundle: Bundle, *, paper: bool = False, **options: Any) -> list[Recording]:
    """Return the melodic, sustained and percussive parts, which add up to the input."""
    p = two_stage.Hpss.make(options, paper, "hpss")
    whole = sources.as_recording(bundle)
    melodic, sustained = np.empty_like(whole.samples), np.empty_like(whole.samples)
    for i, channel in enumerate(whole.samples.T):
        melodic[:, i], sustained[:, i] = two_stage.separate(channel, p, whole.rate)
    parts = melodic, sustained, whole.samples - melodic - sustained
    return [Recording(part, whole.rate) for part in parts]


def vad(
    bundle: Bundle,
    *,
    segments: PathLike | Matrix | None = None,
    model: PathLike | None = None,
    paper: bool = False,
    **options: Any,
) -> Bundle:
    """Add vocal segments: those given, or else those that the detector finds."""
    if segments is not None:
        refuse([*options, *(["model"] if model else [])], "given segments")
        given = (
            sources.read_segments(segments) if isinstance(segments, str | os.PathLike) else segments
        )
        return bundle.with_segments(np.reshape(given, (-1, 2)), _record("vad", "given", Params()))
    p = Vad.make(options, paper, "vad")
    found = detect(bundle.audio, sources.read_detector(model), p) + bundle.start
    record = _record("vad", "gmm", p)
    record["parameters"]["model"] = os.path.basename(model) if model else "shipped"
    return bundle.with_segments(found, record)


def sep(bundle: Bundle, method: str = "imm", **options: Any) -> Bundle:
    """Replace the audio with the lead. The options are those of `sep_stems`."""
    return sep_stems(replace(bundle, original=None), method, **options)[0]


def sep_stems(
    bundle: Bundle,
    method: str = "imm",
    *,
    melody: PathLike | Melody | None = None,
    target: str | None = None,
    paper: bool = False,
    **options: Any,
) -> tuple[Bundle, Recording, Recording]:
    """Return the bundle that `sep` returns, and the lead and backing, which add up to the input.

    melody: the line to follow; otherwise the bundle's, or else the default pipeline's for `target`.
    """
    row = methods.choose(methods.SEPARATIONS, method)
    p = row.params.make(options, paper, f"--method {method}")
    aimed = {"target": target} if target else {}
    guide: Melody | Matrix
    if row.guide == "segments":
        refuse([*aimed, *(["melody"] if melody is not None else [])], f"--method {method}")
        bundle = bundle if bundle.segments is not None else vad(bundle)
        guide = bundle.arrays["segments"] - bundle.start
    else:
        if isinstance(melody, str | os.PathLike):
            melody = sources.read_melody(melody)
        line = melody or bundle.melody
        if line is not None:
            refuse(aimed, "a melody that is already there")
        line = line or extract(bundle, None, **aimed)
        guide = replace(line, times=line.times - bundle.start)
    separation = row.run(bundle.audio, guide, p)
    whole = sources.as_recording(bundle)
    lead = separation.lead[:, None].copy()
    if whole.rate != RATE or whole.samples.shape[1] > 1:
        lead = np.empty_like(whole.samples)
        for i, channel in enumerate(whole.samples.T):
            lead[:, i] = separation.of_channel(channel, whole.rate)
    after = bundle.with_audio(separation.lead, _record("sep", method, p))
    return after, Recording(lead, whole.rate), Recording(whole.samples - lead, whole.rate)


def f0cands(
    bundle: Bundle, method: str | None = None, *, paper: bool = False, **options: Any
) -> Bundle:
    """Add pitch candidates, by the given method or the one that suits the audio."""
    method = method or methods.CANDIDATES_AFTER.get(
        bundle.last("hpss", "sep").get("method", ""), "net"
    )
    row = methods.choose(methods.CANDIDATES, method)
    p = row.params.make(options, paper, f"--method {method}")
    return bundle.with_candidates(row.run(bundle.audio, p), _record("f0cands", method, p))


def track(
    bundle: Bundle,
    method: str = "viterbi",
    *,
    segments: PathLike | Matrix | None = None,
    paper: bool = False,
    **options: Any,
) -> Bundle:
    """Add the melody. `segments` are taken as the voicing; the bundle's own only limit it."""
    if segments is not None:
        refuse(options.keys() & {"voicing", "sensitivity"}, "--segments, which are the voicing")
        bundle, options = vad(bundle, segments=segments), {**options, "voicing": "none"}
    handed_on = {name: options.pop(name) for name in CANDIDATE_OPTIONS if name in options}
    if bundle.candidates is None:
        bundle = f0cands(bundle, None, paper=paper, **handed_on)
    elif handed_on:
        name = flag(next(iter(handed_on)))
        raise UsageError(f"the bundle has its candidates already; give {name} to meltk-f0cands")
    found, hop = bundle.candidates, bundle.hop
    assert found is not None
    p = methods.tracking(method, bundle.last("f0cands").get("method", ""), options, paper)
    line = methods.TRACKERS[method].run(found, bundle.audio, hop, p)
    voiced, confidence = voicing.decide(found, line, bundle.audio, bundle.mix, hop, p)
    times = bundle.times(len(voiced))
    if bundle.segments is not None:
        inside = covered(bundle.segments.astype(float) - 1e-5, times)
        voiced, confidence = voiced & inside, confidence * inside
    melody = Melody(times, line.pitch, voiced, confidence, line.contours, line.choice)
    return bundle.with_melody(melody, _record("track", method, p))


def _record(stage: str, method: str, p: Params) -> dict[str, Any]:
    return {"stage": stage, "method": method, "parameters": asdict(p)}
