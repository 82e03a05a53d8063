"""The stage that finds the beats and the bars."""

from collections.abc import Mapping
from typing import Any, Unpack, cast

import numpy as np

from meltk import corrections, methods
from meltk.beats import Tracker, find, net, numbered, rebarred
from meltk.beats.settings import BeatParams
from meltk.bundle import Bundle
from meltk.corrections.draft import beats_patch
from meltk.errors import UsageError
from meltk.io import sources
from meltk.io.files import PathLike
from meltk.io.layout import Layout
from meltk.options import BeatOptions
from meltk.runtime import report
from meltk.runtime.params import refuse
from meltk.runtime.spelling import flag
from meltk.stages.shared import Input, is_path, layout_for, record_of
from meltk.types import Beats, Matrix


def beats(
    bundle: Input,
    method: str = "net",
    *,
    beats: PathLike | Beats | Matrix | None = None,
    **options: Unpack[BeatOptions],
) -> Bundle:
    """Add the beats, the downbeats and the metre.

    Parameters
    ----------
    bundle
        A bundle, or a file.
    method
        "net", or "librosa", which uses no network.
    beats
        Beats to take as they are: a file, `Beats`, or times in seconds.
    **options
        `tempo` in beats a minute, `downbeat` in seconds, and `metre`, such as 3 or "6/8", override
        what is found. `weights` is a network of your own. With a file of beats, those of
        `read_melody`.

    Examples
    --------
    >>> barred = stages.beats("song.wav", beats=[1, 1.5, 2, 2.5], downbeat=1.5, metre=2)
    >>> barred.beats.numbers.tolist()
    [2, 1, 2, 1]
    """
    bundle, given = sources.load(bundle), dict(options)
    layout, row = layout_for(given, beats), methods.choose(methods.BEATS, method)
    p = cast(BeatParams, row.params.make(given, "beats"))
    tracker = row.run(bundle.mix, p)
    if beats is None:
        return _tracked(bundle, tracker, method, p)
    refuse(given.keys() & {"tempo"}, "given beats")
    found = _given_beats(beats, layout, tracker, bundle.start, p)
    return _stored(bundle, found, record_of("beats", "given", p))


def barred(bundle: Bundle, given: dict[str, Any], tracker: net.Tracker | None = None) -> Bundle:
    """Return the bundle with bars. A given tempo needs new beats; a metre or downbeat does not.

    tracker: the network's, if the caller will run it anyway.
    """
    if bundle.beats is not None and "tempo" not in given:
        return beats(bundle, beats=bundle.beats, **given) if given else bundle
    p = net.NetBeats.make(given, weights=tracker.weights if tracker else None)
    return _tracked(bundle, tracker or net.Tracker(bundle.mix, p), "net", p)


def _tracked(bundle: Bundle, tracker: Tracker, method: str, p: BeatParams) -> Bundle:
    """Return the bundle with the beats that a tracker finds, unless they have been corrected."""
    record = record_of("beats", method, p)
    if not corrections.affect(bundle, "beats") or p.tempo:
        return _stored(bundle, find(tracker, bundle.start, bundle.end, p), record)
    assert bundle.beats is not None
    if p.metre or p.downbeat is not None:
        return _stored(bundle, rebarred(bundle.beats, p), record)
    report.warn(f"the beats have been corrected, so they stay; {flag('tempo')} replaces them")
    return bundle


def _given_beats(
    given: PathLike | Beats | Matrix,
    layout: Layout,
    tracker: Tracker,
    start: float,
    p: BeatParams,
) -> Beats:
    if isinstance(given, Beats) or is_path(given):
        read = sources.read_beats(given, layout)
        return rebarred(read, p) if isinstance(read, Beats) else numbered(*read, tracker, start, p)
    times = np.array(given, float)
    rising = times.ndim == 1 and (np.diff(times, prepend=-1e-9, append=1e7) > 0).all()
    if not rising or len(times) < 2:
        raise UsageError(f"{flag('beats')} takes two or more rising times in seconds")
    return numbered(times, None, tracker, start, p)


def _stored(bundle: Bundle, found: Beats, record: Mapping[str, Any]) -> Bundle:
    """Return the bundle with new beats. If they replace corrected ones, that can be undone."""
    changed, old = bundle.with_beats(found, record), bundle.beats
    if old is None or not corrections.affect(bundle, "beats"):
        return changed
    if not np.array_equal(old.times, found.times):
        report.warn("the new beats replace corrected ones; Undo in the editor brings those back")
    step = corrections.Correction({"kind": "beats"}, beats_patch(found), beats_patch(old))
    steps = [*corrections.recorded(bundle), step]
    return corrections.finished(corrections.draft_of(changed), steps)
