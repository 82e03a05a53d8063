"""A line of music, with whatever else its source held."""

from typing import TYPE_CHECKING, NamedTuple

from meltk.form import Sections
from meltk.theory.key import Key
from meltk.types import Beats, Chords, Melody, Notes
from meltk.words import Words

if TYPE_CHECKING:
    from meltk.bundle import Bundle


class Transcription(NamedTuple):
    line: Melody | Notes
    title: str = "Melody"
    bundle: "Bundle | None" = None
    beats: Beats | None = None
    composer: str = ""
    chords: Chords | None = None
    keys: tuple[tuple[float, Key], ...] = ()  # each with the time from which it holds
    contour: Melody | None = None  # of notes with pitch bends
    performed: bool = True  # False for sheet music, whose times only follow its tempo marks
    words: Words | None = None
    sections: Sections | None = None
    is_score: bool = False  # whether a person has written the notes, as in MIDI or MusicXML

    @property
    def melody(self) -> Melody:
        if isinstance(self.line, Notes):
            return self.contour or self.line.to_melody()
        return self.line
