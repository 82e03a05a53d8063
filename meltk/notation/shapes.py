"""Chords as a player reads them: their names in other traditions, and a guitar's shapes."""

from collections import Counter
from collections.abc import Iterable

from meltk.theory import pitch
from meltk.theory.chord import Chord

_SOLFEGE = dict(zip("CDEFGAB", ("Do", "Re", "Mi", "Fa", "Sol", "La", "Si"), strict=True))
# How hard a chord's shape is, by its root's pitch class. Any other needs a barre, and costs 1.
_MAJOR = {0: 0.0, 2: 0.0, 4: 0.0, 7: 0.0, 9: 0.0, 5: 0.5, 11: 0.7}
_MINOR = {2: 0.1, 4: 0.0, 9: 0.0, 11: 0.6, 6: 0.8}
_HIGHEST_FRET, _PER_FRET = 7, 0.025


def root_name(spelling: int, style: str) -> str:
    name = pitch.name_of(spelling)
    if style == "german":
        return "B" if name == "Bb" else name.replace("B", "H")
    return _SOLFEGE[name[0]] + name[1:] if style == "solfege" else name


def name(chord: Chord | None, style: str, signs: bool = False) -> str:
    """signs: whether the root and the bass get real sharps and flats."""
    if chord is None:
        return "N.C."
    root, bass = (root_name(own, style) for own in (chord.root, chord.bass_spelling))
    if signs:
        root, bass = (own.replace("#", "♯").replace("b", "♭") for own in (root, bass))
    return root + chord.suffix + f"/{bass}" * bool(chord.bass)


def easiest_capo(chords: Iterable[Chord | None]) -> int:
    counts = Counter((pitch.pitch_class(c.root), "b3" in c.degrees) for c in chords if c)

    def cost(fret: int) -> float:
        hard = (
            count * (_MINOR if is_minor else _MAJOR).get((root - fret) % 12, 1)
            for (root, is_minor), count in counts.items()
        )
        return sum(hard) / max(counts.total(), 1) + _PER_FRET * fret

    return min(range(_HIGHEST_FRET + 1), key=cost)
