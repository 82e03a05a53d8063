"""A score as MusicXML 4.0, plain or compressed."""

import io
import math
import zipfile
from fractions import Fraction
from typing import TypeAlias

from meltk.notation.score import Score, Symbol, Tempo
from meltk.notation.settings import CLEFS, MARGIN, PAGES
from meltk.runtime.spelling import printable
from meltk.theory import pitch
from meltk.theory.chord import QUALITIES, Chord
from meltk.version import __version__

Lines: TypeAlias = list[str]

_HEAD = (
    '<?xml version="1.0" encoding="UTF-8"?>',
    '<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" '
    '"http://www.musicxml.org/dtds/partwise.dtd">',
)
_MEDIA_TYPE = "application/vnd.recordare.musicxml"
_TYPES = "256th 128th 64th 32nd 16th eighth quarter half whole breve long".split()  # noqa: SIM905
_ACCIDENTALS = {-2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp"}
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})
_STAFF = 7  # millimetres in its height, which is 40 tenths


def encode(score: Score, page: str = "a4") -> bytes:
    places = [symbol.length for m in score.measures for symbol in m.symbols]
    places += [place for m in score.measures for place, _ in m.chords]
    divisions = math.lcm(*{place.denominator for place in places})
    measures = [_measure(score, i, divisions) for i in range(len(score.measures))]
    # A part needs a name, which a lead sheet does not print.
    name = _tag("part-name", "Melody", print_object="no")
    instrument = _tag("score-instrument", _tag("instrument-name", "Melody"), id="P1-I1")
    root = _tag(
        "score-partwise",
        *_credits(score),
        _defaults(page),
        _tag("part-list", _tag("score-part", name, instrument, id="P1")),
        _tag("part", *measures, id="P1"),
        version="4.0",
    )
    return "\n".join([*_HEAD, *root, ""]).encode()


def compressed(score: Score, page: str = "a4") -> bytes:
    rootfile = _tag("rootfile", full_path="score.musicxml", media_type=f"{_MEDIA_TYPE}+xml")
    container = "\n".join([_HEAD[0], *_tag("container", _tag("rootfiles", rootfile))])
    members = {"META-INF/container.xml": container.encode(), "score.musicxml": encode(score, page)}
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("mimetype"), _MEDIA_TYPE)  # first, and not compressed
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _tag(name: str, /, *content: Lines | str | int, **attributes: object) -> Lines:
    """Return an element, of other elements or of one text, which is escaped."""
    opening = name + "".join(
        f' {key.replace("_", "-")}="{str(value).translate(_ESCAPES)}"'
        for key, value in attributes.items()
    )
    if content and not isinstance(content[0], list):
        return [f"<{opening}>{str(content[0]).translate(_ESCAPES)}</{name}>"]
    inner = [f"  {line}" for lines in content if isinstance(lines, list) for line in lines]
    return [f"<{opening}>", *inner, f"</{name}>"] if inner else [f"<{opening}/>"]


def _if_any(name: str, *content: Lines) -> Lines:
    return _tag(name, *content) if any(content) else []


def _credits(score: Score) -> list[Lines]:
    title = _tag("work", _tag("work-title", printable(score.title))) if score.title else []
    composer = _tag("creator", printable(score.composer), type="composer") if score.composer else []
    software = _tag("encoding", _tag("software", f"meltk {__version__}"))
    return [title, _tag("identification", composer, software)]


def _defaults(page: str) -> Lines:
    width, height, margin = (round(mm * 40 / _STAFF) for mm in (*PAGES[page], MARGIN))
    margins = (_tag(f"{side}-margin", margin) for side in ("left", "right", "top", "bottom"))
    size = _tag("page-height", height), _tag("page-width", width)
    return _tag(
        "defaults",
        _tag("scaling", _tag("millimeters", _STAFF), _tag("tenths", 40)),
        _tag("page-layout", *size, _tag("page-margins", *margins, type="both")),
    )


def _measure(score: Score, index: int, divisions: int) -> Lines:
    measure = score.measures[index]
    content = [] if index else [_tag("print", _tag("measure-numbering", "system"))]
    content.append(_attributes(score, index, divisions))
    if measure.tempo:
        content.append(_tempo(measure.tempo, swing=0 if index else score.swing))
    for symbol in measure.symbols:
        for place, chord in measure.chords:
            if 0 <= place - symbol.start < symbol.length:
                content.append(_harmony(chord, int((place - symbol.start) * divisions)))
        content.append(_note(symbol, divisions))
    if index == len(score.measures) - 1:
        content.append(_tag("barline", _tag("bar-style", "light-heavy"), location="right"))
    elif score.measures[index + 1].key.sharps != measure.key.sharps:
        content.append(_tag("barline", _tag("bar-style", "light-light"), location="right"))
    pickup = {} if measure.number else {"implicit": "yes"}
    return _tag("measure", *content, number=measure.number, **pickup)


def _attributes(score: Score, index: int, divisions: int) -> Lines:
    """Return what differs from the measure before."""
    measure, before = score.measures[index], score.measures[index - 1] if index else None
    content = [] if before else [_tag("divisions", divisions)]
    if not before or before.key.sharps != measure.key.sharps:
        mode = "minor" if measure.key.minor else "major"
        content.append(_tag("key", _tag("fifths", measure.key.sharps), _tag("mode", mode)))
    if not before or before.metre != measure.metre:
        count, unit = measure.metre.count, measure.metre.unit
        content.append(_tag("time", _tag("beats", count), _tag("beat-type", unit)))
    if not before:
        clef = CLEFS[score.clef]
        octaves = _tag("clef-octave-change", clef.octaves) if clef.octaves else []
        content.append(_tag("clef", _tag("sign", clef.sign), _tag("line", clef.line), octaves))
    if measure.rests:
        content.append(_tag("measure-style", _tag("multiple-rest", measure.rests)))
    return _if_any("attributes", *content)


def _tempo(tempo: Tempo, swing: int) -> Lines:
    dot = _tag("beat-unit-dot") if tempo.beat == Fraction(3, 2) else []
    per_minute = _tag("per-minute", tempo.per_minute)
    metronome = _tag("metronome", _tag("beat-unit", "quarter"), dot, per_minute)
    feel = _tag("words", "Swing 16ths " if swing == 16 else "Swing ", font_weight="bold")
    word = _tag("direction-type", feel) if swing else []
    # MusicXML 4.0 could also make it sound swung, but MuseScore 3 calls that element invalid.
    sound = _tag("sound", tempo=f"{float(tempo.per_minute * tempo.beat):g}")
    return _tag("direction", word, _tag("direction-type", metronome), sound, placement="above")


def _harmony(chord: Chord | None, offset: int) -> Lines:
    later = _tag("offset", offset) if offset else []
    if chord is None:
        root = _tag("root", _tag("root-step", "C", text=""))
        return _tag("harmony", root, _tag("kind", "none", text="N.C."), later)
    kind, extras = _kind_and_degrees(chord)
    return _tag(
        "harmony",
        _chord_note("root", chord.root),
        _tag("kind", kind, text=chord.suffix),
        _chord_note("bass", chord.bass_spelling) if chord.bass else [],
        *map(_degree, extras),
        later,
    )


def _kind_and_degrees(chord: Chord) -> tuple[str, tuple[str, ...]]:
    """Programs disagree on whether an added seventh is minor, so a kind holds it if one can."""
    if "b7" not in chord.extras:
        return QUALITIES[chord.quality].kind, chord.extras
    if chord.quality == "aug":
        return "augmented-seventh", tuple(extra for extra in chord.extras if extra != "b7")
    return QUALITIES["7"].kind, chord.as_a("7").extras


def _chord_note(role: str, spelling: int) -> Lines:
    alter = _tag(f"{role}-alter", sharps) if (sharps := pitch.alteration(spelling)) else []
    return _tag(role, _tag(f"{role}-step", pitch.letter(spelling)), alter)


def _degree(extra: str) -> Lines:
    """The chord's printed suffix already shows it.

    An added degree counts from a dominant chord's, and a subtracted one from the chord's own.
    """
    number, omitted = int(extra.lstrip("*#b")), extra.startswith("*")
    sharps = 0 if omitted else extra.count("#") - extra.count("b") + (number == 7)
    kind = _tag("degree-type", "subtract" if omitted else "add")
    value, alter = _tag("degree-value", number), _tag("degree-alter", sharps)
    return _tag("degree", value, alter, kind, print_object="no")


def _note(symbol: Symbol, divisions: int) -> Lines:
    duration = _tag("duration", int(symbol.length * divisions))
    if symbol.fills_bar:
        return _tag("note", _tag("rest", measure="yes"), duration, _tag("voice", 1))
    head, accidental = _tag("rest"), []
    if symbol.pitch:
        spelling, sharps = symbol.pitch.spelling, pitch.alteration(symbol.pitch.spelling)
        alter = _tag("alter", sharps) if sharps else []
        step, octave = _tag("step", pitch.letter(spelling)), _tag("octave", symbol.pitch.octave)
        head = _tag("pitch", step, alter, octave)
        accidental = _tag("accidental", _ACCIDENTALS[sharps]) if symbol.accidental else []
    ties = ["stop"] * symbol.tied_back + ["start"] * symbol.tied_on
    triplet = _tag("time-modification", _tag("actual-notes", 3), _tag("normal-notes", 2))
    bracket = _tag("tuplet", type=symbol.tuplet) if symbol.tuplet in ("start", "stop") else []
    return _tag(
        "note",
        head,
        duration,
        *(_tag("tie", type=end) for end in ties),
        _tag("voice", 1),
        _tag("type", _TYPES[_TYPES.index("quarter") + round(math.log2(symbol.value))]),
        _tag("dot") if symbol.dotted else [],
        accidental,
        triplet if symbol.tuplet else [],
        *(_tag("beam", word, number=level) for level, word in enumerate(symbol.beams, 1)),
        _if_any("notations", *(_tag("tied", type=end) for end in ties), bracket),
    )
