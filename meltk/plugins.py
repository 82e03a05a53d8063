"""What a method of your own is written with. docs/python.md shows how.

A package names its methods in the entry-point groups meltk.candidates, meltk.trackers,
meltk.separations and meltk.beats. Each is a `Method`, or a bare function.
"""

from meltk.beats import Tracker
from meltk.beats.settings import BeatParams
from meltk.candidates.frames import Frames
from meltk.methods import Method
from meltk.runtime.params import Params, option
from meltk.separate.masking import Separation, Song
from meltk.track.settings import Tracking
from meltk.track.viterbi import PitchTrack
from meltk.types import RATE, Candidates

__all__ = [
    "RATE", "BeatParams", "Candidates", "Frames", "Method", "Params", "PitchTrack", "Separation",
    "Song", "Tracker", "Tracking", "option",
]  # fmt: skip
