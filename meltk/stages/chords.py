"""The stage that finds the chords."""

from typing import Any, Unpack

from meltk import corrections
from meltk.beats.settings import BeatParams
from meltk.bundle import Bundle
from meltk.chords import ChordParams, find, odds
from meltk.io import readers
from meltk.io.files import PathLike
from meltk.io.layout import Layout
from meltk.options import ChordOptions
from meltk.runtime import report
from meltk.runtime.params import Params, refuse, take
from meltk.stages import making
from meltk.stages.beats import barred
from meltk.stages.shared import layout_for, record_of, say_if_beyond, stored
from meltk.types import Chords


def check(chords: object = None, **options: Any) -> tuple[Layout, dict[str, Any], ChordParams]:
    """Return how to read a file, the options for the beats, and the stage's own parameters."""
    layout = layout_for(options, chords)
    if chords is not None:
        refuse(options, "given chords")
    BeatParams.make(bars := take(options, BeatParams.specs()))
    return layout, bars, ChordParams.make(options, "chords")


def chords(
    bundle: Bundle, *, chords: PathLike | Chords | None = None, **options: Unpack[ChordOptions]
) -> Bundle:
    """Add the chords, which change on the beats.

    Parameters
    ----------
    bundle
        A bundle, or a file.
    chords
        Chords to take as they are: `Chords`, or a .lab, JAMS or MusicXML file.
    **options
        `smoothness`: above 1 for fewer changes. `sevenths`: False for triads only. `weights`: a
        network of your own. `tempo`, `downbeat` and `metre` are as for `beats`. With a file of
        chords, those of `read_melody`.

    Examples
    --------
    >>> stages.chords("song.wav").chords.at([1.2])
    ['C:maj']
    """
    layout, bars, p = check(chords, **options)
    if chords is not None:
        found = readers.read_chords(chords, layout, until=bundle.end)
        say_if_beyond(bundle, "chords", found.starts.max(initial=0))
        if corrections.affect(bundle, "chords"):
            report.warn("the chords that have been corrected stay, over the given ones")
        after = stored(bundle, record_of("chords", "given", Params()), "chords", found)
    else:
        if bundle.is_given("chords"):
            report.warn("the chords that are found replace those that were given")
        after = barred(bundle, bars, p.weights)
        assert after.beats is not None
        log_probs, bass = odds(bundle.mix, p)
        found = find(log_probs, after.beats, bundle.start, bundle.end, p, bass)
        after = stored(after, record_of("chords", "net", p), "chords", found)
    return making.restored(bundle, after)
