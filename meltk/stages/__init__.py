"""The stages: each is a function from a bundle to a bundle, and makes any layer that it lacks.

Each takes a `Bundle`, or a file that `meltk.load` reads. Keyword options are the commands' flags.
A stage drops the layers that were made from what it replaces, but never a person's corrections.
"""

from collections.abc import Callable, Mapping

from meltk.bundle import Bundle
from meltk.stages.beats import beats
from meltk.stages.chords import chords
from meltk.stages.f0cands import f0cands
from meltk.stages.hpss import hpss, hpss_stems, hpss_with_stems
from meltk.stages.melody import CANDIDATE_OPTIONS
from meltk.stages.notes import notes
from meltk.stages.sep import sep, sep_stems
from meltk.stages.track import extract, track
from meltk.stages.vad import vad

BY_NAME: Mapping[str, Callable[..., Bundle]] = {
    stage.__name__: stage for stage in (hpss, vad, sep, f0cands, track, notes, beats, chords)
}

__all__ = [
    "BY_NAME", "CANDIDATE_OPTIONS", "beats", "chords", "extract", "f0cands", "hpss", "hpss_stems",
    "hpss_with_stems", "notes", "sep", "sep_stems", "track", "vad",
]  # fmt: skip
