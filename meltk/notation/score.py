"""A lead sheet as a plain value. Places and lengths are in quarter notes."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from meltk.theory.chord import Chord
from meltk.theory.key import Key
from meltk.theory.metre import Metre


class Pitch(NamedTuple):
    spelling: int  # on the line of fifths
    octave: int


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


@dataclass(frozen=True)
class Score:
    title: str
    composer: str
    clef: str
    swing: int  # the notes that swing: 8 for eighths, 16 for sixteenths, or 0
    measures: list[Measure]
