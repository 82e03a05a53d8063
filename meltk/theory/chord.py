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

NO_CHORD, UNKNOWN = "N", "X"  # labels


class Quality(NamedTuple):
    kind: str  # MusicXML's
    degrees: str
    symbols: str  # the one that we print, then others that musicians type; _ is nothing


QUALITIES = {
    "maj": Quality("major", "3 5", "_ M maj ma major"),
    "min": Quality("minor", "b3 5", "m min mi minor -"),
    "7": Quality("dominant", "3 5 b7", "7 dom7"),
    "maj7": Quality("major-seventh", "3 5 7", "maj7 M7 ma7 Δ Δ7 △ △7"),
    "min7": Quality("minor-seventh", "b3 5 b7", "m7 min7 mi7 -7"),
    "dim": Quality("diminished", "b3 b5", "dim o °"),
    "aug": Quality("augmented", "3 #5", "aug +"),
    "dim7": Quality("diminished-seventh", "b3 b5 bb7", "dim7 o7 °7"),
    "hdim7": Quality("half-diminished", "b3 b5 b7", "m7b5 min7b5 -7b5 ø ø7"),
    "minmaj7": Quality("major-minor", "b3 5 7", "m(maj7) mmaj7 mM7 minmaj7"),
    "maj6": Quality("major-sixth", "3 5 6", "6 maj6 M6"),
    "min6": Quality("minor-sixth", "b3 5 6", "m6 min6 -6"),
    "9": Quality("dominant-ninth", "3 5 b7 9", "9"),
    "maj9": Quality("major-ninth", "3 5 7 9", "maj9 M9"),
    "min9": Quality("minor-ninth", "b3 5 b7 9", "m9 min9 -9"),
    "11": Quality("dominant-11th", "3 5 b7 9 11", "11"),
    "maj11": Quality("major-11th", "3 5 7 9 11", "maj11 M11"),
    "min11": Quality("minor-11th", "b3 5 b7 9 11", "m11 min11 -11"),
    "13": Quality("dominant-13th", "3 5 b7 9 13", "13"),
    "maj13": Quality("major-13th", "3 5 7 9 13", "maj13 M13"),
    "min13": Quality("minor-13th", "b3 5 b7 9 13", "m13 min13 -13"),
    "sus2": Quality("suspended-second", "2 5", "sus2 2"),
    "sus4": Quality("suspended-fourth", "4 5", "sus4 sus 4"),
    "5": Quality("power", "5", "5"),
    "1": Quality("pedal", "", "pedal"),
}
# Symbols that Harte's labels spell as a quality with further degrees.
_COMPOSITE = {
    "7sus4": ("sus4", ("b7",)),
    "7sus": ("sus4", ("b7",)),
    "9sus4": ("sus4", ("b7", "9")),
    "7sus2": ("sus2", ("b7",)),
    "aug7": ("aug", ("b7",)),
    "+7": ("aug", ("b7",)),
    "6/9": ("maj6", ("9",)),
    "69": ("maj6", ("9",)),
}
_SYMBOLS = _COMPOSITE | {
    symbol.strip("_"): (name, ())
    for name, row in QUALITIES.items()
    for symbol in row.symbols.split()
}
_DEGREE = r"(?:#*|b*)(?:1[0-3]|[1-9])"
# These two stay as text, so that only a run that reads a chord compiles them.
_HARTE = rf"({pitch.NAME})(?::(\w*)(?:\((\*?{_DEGREE}(?:,\*?{_DEGREE})*)\))?)?(?:/({_DEGREE}))?"
_ALTERATION = r"[(,]?(add[#b]?|no|omit|[#b])(1[13]|[2-79])\)?"
_SYMBOL = (
    rf"([A-Ga-g][#b]?)({'|'.join(map(re.escape, sorted(_SYMBOLS, key=len, reverse=True)))})"
    rf"((?:{_ALTERATION}){{0,6}})(?:/(?P<bass>[A-Ga-g][#b]?))?"
)
_FIFTHS_OF_DEGREE = (0, 2, 4, -1, 1, 3, 5)  # of the major scale, on the line of fifths


class Chord(Frozen):
    root: int  # a spelling
    quality: str = "maj"
    extras: tuple[str, ...] = ()  # further degrees, such as b9; *3 leaves the third out
    bass: int = 0  # fifths above the root

    @property
    def label(self) -> str:
        extras = f"({','.join(self.extras)})" if self.extras else ""
        bass = f"/{_degree_at(self.bass)}" if self.bass else ""
        return f"{pitch.name_of(self.root)}:{self.quality}{extras}{bass}"

    @property
    def suffix(self) -> str:
        """What a lead sheet prints after the root, such as m7 or 7(b9)."""
        for symbol, parts in _COMPOSITE.items():
            if parts == (self.quality, self.extras):
                return symbol
        replaced = {f"*{extra.lstrip('#b')}" for extra in self.extras if extra[0] in "#b"}
        words = [
            extra.replace("*", "no") if extra[0] in "*#b" else f"add{extra}"
            for extra in self.extras
            if extra not in replaced
        ]
        plain = QUALITIES[self.quality].symbols.split()[0].strip("_")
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
        every = ["1", *QUALITIES[self.quality].degrees.split(), *self.extras]
        return [degree for degree in every if degree[0] != "*" and f"*{degree}" not in every]

    @property
    def tones(self) -> list[int]:
        """The spellings of its notes, from the root up."""
        return [self.root + _fifths(degree) for degree in self.degrees]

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
    """Return the chord of a label or a symbol, or None for no chord. Raises ValueError."""
    text = text.replace("♯", "#").replace("♭", "b").replace(" ", "")
    if text.upper().replace(".", "") in (NO_CHORD, UNKNOWN, "NC"):
        return None
    if (found := re.fullmatch(_HARTE, text)) and not text.endswith(":"):
        root, quality, listed, bass = found.groups()
        extras = tuple(listed.split(",")) if listed else ()
        if (quality := quality or ("1" if listed else "maj")) in QUALITIES:
            return _simplest(Chord(pitch.spelling_of(root), quality, extras, _fifths(bass or "1")))
    if text.endswith(":") or not (found := re.fullmatch(_SYMBOL, text.replace(":", "", 1))):
        raise ValueError(text)
    root, (quality, extras) = pitch.spelling_of(found[1]), _SYMBOLS[found[2]]
    for word, number in re.findall(_ALTERATION, found[3]):
        omitted = word in ("no", "omit")
        if omitted or (word in "#b" and number == "5"):
            extras += (f"*{number}",)
        if not omitted:
            extras += (word.removeprefix("add") + number,)
    above = pitch.spelling_of(found["bass"]) - root if found["bass"] else 0
    return Chord(root, quality, extras, above)


def label_of(text: str) -> str:
    """Return a label as it is, and a symbol as a label. Raises ValueError."""
    if (chord := parse(text := text.strip())) is None:
        return UNKNOWN if text.upper() == UNKNOWN else NO_CHORD
    found = re.fullmatch(_HARTE, text)
    is_label = found and text.isascii() and (found[2] or "maj") in QUALITIES.keys() - {"maj11"}
    return text if is_label else chord.label


def _simplest(chord: Chord) -> Chord:
    """Name a chord that is given as a list of degrees, if it has a name."""
    for name, row in QUALITIES.items() if chord.quality == "1" else ():
        if {*row.degrees.split(), "1"} == {*chord.degrees}:
            return replace(chord, quality=name, extras=())
    return chord


def _fifths(degree: str) -> int:
    step = _FIFTHS_OF_DEGREE[(int(degree.lstrip("#b")) - 1) % 7]
    return step + 7 * (degree.count("#") - degree.count("b"))


def _degree_at(fifths: int) -> str:
    sharps = pitch.alteration(fifths)
    return "#" * sharps + "b" * -sharps + str(_FIFTHS_OF_DEGREE.index(fifths - 7 * sharps) + 1)
