"""Major and minor keys, and how notes are spelt in them."""

import re

from meltk.errors import UsageError
from meltk.runtime.frozen import Frozen
from meltk.runtime.spelling import flag
from meltk.theory import pitch

_KEY = re.compile(r"([A-Ga-g][#♯b♭]?)[ :-]?(?:(m|(?i:min(?:or)?))|M|(?i:maj(?:or)?))?")


class Key(Frozen):
    sharps: int  # in the signature; flats are negative
    minor: bool = False

    @classmethod
    def parse(cls, text: object) -> "Key":
        if not (found := _KEY.fullmatch(str(text).strip())):
            raise UsageError(f"{flag('key', text)} is unknown; give one such as G, Bb or F#m")
        key = cls(pitch.spelling_of(found[1]) - 3 * bool(found[2]), bool(found[2]))
        return key if abs(key.sharps) <= 7 else cls.on(key.tonic, key.minor)

    @classmethod
    def on(cls, tonic: int, minor: bool) -> "Key":
        """Return the key on a pitch class, with the signature that is easier to read."""
        return cls((7 * (tonic - 9 * minor) + 6) % 12 - 6, minor)

    @property
    def tonic(self) -> int:
        """As a pitch class."""
        return pitch.pitch_class(self.sharps + 3 * self.minor)

    @property
    def name(self) -> str:
        """Such as Bb or F#m."""
        return pitch.name_of(self.sharps + 3 * self.minor) + "m" * self.minor

    @property
    def scale(self) -> range:
        """The spellings that need no accidental."""
        return range(self.sharps - 1, self.sharps + 6)

    def transposed(self, semitones: int) -> "Key":
        return Key.on(self.tonic + semitones, self.minor) if semitones % 12 else self

    def spell(self, midi: int, following: int | None = None) -> int:
        """Return a note's spelling: the one nearest to the scale on the line of fifths.

        Outside the scale, a note that rises by a semitone leans to a sharp, and one that falls to
        a flat.
        """
        centre = self.sharps + (3.4 if self.minor else 2.6)
        if following is not None and abs(following - midi) == 1:
            centre += 1.5 * (following - midi)
        leading = self.sharps + 8 if self.minor else None

        def awkwardness(spelling: int) -> tuple[bool, bool, float]:
            on_a_natural = not -6 <= spelling <= 10 and spelling != leading  # such as B sharp
            return spelling not in self.scale, on_a_natural, abs(spelling - centre)

        return min(pitch.spellings(midi), key=awkwardness)
