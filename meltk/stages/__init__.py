"""The stages: each is a function from a bundle to a bundle, and makes any layer that it lacks.

Each takes a `Bundle`, or a file that `meltk.load` reads. Keyword options are the commands' flags.
A stage drops the layers that were made from what it replaces, but never a person's corrections.

The functions here load their input. Those of the same names in the modules take a loaded bundle,
and are what stages call among themselves.
"""

from collections.abc import Callable, Mapping

from meltk.bundle import Bundle
from meltk.stages.beats import beats as _beats
from meltk.stages.chords import chords as _chords
from meltk.stages.entry import loading
from meltk.stages.f0cands import f0cands as _f0cands
from meltk.stages.hpss import hpss as _hpss
from meltk.stages.hpss import hpss_stems as _hpss_stems
from meltk.stages.lyrics import lyrics as _lyrics
from meltk.stages.melody import CANDIDATE_OPTIONS
from meltk.stages.notes import notes as _notes
from meltk.stages.sections import sections as _sections
from meltk.stages.sep import sep as _sep
from meltk.stages.sep import sep_stems as _sep_stems
from meltk.stages.track import track as _track
from meltk.stages.vad import vad as _vad

hpss = loading(_hpss)
hpss_stems = loading(_hpss_stems, keep=True)
vad = loading(_vad)
sep = loading(_sep)
sep_stems = loading(_sep_stems, keep=True)
f0cands = loading(_f0cands)
track = loading(_track)
lyrics = loading(_lyrics)
notes = loading(_notes)
beats = loading(_beats)
chords = loading(_chords)
sections = loading(_sections)

BY_NAME: Mapping[str, Callable[..., Bundle]] = {
    "hpss": hpss, "vad": vad, "sep": sep, "f0cands": f0cands, "track": track, "notes": notes,
    "beats": beats, "chords": chords, "lyrics": lyrics, "sections": sections,
}  # fmt: skip

__all__ = [
    "BY_NAME", "CANDIDATE_OPTIONS", "beats", "chords", "f0cands", "hpss", "hpss_stems", "lyrics",
    "notes", "sections", "sep", "sep_stems", "track", "vad",
]  # fmt: skip
