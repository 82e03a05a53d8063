"""The stage that finds the chords."""

from typing import Any, Unpack

from meltk import corrections
from meltk.beats import net
from meltk.beats.settings import BeatParams
from meltk.bundle import Bundle
from meltk.chords import ChordParams, find
from meltk.io import sources
from meltk.io.files import PathLike
from meltk.options import ChordOptions
from meltk.runtime import report
from meltk.runtime.params import Params, refuse, take
from meltk.stages.beats import barred
from meltk.stages.shared import Input, layout_for, record_of
from meltk.types import Chords


def chords(
    bundle: Input, *, chords: PathLike | Chords | None = None, **options: Unpack[ChordOptions]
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
    given: dict[str, Any] = dict(options)
    bundle, layout = sources.load(bundle), layout_for(given, chords)
    if chords is not None:
        refuse(given, "given chords")
        found, record = sources.read_chords(chords, layout), record_of("chords", "given", Params())
        if corrections.affect(bundle, "chords"):
            report.warn("the chords that have been corrected stay, over the given ones")
        return corrections.redone(bundle.with_chords(found, record), "chords")
    bars = take(given, BeatParams.specs())
    p = ChordParams.make(given, "chords")
    # One run of the network serves both stages.
    tracker = net.Tracker(bundle.mix, net.NetBeats.make(bars, weights=p.weights))
    bundle = barred(bundle, bars, tracker)
    assert bundle.beats is not None
    found = find(tracker.prediction.chords, bundle.beats, bundle.start, bundle.end, p)
    return corrections.redone(bundle.with_chords(found, record_of("chords", "net", p)), "chords")
