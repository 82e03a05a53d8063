"""The names of pitches.

A spelling is a place on the line of fifths: F is -1, C is 0, G is 1, and a sharp adds 7. So F sharp
is 6 and G flat is -6, although both are the pitch class 6.
"""

import re

from meltk.types import Vector

NAME = r"[A-G](?:[#♯]*|[b♭]*)"  # as a regular expression
_FIFTHS = "FCGDAEB"
_SHARP_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")


def note_name(midi: int) -> str:
    """Return a MIDI note number's name, such as F#4."""
    return f"{_SHARP_NAMES[midi % 12]}{midi // 12 - 1}"


def spelling_of(name: str) -> int:
    """Return the spelling of a NAME, such as Bb."""
    sharps = len(re.findall("[#♯]", name)) - len(re.findall("[b♭]", name[1:]))
    return _FIFTHS.index(name[0].upper()) - 1 + 7 * sharps


def name_of(spelling: int) -> str:
    return letter(spelling) + "#" * alteration(spelling) + "b" * -alteration(spelling)


def letter(spelling: int) -> str:
    return _FIFTHS[(spelling + 1) % 7]


def alteration(spelling: int) -> int:
    """Return the number of sharps; flats are negative."""
    return (spelling + 1) // 7


def pitch_class(spelling: int) -> int:
    return 7 * spelling % 12


def spellings(midi: int) -> list[int]:
    """Return the spellings of a pitch that need at most one sharp or flat."""
    return [*range((7 * midi + 8) % 12 - 8, 13, 12)]  # from F flat to B sharp


def octave(midi: int, spelling: int) -> int:
    """Return the written octave, which for B sharp and C flat is not the sounding one."""
    return (midi - alteration(spelling)) // 12 - 1


def moved_into(midi: Vector, lowest: int, highest: int) -> Vector:
    """Return MIDI note numbers, with those outside a range moved into it by octaves."""
    up, down = (((gap + 11) // 12).clip(0) for gap in (lowest - midi, midi - highest))
    return midi + 12 * (up - down)
