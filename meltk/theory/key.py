"""Major and minor keys, and how notes are spelt in them."""

import re
from collections.abc import Sequence

from meltk.errors import UsageError
from meltk.runtime.frozen import Frozen
from meltk.runtime.spelling import flag
from meltk.theory import pitch

_KEY = (  # as text, so that only a run that reads a key compiles it
    r"([A-Ga-g])[\s-]*(?:([#♯]|(?i:sharp))|([b♭]|(?i:flat))|♮|(?i:natural))?[\s:-]*"
    r"(?:(m|(?i:mi(?:n(?:or)?)?|moll|aeolian))|M|(?i:ma(?:j(?:or)?)?|dur|ionian))?\.?"
)


class Key(Frozen):
    sharps: int  # in the signature; flats are negative
    minor: bool = False

    @classmethod
    def parse(cls, text: object) -> "Key":
        if not (found := re.fullmatch(_KEY, str(text).strip())):
            raise UsageError(f"{flag('key', text)} is unknown; give one such as G, Bb or F#m")
        letter, sharp, flat, minor = found[1], *map(bool, found.groups()[1:])
        key = cls(pitch.spelling_of(letter) + 7 * (sharp - flat) - 3 * minor, minor)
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

    def transposed(self, semitones: int, sharp: bool = False) -> "Key":
        """sharp: whether six sharps are preferred to six flats, as a transposing part has them."""
        key = Key.on(self.tonic + semitones, self.minor) if semitones % 12 else self
        return Key(6, self.minor) if sharp and key.sharps == -6 and key != self else key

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


KeyChanges = Sequence[tuple[float, Key]]  # the time from which each key holds, in order


def key_names(changes: KeyChanges) -> str:
    """Return a text such as "G, Ab from 95 s"."""
    first = [key.name for _, key in changes[:1]]
    return ", ".join([*first, *(f"{key.name} from {time:.0f} s" for time, key in changes[1:])])
