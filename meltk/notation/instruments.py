"""How each instrument's part is written."""

from typing import NamedTuple

import numpy as np

from meltk.runtime import report
from meltk.theory import pitch
from meltk.types import Notes, Vector

_BREATH = 0.4  # seconds of rest between two phrases


class Instrument(NamedTuple):
    title: str
    up: int  # semitones by which it is written above its sound
    clef: str
    lowest: int  # written MIDI note numbers that an amateur can play
    highest: int
    program: int  # General MIDI's, from 1

    def octaves_for(self, written: Vector) -> int:
        """Return the octaves by which a tune lies best in the range."""

        def cost(octaves: int) -> float:
            moved = written + 12 * octaves
            beyond = (self.lowest - moved).clip(0) + (moved - self.highest).clip(0)
            off_centre = abs(moved.mean() - (0.55 * self.lowest + 0.45 * self.highest))
            return float(30 * np.sign(beyond).mean() + 3 * beyond.mean() + 0.1 * off_centre)

        return min(range(-6, 7), key=cost) if len(written) else 0

    def within_range(self, written: Vector, notes: Notes) -> Vector:
        """Move each phrase that leaves the range by octaves; and then each note that still does."""

        def fitted(own: Vector) -> Vector:
            return pitch.moved_into(own, self.lowest, self.highest)

        moved = []
        rests = np.flatnonzero(notes.onsets[1:] - notes.offsets[:-1] > _BREATH)
        for phrase in np.split(written, rests + 1):
            choices = (phrase + 12 * octaves for octaves in (0, -1, 1, -2, 2))
            moved.append(fitted(min(choices, key=lambda own: (fitted(own) != own).sum())))
        if count := np.count_nonzero((inside := np.concatenate(moved)) != written):
            report.warn(f"{count} of the notes are moved by octaves, to lie in the part's range")
        return inside


INSTRUMENTS = {
    "flute": Instrument("Flute", 0, "treble", 60, 93, 74),
    "recorder": Instrument("Soprano recorder", -12, "treble", 60, 84, 75),
    "oboe": Instrument("Oboe", 0, "treble", 58, 88, 69),
    "clarinet": Instrument("Clarinet in B♭", 2, "treble", 52, 89, 72),
    "bass-clarinet": Instrument("Bass clarinet in B♭", 14, "treble", 52, 84, 72),
    "bassoon": Instrument("Bassoon", 0, "bass", 34, 69, 71),
    "soprano-sax": Instrument("Soprano saxophone in B♭", 2, "treble", 58, 89, 65),
    "alto-sax": Instrument("Alto saxophone in E♭", 9, "treble", 58, 89, 66),
    "tenor-sax": Instrument("Tenor saxophone in B♭", 14, "treble", 58, 89, 67),
    "baritone-sax": Instrument("Baritone saxophone in E♭", 21, "treble", 58, 89, 68),
    "trumpet": Instrument("Trumpet in B♭", 2, "treble", 54, 84, 57),
    "horn": Instrument("Horn in F", 7, "treble", 53, 81, 61),
    "trombone": Instrument("Trombone", 0, "bass", 40, 70, 58),
    "tuba": Instrument("Tuba", 0, "bass", 29, 58, 59),
    "violin": Instrument("Violin", 0, "treble", 55, 88, 41),
    "viola": Instrument("Viola", 0, "alto", 48, 79, 42),
    "cello": Instrument("Cello", 0, "bass", 36, 69, 43),
    "double-bass": Instrument("Double bass", 12, "bass", 40, 67, 44),
    "guitar": Instrument("Guitar", 12, "treble", 52, 88, 26),
    "bass": Instrument("Bass guitar", 12, "bass", 40, 72, 34),
    "ukulele": Instrument("Ukulele", 0, "treble", 60, 81, 25),
    "mandolin": Instrument("Mandolin", 0, "treble", 55, 88, 26),
    "piano": Instrument("Piano", 0, "treble", 53, 91, 1),
}
