"""What a user can say about a file that is written."""

from meltk.beats.settings import BeatParams
from meltk.notation.settings import ScoreParams
from meltk.notes import NoteParams
from meltk.runtime.params import option


class Export(BeatParams, NoteParams, ScoreParams):
    tempo: float = option(
        None, "Tempo of the bar lines.", (10, 500), "bpm", unset="that of the beats, else 120"
    )
    bends: bool = option(False, "Add the contour to a MIDI file as pitch bends.")
    quantize: bool = option(
        None,
        "Snap a MIDI file's notes to the written rhythm.",
        kind=bool,
        unset="only with --grid",
    )
    audio: str = option(
        None, "The audio file that an UltraStar song names.", kind=str, unset="the input"
    )
    instrumental: str = option(
        None, "And its backing track, from meltk-sep.", kind=str, unset="none"
    )

    @property
    def snaps(self) -> bool:
        return bool(self.grid if self.quantize is None else self.quantize)


NOT_IN_EDITOR = {"split", "audio", "instrumental"}
