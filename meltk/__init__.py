"""Extract the main melody from polyphonic music.

    melody = meltk.extract("song.mp3")
    meltk.write(stages.track(stages.hpss("song.mp3")), "song.mid")

The names below are the public API; docs/python.md describes them.
"""

import importlib
from typing import TYPE_CHECKING, Any

from meltk import stages
from meltk.bundle import Bundle
from meltk.errors import MeltkError, UsageError
from meltk.export import write
from meltk.form import Sections
from meltk.io.readers import read_melody
from meltk.io.sources import load
from meltk.runtime.parallel import threads
from meltk.shortcuts import (
    extract,
    extract_beats,
    extract_chords,
    extract_multif0,
    extract_notes,
    extract_sections,
    extract_words,
    read_notes,
    read_words,
)
from meltk.types import Beats, Chords, Melody, Notes
from meltk.version import __version__ as __version__
from meltk.words import Words

if TYPE_CHECKING:
    from meltk.batch import run_batch
    from meltk.editor import correct, edit
    from meltk.evaluate.scoring import score
    from meltk.plot import draw

# These load at their first use, because most commands need none of them.
_LATER = {
    "correct": "meltk.editor",
    "draw": "meltk.plot",
    "edit": "meltk.editor",
    "run_batch": "meltk.batch",
    "score": "meltk.evaluate.scoring",
}

__all__ = [
    "Beats",
    "Bundle",
    "Chords",
    "Melody",
    "MeltkError",
    "Notes",
    "Sections",
    "UsageError",
    "Words",
    "correct",
    "draw",
    "edit",
    "extract",
    "extract_beats",
    "extract_chords",
    "extract_multif0",
    "extract_notes",
    "extract_sections",
    "extract_words",
    "load",
    "read_melody",
    "read_notes",
    "read_words",
    "run_batch",
    "score",
    "stages",
    "threads",
    "write",
]


def __getattr__(name: str) -> Any:
    if name not in _LATER:
        raise AttributeError(f"module 'meltk' has no attribute {name!r}")
    return getattr(importlib.import_module(_LATER[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_LATER})
