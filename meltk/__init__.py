"""Extract the main melody from polyphonic music.

    melody = meltk.extract("song.mp3")
    bundle = stages.track(stages.hpss(meltk.load("song.mp3")))

The names below are the public API; docs/python.md describes them.
"""

__version__ = "0.1.0"

from meltk import moved, stages
from meltk.bundle import Bundle
from meltk.errors import MeltkError, UsageError
from meltk.io.sources import load, read_melody
from meltk.runtime.parallel import threads
from meltk.stages import extract
from meltk.types import Melody

moved.install()

__all__ = [
    "Bundle",
    "Melody",
    "MeltkError",
    "UsageError",
    "extract",
    "load",
    "read_melody",
    "stages",
    "threads",
]
