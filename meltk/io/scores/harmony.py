"""MusicXML's chord symbols as Harte's labels."""

from typing import TYPE_CHECKING

from meltk.theory import pitch
from meltk.theory.chord import NO_CHORD, QUALITIES, UNKNOWN, Chord, parse

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_KINDS = {row.kind: (name, ()) for name, row in QUALITIES.items()} | {
    "augmented-seventh": ("aug", ("b7",)),
    "dominant-seventh": ("7", ()),
    "": ("maj", ()),
}
_SHARPS = {str(sharps): sharps for sharps in range(-2, 3)}
_NUMBERS = {str(number) for number in range(1, 14)}


def label(harmony: "Element", fifths: int) -> str:
    """Return the label of the chord that sounds. fifths: by which the part is transposed."""
    if (kind := (harmony.findtext("kind") or "").strip()) == "none":
        return NO_CHORD
    if (root := _spelling(harmony, "root")) is None or not (named := _kind(harmony, kind)):
        return UNKNOWN
    quality, extras = named
    degrees = harmony.findall("degree")[:8]
    listed = [extra for degree in degrees for extra in _degrees(degree, quality)]
    bass = _spelling(harmony, "bass")
    enharmonics = (root + fifths + turn for turn in (0, -12, 12, -24, 24))
    sounding = min(enharmonics, key=lambda spelling: not -8 <= spelling <= 12)
    return Chord(sounding, quality, (*extras, *listed), 0 if bass is None else bass - root).label


def _kind(harmony: "Element", kind: str) -> tuple[str, tuple[str, ...]] | None:
    """Return the quality and further degrees. A kind without a name may still print as one."""
    if kind in _KINDS:
        return _KINDS[kind]
    printed = "".join(element.get("text", "") for element in harmony.iterfind("kind"))
    try:
        found = parse(f"C:{printed}")
    except ValueError:
        return None
    return (found.quality, found.extras) if found else None


def _spelling(harmony: "Element", role: str) -> int | None:
    if (step := (harmony.findtext(f"{role}/{role}-step") or "").strip()) not in [*"ABCDEFG"]:
        return None
    return pitch.spelling_of(step) + 7 * _sharps(harmony.findtext(f"{role}/{role}-alter"))


def _sharps(text: str | None) -> int:
    return _SHARPS.get((text or "").strip().removesuffix(".0").lstrip("+"), 0)


def _degrees(degree: "Element", quality: str) -> list[str]:
    if (number := (degree.findtext("degree-value") or "").strip()) not in _NUMBERS:
        return []
    own = next((d for d in QUALITIES[quality].degrees.split() if d.lstrip("#b") == number), "")
    kind = (degree.findtext("degree-type") or "").strip()
    sharps = _sharps(degree.findtext("degree-alter"))
    if kind == "subtract":
        return [f"*{own or number}"]
    # An altered degree counts from the chord's own, and an added one from a dominant chord's.
    start = own if kind == "alter" and own else "b7" if number == "7" else number
    sharps += start.count("#") - start.count("b")
    altered = "#" * sharps + "b" * -sharps + number
    return [f"*{own}", altered] if kind == "alter" and own else [altered]
