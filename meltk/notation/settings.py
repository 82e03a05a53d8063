"""What a user can say about a score."""

from typing import NamedTuple

from meltk.errors import UsageError
from meltk.notation.instruments import INSTRUMENTS
from meltk.runtime.params import Params, option
from meltk.runtime.spelling import flag
from meltk.theory.key import Key


class Clef(NamedTuple):
    sign: str
    line: int
    octaves: int  # by which it sounds higher than it is written
    centre: int  # the MIDI note number that it suits best


CLEFS = {
    "treble": Clef("G", 2, 0, 69),
    "bass": Clef("F", 4, 0, 50),
    "alto": Clef("C", 3, 0, 60),
    "tenor": Clef("C", 4, 0, 57),
    "treble8vb": Clef("G", 2, -1, 59),
    "treble8va": Clef("G", 2, 1, 83),
    "bass8vb": Clef("F", 4, -1, 38),
}
PAGES = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}  # millimetres
MARGIN = 15.0
CHORD_NAMES = "english", "german", "solfege"


class ScoreParams(Params):
    title: str = option(
        None, "The score's title.", kind=str, unset="by the tags, else the file's name"
    )
    composer: str = option(None, "The composer's name.", kind=str, unset="by the tags")
    key: str = option(None, "The song's key, such as G, Bb or F#m.", kind=str, unset="found")
    clef: str = option(None, "The clef.", choices=tuple(CLEFS), unset="the one that fits")
    transpose: int = option(0, "Move the tune, the key and the chords.", (-48, 48), "semitones")
    grid: int = option(
        None,
        "The shortest note value: 4, 8, 16 or 32 for a quarter, an eighth and so on.",
        kind=int,
        unset="any",
    )
    chords: bool = option(
        None,
        "Write the chords: over a score's bars, or as a MIDI file's second track.",
        kind=bool,
        unset="in a score; in MIDI, after meltk-chords",
    )
    page: str = option("a4", "The size of the paper.", choices=tuple(PAGES))
    pages: int = option(
        None, "Fit a PDF on so many pages.", (1, 1000), kind=int, unset="any number"
    )
    repeats: bool = option(
        None, "Print once what is played again.", kind=bool, unset="on paper, and not in MusicXML"
    )
    instrument: str = option(
        None, "Write its part: key, clef and octave.", choices=tuple(INSTRUMENTS), unset="none"
    )
    capo: str = option(
        None, "Print a guitar's shapes for a capo at this fret, or auto.", kind=str, unset="none"
    )
    chord_names: str = option(
        "english", "German has H for B, and solfege Do, Re, Mi.", choices=CHORD_NAMES
    )

    @property
    def written_up(self) -> int:
        """The semitones by which the key and the chords are written above the song's."""
        return self.transpose + (INSTRUMENTS[self.instrument].up if self.instrument else 0)

    def __post_init__(self) -> None:
        if self.capo is not None:
            object.__setattr__(self, "capo", str(self.capo).lower())
            if self.capo not in ("auto", *map(str, range(12))):
                raise UsageError(f"{flag('capo', self.capo)} is unknown; give 0 to 11, or auto")
        if (
            self.instrument
            and self.capo
            and self.instrument in INSTRUMENTS
            and INSTRUMENTS[self.instrument].up % 12
        ):
            raise UsageError(f"{flag('instrument', self.instrument)} takes no {flag('capo')}")
        if self.key is not None:
            object.__setattr__(self, "key", Key.parse(self.key).name)
        object.__setattr__(self, "page", str(self.page).lower())
        super().__post_init__()
        if self.grid not in (None, 4, 8, 16, 32):
            raise UsageError(f"{flag('grid', self.grid)} is unknown; choose 4, 8, 16 or 32")
