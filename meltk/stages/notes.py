"""The stage that cuts the melody into notes."""

from typing import Any, Unpack

from meltk.bundle import Bundle
from meltk.notes import NoteParams
from meltk.options import NoteOptions
from meltk.runtime.params import refuse
from meltk.stages import decoding
from meltk.stages.shared import Input
from meltk.stages.track import track
from meltk.stages.upgrade import opened


def notes(bundle: Input, **options: Unpack[NoteOptions]) -> Bundle:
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
    given: dict[str, Any] = dict(options)
    bundle, p = opened(bundle), NoteParams.taken_from(given)
    if bundle.melody is None:
        bundle = track(bundle, **given)
    else:
        refuse(given, "a melody that is already there", p.specs())
    return decoding.with_notes(bundle, p)
