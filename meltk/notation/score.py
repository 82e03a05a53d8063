"""A lead sheet as a plain value. Places and lengths are in quarter notes."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from meltk.form import Section
from meltk.notation.instruments import Instrument
from meltk.theory.chord import Chord
from meltk.theory.key import Key
from meltk.theory.metre import Metre
from meltk.theory.pitch import alteration, pitch_class


class Pitch(NamedTuple):
    spelling: int  # on the line of fifths
    octave: int

    @property
    def midi(self) -> int:
        return (
            12 * (self.octave + 1)
            + pitch_class(self.spelling - 7 * alteration(self.spelling))
            + alteration(self.spelling)
        )


class Lyric(NamedTuple):
    """What one verse has under a note. With no text, it only ends an extender line."""

    verse: int  # from 1
    text: str
    syllabic: str = "single"  # or begin, middle or end: its place in its word
    extends: bool = False  # whether a line shows that it goes on through further notes
    ends_line: bool = False


@dataclass(frozen=True)
class Symbol:
    """One note or rest."""

    start: Fraction  # from the start of a full bar
    length: Fraction  # as it sounds
    pitch: Pitch | None = None  # None is a rest
    accidental: bool = False  # whether one is printed
    tied_back: bool = False
    tied_on: bool = False
    tuplet: str = ""  # start, continue or stop, within a triplet
    beams: tuple[str, ...] = ()  # in MusicXML's words, from the outermost
    fills_bar: bool = False  # a whole bar's rest
    spoken: bool = False  # whether its pitch only says where it is drawn
    lyrics: tuple[Lyric, ...] = ()

    @property
    def is_onset(self) -> bool:
        return self.pitch is not None and not self.tied_back

    @property
    def _printed(self) -> Fraction:
        return self.length * 3 / 2 if self.tuplet else self.length

    @property
    def dotted(self) -> bool:
        return self._printed.numerator % 3 == 0

    @property
    def value(self) -> Fraction:
        """The length that its shape has, without dot and triplet."""
        return self._printed * 2 / 3 if self.dotted else self._printed

    @property
    def flags(self) -> int:
        return self.value.denominator.bit_length() - 1


class Tempo(NamedTuple):
    beat: Fraction  # the note that is counted
    per_minute: int

    @property
    def quarters(self) -> Fraction:
        """In a minute."""
        return self.beat * self.per_minute


class Ending(NamedTuple):
    """A bar under the bracket of a first or a later ending."""

    passes: tuple[int, ...]
    opens: bool
    closes: bool


class Signs(NamedTuple):
    """What steers a player through the bars."""

    repeat_from: bool = False
    times: int = 0  # that the passage is played, at a closing repeat sign
    ending: Ending | None = None
    target: str = ""  # segno or coda, at the bar's start
    jump: str = ""  # at its end: To Coda, Fine, D.S. al Coda or D.S. al Fine


@dataclass(frozen=True)
class Measure:
    number: int  # a pickup is 0
    metre: Metre
    key: Key
    symbols: list[Symbol]
    chords: list[tuple[Fraction, Chord | None]]  # the changes; None is "no chord"
    seconds: float = 0.0  # at which it begins in the recording
    tempo: Tempo | None = None  # a new mark
    rests: int = 0  # the bars of the multi-bar rest that begins here
    held: Chord | None = None  # the chord that sounds into it
    slashes: bool = False  # whether it has chords, and no tune
    section: Section | None = None  # that begins here
    signs: Signs = Signs()  # noqa: RUF009

    @property
    def length(self) -> Fraction:
        return self.metre.beats * self.metre.quarters


@dataclass(frozen=True)
class Score:
    title: str
    composer: str
    clef: str
    swing: int  # the notes that swing: 8 for eighths, 16 for sixteenths, or 0
    measures: list[Measure]
    instrument: Instrument | None = None
    capo: int = 0  # the fret above which the chords are shapes
    chord_names: str = "english"
    unheard: tuple[str, ...] = ()  # lines of the words that have no place in the music

    @property
    def remark(self) -> str:
        """What a player must know before the first bar."""
        part = [self.instrument.title] if self.instrument else []
        return ", ".join(part + [f"Capo {self.capo}"] * bool(self.capo))
