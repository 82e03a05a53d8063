"""The stage that finds the beats and the bars."""

from collections.abc import Mapping
from typing import Any, Unpack, cast

import numpy as np

from meltk import corrections, methods
from meltk.beats import Tracker, find, numbered, rebarred
from meltk.beats.settings import BeatParams
from meltk.bundle import Bundle
from meltk.bundle.layers.beats import as_json
from meltk.errors import UsageError
from meltk.io import readers
from meltk.io.files import PathLike
from meltk.io.layout import Layout
from meltk.methods import Choice
from meltk.options import BeatOptions
from meltk.runtime import report
from meltk.runtime.params import refuse
from meltk.runtime.spelling import flag
from meltk.stages import making
from meltk.stages.shared import checked, layout_for, record_of, say_if_beyond
from meltk.types import Beats, Matrix, Vector


def check(
    method: Choice = "net", beats: object = None, **options: Any
) -> tuple[Layout, BeatParams]:
    layout = layout_for(options, beats)
    p = methods.choose(methods.BEATS, method).params.make(
        options, flag("method", methods.name_of(method))
    )
    if beats is not None:
        refuse(options.keys() & {"tempo"}, "given beats")
    return layout, cast(BeatParams, p)


def beats(
    bundle: Bundle,
    method: Choice = "net",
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
        "net", or "librosa", which uses no network; or a method of your own.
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
    layout, p = check(method, beats, **options)
    tracker = methods.choose(methods.BEATS, method).run(bundle.mix, p)
    if beats is None:
        after = _tracked(bundle, tracker, method, p)
        listens = not (p.tempo and p.metre and p.downbeat is not None)
    else:
        found, listens = _given_beats(beats, layout, tracker, bundle.start, p)
        say_if_beyond(bundle, "beats", found.times[-1])
        after = _stored(bundle, found, record_of("beats", "given", p))
    if not listens:
        for name in ["method"] * (method != "net") + ["weights"] * ("weights" in options):
            report.warn(f"{flag(name)} has no effect, because the beats and the bars are given")
    return making.restored(bundle, checked(after, methods.BEATS, method))


def barred(bundle: Bundle, given: Mapping[str, Any], weights: PathLike | None = None) -> Bundle:
    """Return the bundle with bars, and perhaps without its notes.

    A given tempo needs new beats; a metre or a downbeat does not.
    """
    if (old := bundle.beats) is not None and "tempo" not in given:
        p = BeatParams.make(given, "beats")
        return (
            _stored(bundle, rebarred(old, p), record_of("beats", "given", p)) if given else bundle
        )
    p = check(**given, weights=weights)[1]
    return _tracked(bundle, methods.BEATS["net"].run(bundle.mix, p), "net", p)


def _tracked(bundle: Bundle, tracker: Tracker, method: Choice, p: BeatParams) -> Bundle:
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
    given: PathLike | Beats | Matrix, layout: Layout, tracker: Tracker, start: float, p: BeatParams
) -> tuple[Beats, bool]:
    """Return the beats, and whether the tracker had to find their places in the bar."""
    numbers: Vector | None = None
    if isinstance(given, Beats) or readers.is_path(given):
        if isinstance(read := readers.read_beats(given, layout), Beats):
            return rebarred(read, p), False
        times, numbers = read
    else:
        times = np.array(given, float)
        rising = times.ndim == 1 and (np.diff(times, prepend=-1e-9, append=1e7) > 0).all()
        if not rising or len(times) < 2:
            raise UsageError(f"{flag('beats')} takes two or more rising times in seconds")
    has_bars = numbers is not None or (p.metre and p.downbeat is not None)
    return numbered(times, numbers, tracker, start, p), not has_bars


def _stored(bundle: Bundle, found: Beats, record: Mapping[str, Any]) -> Bundle:
    """Return the bundle with new beats. If they replace corrected ones, that can be undone."""
    changed, old = bundle.after(record, "beats", found), bundle.beats
    if old is None or not corrections.affect(bundle, "beats"):
        return changed
    if not np.array_equal(old.times, found.times):
        report.warn("the new beats replace corrected ones; Undo in the editor brings those back")
    step = corrections.Correction(
        {"kind": "beats"}, {"beats": as_json(found)}, {"beats": as_json(old)}
    )
    return corrections.with_recorded(changed, [*corrections.recorded(bundle), step])
