"""The key of a melody, and how its notes are spelt in it."""

from dataclasses import dataclass

import numpy as np

from meltk.types import Notes

# How well each degree fits its key: Krumhansl and Kessler's ratings.
_MAJOR = (6.35, 2.23, 3.48, 2.33, 4.38, 4.09, 2.52, 5.19, 2.39, 3.66, 2.29, 2.88)
_MINOR = (6.33, 2.68, 3.52, 5.38, 2.60, 3.53, 2.54, 4.75, 3.98, 2.69, 3.34, 3.17)
_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
_FIFTHS = "FCGDAEB"


@dataclass(frozen=True)
class Key:
    sharps: int  # in the signature; flats are negative
    minor: bool = False

    @classmethod
    def of(cls, notes: Notes) -> "Key":
        """Return the key that needs few accidentals, and whose degrees the notes dwell on."""
        if not len(notes):
            return cls(0)
        shares = np.bincount(notes.keys % 12, np.sqrt(notes.offsets - notes.onsets), 12)
        shares = shares / shares.sum()

        def fit(key: Key) -> float:
            profile = np.roll(_MINOR if key.minor else _MAJOR, key.tonic)
            within = shares[(_SCALE + 7 * key.sharps) % 12].sum()
            within += 0.7 * key.minor * shares[(key.tonic - 1) % 12]  # the raised leading note
            dwelling = shares @ (profile - profile.mean()) / profile.std()
            ending = notes.keys[-1] % 12 == key.tonic
            return float(12 * within + dwelling + 0.15 * ending - 0.01 * abs(key.sharps))

        return max((cls(n, minor) for minor in (False, True) for n in range(-6, 6)), key=fit)

    @property
    def tonic(self) -> int:
        return (7 * self.sharps + 9 * self.minor) % 12

    @property
    def name(self) -> str:
        """As MIDI has it, such as Bb or F#m."""
        letter, alteration, _ = self.spell(60 + self.tonic)
        return letter + ("b", "", "#")[alteration + 1] + "m" * self.minor

    def spell(self, key: int, following: int | None = None) -> tuple[str, int, int]:
        """Return a MIDI key's letter, its sharps or flats, and its octave.

        Of its names, it takes the one nearest to the scale on the line of fifths. Outside the
        scale, a note that rises by a semitone leans to a sharp, and one that falls to a flat.
        """
        centre = self.sharps + (3.4 if self.minor else 2.6)
        if following is not None and abs(following - key) == 1:
            centre += 1.5 * (following - key)
        places = [p for p in range(-8, 13) if 7 * p % 12 == key % 12]
        place = min(places, key=lambda p: (not -1 <= p - self.sharps <= 5, abs(p - centre)))
        alteration = (place + 1) // 7
        return _FIFTHS[(place + 1) % 7], alteration, (key - alteration) // 12 - 1
