"""The stage that cuts the melody into notes."""

from collections.abc import Mapping
from typing import Any, Unpack

from meltk import corrections
from meltk import notes as segmenting
from meltk.bundle import Bundle
from meltk.chords import without_beats
from meltk.models import rhythm
from meltk.notes import NoteParams
from meltk.notes.strays import without_strays
from meltk.options import NoteOptions
from meltk.stages.shared import record_of, stored
from meltk.stages.track import check as check_tracking
from meltk.stages.track import tracked
from meltk.types import Chords


def check(**options: Any) -> tuple[NoteParams, dict[str, Any]]:
    """Return the stage's own parameters, and the options for `track`."""
    p = NoteParams.taken_from(options)
    check_tracking(**options)
    return p, options


def repeat(bundle: Bundle, record: Mapping[str, Any]) -> Bundle:
    return notes(bundle, **NoteParams.repeating(record["parameters"]))


def notes(bundle: Bundle, **options: Unpack[NoteOptions]) -> Bundle:
    """Add the melody's notes. The chords help to choose their pitches, and any words their onsets.

    Parameters
    ----------
    bundle
        A bundle, or a file.
    **options
        `split`: log-odds above 0 for fewer merged notes, and below 0 for fewer split ones. `lyrics`
        and its options are as for `track`. The others go to it, if the melody has to be made.

    Examples
    --------
    >>> len(stages.notes("song.wav").notes)
    5
    """
    p, tracking = check(**options)
    bundle = tracked(bundle, tracking, p.specs())
    bundle = corrections.undone(bundle, "notes").with_layer("notes", None)
    chords = _chords_under(bundle)
    melody, candidates = bundle.melody, bundle.candidates
    assert melody is not None
    found = segmenting.find(
        melody, p, candidates, bundle.audio, bundle.start, chords, words=bundle.words
    )
    method = "onsets" if candidates and candidates.onsets is not None else "contour"
    return stored(bundle, record_of("notes", method, p), "notes", without_strays(found))


def _chords_under(bundle: Bundle) -> Chords | None:
    """Return the chords that help to choose the notes' pitches.

    A person's are taken as they are. The rest are heard afresh and without beats, so that a song
    has the same notes whether or not its beats and chords have been found.
    """
    if bundle.is_given("chords"):
        return bundle.chords
    heard = without_beats(rhythm.chords(bundle.mix, rhythm.shipped()), bundle.start, bundle.end)
    return corrections.redone(bundle.with_layer("chords", heard), "chords").chords
