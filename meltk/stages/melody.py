"""Tracking, once the user's files are read and any paper's earlier stages have run."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from meltk import corrections, methods, systems
from meltk.bundle import Bundle
from meltk.errors import MeltkError, UsageError
from meltk.methods import Choice
from meltk.runtime import report
from meltk.runtime.params import take
from meltk.runtime.spelling import flag, stage
from meltk.stages import making
from meltk.stages.f0cands import f0cands
from meltk.stages.shared import record_of, stored
from meltk.track import guide as guiding
from meltk.track import voicing
from meltk.types import Matrix, Melody, covered

CANDIDATE_OPTIONS = ("hop", "fmin", "fmax", "target", "weights")  # for those that must be made
_FEW = 0.03  # the share of voiced frames under which a user is told


def with_melody(
    bundle: Bundle,
    options: Mapping[str, Any],
    method: Choice = "viterbi",
    *,
    paper: bool = False,
    regions: Matrix | None = None,
    system: str | None = None,
) -> Bundle:
    """Return the bundle with a new melody, but for the stretches that have been corrected."""
    options = dict(options)
    bundle = _with_candidates(bundle, take(options, CANDIDATE_OPTIONS), method, paper)
    defaults = systems.named(system).steps[-1].values if system else {}
    p = methods.tracking(method, bundle.candidates_method, options, paper, defaults)
    extras = {"system": system, "guide": None if regions is None else len(regions)}
    record = record_of("track", method, p, **{k: v for k, v in extras.items() if v is not None})
    melody = _decoded(bundle, method, p, regions)
    if p.voicing == "model" and regions is None and bundle.segments is None:
        _say_if_missed(bundle, melody)
    bundle = stored(bundle.with_layer("guide", regions), record, "melody", melody)
    if corrections.affect(bundle, "notes"):  # or the corrected notes would be out of sight
        return making.repeated(bundle, bundle.last("notes") or {"stage": "notes", "parameters": {}})
    return bundle


def _decoded(bundle: Bundle, method: Choice, p: Any, regions: Matrix | None) -> Melody:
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
            report.warn(
                "the guide lies mostly outside the candidates' range, so it is unvoiced there"
            )
    line = methods.choose(methods.TRACKERS, method).run(found, bundle.audio, hop, p)
    if np.shape(line.pitch) != times.shape or not np.isfinite(line.pitch).all():
        name = methods.name_of(method)
        raise MeltkError(
            f"the method {name} must give a pitch in Hz for each of {len(times)} frames"
        )
    pitch = line.pitch
    if regions is not None:
        possible &= reachable
        pitch = np.where(reachable & (pitch > 0), pitch.clip(low, high), pitch)
    voiced, confidence = voicing.decide(found, line, bundle.audio, bundle.mix, hop, p)
    voiced, confidence = voiced & possible, confidence * possible
    return Melody(times, pitch, voiced, confidence, line.contours, line.choice)


def _with_candidates(
    bundle: Bundle, search: dict[str, Any], tracker: Choice, paper: bool
) -> Bundle:
    if bundle.candidates is None:
        return f0cands(bundle, None, paper=paper, **search)
    if search:
        name = flag(next(iter(search)))
        raise UsageError(
            f"the bundle has its candidates already; give {name} to {stage('f0cands')}"
        )
    from_a_paper = systems.paper_values("f0cands", bundle.candidates_method)
    if paper and tracker == "viterbi" and not from_a_paper:
        report.warn(
            f"{flag('paper', True)} has nothing to select: no paper tracks these candidates"
        )
    return bundle


def _say_if_missed(bundle: Bundle, melody: Melody) -> None:
    if bundle.duration < 2 or melody.voiced.mean() > _FEW:
        return
    if voicing.is_pitched(bundle.audio, melody.pitch, bundle.hop):
        only_voices = bundle.last("f0cands")["parameters"].get("target") == "voice"
        first = flag("target", "melody") if only_voices else flag("sensitivity", 4)
        report.warn(
            f"found almost no {'singing' if only_voices else 'melody'}, although the music has "
            f"clear pitches; try {first}, or {flag('system', 'durrieu2010')}"
        )
