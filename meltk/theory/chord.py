"""Chords: as Harte's labels, such as `Bb:min7/5`, and as a lead sheet's symbols, such as `Bbm7/F`.

Harte, Sandler, Abdallah and Gómez, "Symbolic representation of musical chords: a proposed syntax
for text annotations".
"""

import functools
import re
from dataclasses import replace
from typing import NamedTuple

from meltk.runtime.frozen import Frozen
from meltk.theory import pitch
from meltk.theory.key import Key

NO_CHORD, UNKNOWN = "N", "X"  # labels: nothing sounds; a chord sounds that has no name


class Quality(NamedTuple):
    kind: str  # MusicXML's
    degrees: str
    symbol: str  # what a lead sheet prints after the root


QUALITIES = {
    "maj": Quality("major", "3 5", ""),
    "min": Quality("minor", "b3 5", "m"),
    "7": Quality("dominant", "3 5 b7", "7"),
    "maj7": Quality("major-seventh", "3 5 7", "maj7"),
    "min7": Quality("minor-seventh", "b3 5 b7", "m7"),
    "dim": Quality("diminished", "b3 b5", "dim"),
    "aug": Quality("augmented", "3 #5", "aug"),
    "dim7": Quality("diminished-seventh", "b3 b5 bb7", "dim7"),
    "hdim7": Quality("half-diminished", "b3 b5 b7", "m7b5"),
    "minmaj7": Quality("major-minor", "b3 5 7", "m(maj7)"),
    "maj6": Quality("major-sixth", "3 5 6", "6"),
    "min6": Quality("minor-sixth", "b3 5 6", "m6"),
    "9": Quality("dominant-ninth", "3 5 b7 9", "9"),
    "maj9": Quality("major-ninth", "3 5 7 9", "maj9"),
    "min9": Quality("minor-ninth", "b3 5 b7 9", "m9"),
    "11": Quality("dominant-11th", "3 5 b7 9 11", "11"),
    "maj11": Quality("major-11th", "3 5 7 9 11", "maj11"),
    "min11": Quality("minor-11th", "b3 5 b7 9 11", "m11"),
    "13": Quality("dominant-13th", "3 5 b7 9 11 13", "13"),
    "maj13": Quality("major-13th", "3 5 7 9 11 13", "maj13"),
    "min13": Quality("minor-13th", "b3 5 b7 9 11 13", "m13"),
    "sus4": Quality("suspended-fourth", "4 5", "sus4"),
    "sus2": Quality("suspended-second", "2 5", "sus2"),
    "5": Quality("power", "5", "5"),
    "1": Quality("pedal", "", "bass"),
}
# Symbols that Harte's labels spell as a quality with further degrees; the longest come first.
_COMPOSITE = {
    "7alt": ("7", {"*5", "b9", "#9", "#11", "b13"}),
    "13sus4": ("sus4", {"b7", "9", "13"}),
    "9sus4": ("sus4", {"b7", "9"}),
    "7sus4": ("sus4", {"b7"}),
    "7sus2": ("sus2", {"b7"}),
    "maj7sus4": ("sus4", {"7"}),
    "maj7sus2": ("sus2", {"7"}),
    "aug9": ("aug", {"b7", "9"}),
    "aug7": ("aug", {"b7"}),
    "m(maj9)": ("minmaj7", {"9"}),
    "6/9": ("maj6", {"9"}),
    "m6/9": ("min6", {"9"}),
}
_DEGREE = r"[#b]*(?:1[0-3]|[1-9])"
# This stays as text, so that only a run that reads a chord compiles it.
_HARTE = rf"([A-G][#b]*)(?::(\w*)(?:\((\*?{_DEGREE}(?:,\*?{_DEGREE})*)\))?)?(?:/({_DEGREE}))?"
_FIFTHS_OF_DEGREE = (0, 2, 4, -1, 1, 3, 5)  # of the major scale, on the line of fifths
_OPTIONAL = "9", "11"  # under a higher extension, players leave these out unasked
_MOST_CHARACTERS = 80


class Chord(Frozen):
    root: int  # a spelling
    quality: str = "maj"
    extras: tuple[str, ...] = ()  # further degrees, such as b9; *3 leaves the third out
    bass: int = 0  # fifths above the root

    @property
    def label(self) -> str:
        quality, extras = self.quality, self.extras
        if quality == "maj11":  # which mir_eval refuses
            quality, extras = "maj9", ("11", *extras)
        listed = f"({','.join(extras)})" if extras else ""
        bass = f"/{_degree_at(self.bass)}" if self.bass else ""
        return f"{pitch.name_of(self.root)}:{quality}{listed}{bass}"

    @property
    def suffix(self) -> str:
        """What a lead sheet prints after the root, such as m7 or 7(b9)."""
        plain, extras = QUALITIES[self.quality].symbol, [*self.extras]
        for symbol, (quality, degrees) in _COMPOSITE.items():
            if quality == self.quality and degrees <= {*extras}:
                plain, extras = symbol, [extra for extra in extras if extra not in degrees]
                break
        altered = {_number(extra) for extra in extras if extra[0] != "*"}
        words = [
            _word(e, self.degrees)
            for e in extras
            if e[0] != "*" or _number(e) not in {*altered, *_OPTIONAL}
        ]
        return plain + (f"({','.join(words)})" if words else "")

    @property
    def symbol(self) -> str:
        bass = f"/{pitch.name_of(self.bass_spelling)}" if self.bass else ""
        return pitch.name_of(self.root) + self.suffix + bass

    @property
    def bass_spelling(self) -> int:
        spelling = self.root + self.bass
        return spelling - 12 if spelling > 12 else spelling + 12 if spelling < -8 else spelling

    @property
    def degrees(self) -> list[str]:
        every = dict.fromkeys(["1", *QUALITIES[self.quality].degrees.split(), *self.extras])
        return [degree for degree in every if degree[0] != "*" and f"*{degree}" not in every]

    @property
    def tones(self) -> list[int]:
        """The spellings of its notes, from the root up."""
        return [self.root + _fifths(degree) for degree in self.degrees]

    def as_a(self, quality: str) -> "Chord":
        """Return the same notes, as another quality with degrees left out and added."""
        return _with_degrees(replace(self, quality=quality), self.degrees)

    def spelt_in(self, key: Key, semitones: int = 0) -> "Chord":
        """Return it transposed, with the root that keeps its notes nearest to the key's."""
        centre = key.sharps + (2.6 if "b3" in self.degrees else 0.4) + 0.5 * key.minor
        centre += 2 * ("b5" in self.degrees)  # a diminished chord stands on a leading note

        def awkwardness(root: int) -> tuple[bool, float]:
            return root not in key.scale and not -6 <= root <= 10, abs(root - centre)

        roots = pitch.spellings(pitch.pitch_class(self.root) + semitones)
        return replace(self, root=min(roots, key=awkwardness))


@functools.lru_cache(1024)
def parse(text: str) -> Chord | None:
    """Return the chord of a label or a symbol, or None for N and X. Raises ValueError."""
    from meltk.theory import chord_symbols

    if len(text) > _MOST_CHARACTERS:
        raise ValueError(text)
    text = chord_symbols.plain(text)
    if text.upper().replace(".", "") in (NO_CHORD, UNKNOWN, "NC", "N/C", "(NC)", "NOCHORD"):
        return None
    if text.endswith(":"):
        raise ValueError(text)
    if found := re.fullmatch(_HARTE, text):
        root, quality, listed, bass = found.groups()
        if (quality := quality or ("1" if listed else "maj")) in QUALITIES:
            extras = tuple(map(_reduced, listed.split(","))) if listed else ()
            degrees = Chord(0, quality, extras).degrees
            return _named(pitch.spelling_of(root), degrees, quality, _fifths(bass or "1"))
    root, degrees, quality, bass = chord_symbols.parse(text.replace(":", "", 1))
    spelling = pitch.spelling_of(root)
    return _named(spelling, degrees, quality, pitch.spelling_of(bass or root) - spelling)


def label_of(text: str) -> str:
    """Return a label that mir_eval takes as it is, and anything else as one. Raises ValueError."""
    if (chord := parse(text := text.strip())) is None:
        return UNKNOWN if text.upper() == UNKNOWN else NO_CHORD
    found = re.fullmatch(_HARTE, text)
    known = found and (found[2] or "maj") in QUALITIES.keys() - {"maj11"}
    return text if known and not re.search("#b|b#", text) else chord.label


def shifted(label: str, fifths: int) -> str:
    """Return a label transposed along the line of fifths, with at most one sharp or flat."""
    if not fifths or (chord := parse(label)) is None:
        return label
    roots = pitch.spellings(pitch.pitch_class(wanted := chord.root + fifths))
    return replace(chord, root=min(roots, key=lambda root: abs(root - wanted))).label


def _named(root: int, degrees: list[str], quality: str, bass: int) -> Chord:
    """Return the chord of these degrees. It keeps its quality unless another is clearly plainer."""

    def awkwardness(chord: Chord) -> float:
        return _awkwardness(chord) - 0.7 * (chord.quality == quality)

    names = (_with_degrees(Chord(root, name, (), bass), degrees) for name in QUALITIES)
    return min(names, key=awkwardness)


def _with_degrees(chord: Chord, degrees: list[str]) -> Chord:
    own = ["1", *QUALITIES[chord.quality].degrees.split()]
    omitted = [f"*{degree}" for degree in own if degree not in degrees]
    return replace(chord, extras=(*omitted, *(degree for degree in degrees if degree not in own)))


def _awkwardness(chord: Chord) -> float:
    """Count what a player has to read after the quality. One that is belied costs 100."""
    added = [_number(extra) for extra in chord.extras if extra[0] != "*"]
    highest = "".join(QUALITIES[chord.quality].degrees.split()[-1:])
    cost = len(added) + 100.0 * (chord.quality in ("1", "5") and bool(chord.extras))
    for omitted in (extra[1:] for extra in chord.extras if extra[0] == "*"):
        if omitted in _OPTIONAL and omitted != highest:
            cost += 0.2
        elif omitted == "5" and omitted in added:
            cost += 0.1
        else:
            cost += 1.2 if omitted in ("1", "3", "5") else 100
    return cost


def _word(extra: str, degrees: list[str]) -> str:
    if extra[0] == "*":
        return f"no{_number(extra)}"
    if extra == "7":
        return "maj7"
    is_altered = extra[0] in "#b" and _number(extra) not in ("3", *degrees)
    return extra if is_altered else f"add{extra}"


def _number(degree: str) -> str:
    return degree.lstrip("*#b")


def _reduced(extra: str) -> str:
    """Let sharps and flats cancel, as in b#9."""
    sharps = extra.count("#") - extra.count("b")
    return "*" * extra.startswith("*") + "#" * sharps + "b" * -sharps + _number(extra)


def _fifths(degree: str) -> int:
    step = _FIFTHS_OF_DEGREE[(int(_number(degree)) - 1) % 7]
    return step + 7 * (degree.count("#") - degree.count("b"))


def _degree_at(fifths: int) -> str:
    sharps = pitch.alteration(fifths)
    return "#" * sharps + "b" * -sharps + str(_FIFTHS_OF_DEGREE.index(fifths - 7 * sharps) + 1)
