"""A score as MusicXML 4.0, plain or compressed."""

import io
import math
import zipfile
from collections.abc import Collection
from fractions import Fraction

from meltk.export import signposts
from meltk.export.tags import Lines, if_any, tag
from meltk.notation import layout, shapes
from meltk.notation.score import Lyric, Score, Symbol, Tempo
from meltk.notation.settings import CLEFS, MARGIN, PAGES
from meltk.runtime.spelling import printable
from meltk.theory import pitch
from meltk.theory.chord import QUALITIES, Chord
from meltk.version import __version__

_HEAD = (
    '<?xml version="1.0" encoding="UTF-8"?>',
    '<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" '
    '"http://www.musicxml.org/dtds/partwise.dtd">',
)
_MEDIA_TYPE = "application/vnd.recordare.musicxml"
_TYPES = "256th 128th 64th 32nd 16th eighth quarter half whole breve long".split()  # noqa: SIM905
_ACCIDENTALS = {-2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp"}
_STAFF = 7  # millimetres in its height, which is 40 tenths


def encode(score: Score, page: str = "a4", lines: Collection[int] | None = None) -> bytes:
    """lines: the measures that open a line. They make the file one for our own engraver alone."""
    places = [symbol.length for m in score.measures for symbol in m.symbols]
    places += [place for m in score.measures for place, _ in m.chords]
    divisions = math.lcm(*{place.denominator for place in places})
    measures = [_measure(score, i, divisions, lines) for i in range(len(score.measures))]
    # A part needs a name, which a lead sheet does not print.
    title = score.instrument.title if score.instrument else "Melody"
    name = tag("part-name", title, print_object="no")
    instrument = tag("score-instrument", tag("instrument-name", title), id="P1-I1")
    if score.instrument:
        instrument += tag(
            "midi-instrument", tag("midi-program", score.instrument.program), id="P1-I1"
        )
    root = tag(
        "score-partwise",
        *_credits(score),
        _defaults(page),
        tag("part-list", tag("score-part", name, instrument, id="P1")),
        tag("part", *measures, id="P1"),
        version="4.0",
    )
    return "\n".join([*_HEAD, *root, ""]).encode()


def compressed(score: Score, page: str = "a4") -> bytes:
    rootfile = tag("rootfile", full_path="score.musicxml", media_type=f"{_MEDIA_TYPE}+xml")
    container = "\n".join([_HEAD[0], *tag("container", tag("rootfiles", rootfile))])
    members = {"META-INF/container.xml": container.encode(), "score.musicxml": encode(score, page)}
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo("mimetype"), _MEDIA_TYPE)  # first, and not compressed
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _credits(score: Score) -> list[Lines]:
    title = tag("work", tag("work-title", printable(score.title))) if score.title else []
    composer = tag("creator", printable(score.composer), type="composer") if score.composer else []
    software = tag("encoding", tag("software", f"meltk {__version__}"))
    unheard = (tag("miscellaneous-field", line, name="words not heard") for line in score.unheard)
    return [title, tag("identification", composer, software, if_any("miscellaneous", *unheard))]


def _defaults(page: str) -> Lines:
    width, height, margin = (round(mm * 40 / _STAFF) for mm in (*PAGES[page], MARGIN))
    margins = (tag(f"{side}-margin", margin) for side in ("left", "right", "top", "bottom"))
    size = tag("page-height", height), tag("page-width", width)
    return tag(
        "defaults",
        tag("scaling", tag("millimeters", _STAFF), tag("tenths", 40)),
        tag("page-layout", *size, tag("page-margins", *margins, type="both")),
    )


def _measure(score: Score, index: int, divisions: int, lines: Collection[int] | None) -> Lines:
    measure, following = score.measures[index], score.measures[index + 1 : index + 2]
    content = [] if index else [tag("print", tag("measure-numbering", "system"))]
    if index and (layout.opens_line(measure) if lines is None else index in lines):
        content.append(tag("print", new_system="yes"))
    content += [signposts.left_barline(measure), _attributes(score, index, divisions)]
    if lines is None and not index and score.remark:
        content.append(signposts.words(score.remark))
    content += signposts.opening(measure, is_engraved=lines is not None)
    if measure.tempo:
        content.append(_tempo(measure.tempo, swing=0 if index else score.swing))
    for symbol in measure.symbols:
        for place, chord in measure.chords:
            if 0 <= place - symbol.start < symbol.length:
                later = int((place - symbol.start) * divisions)
                content.append(
                    (_harmony if lines is None else _printed)(chord, later, score.chord_names)
                )
        content.append(_note(symbol, divisions, is_engraved=lines is not None))
    content += signposts.closing(measure, following[0] if following else None)
    pickup = {} if measure.number else {"implicit": "yes"}
    return tag("measure", *content, number=measure.number, **pickup)


def _attributes(score: Score, index: int, divisions: int) -> Lines:
    """Return what differs from the measure before."""
    measure, before = score.measures[index], score.measures[index - 1] if index else None
    content = [] if before else [tag("divisions", divisions)]
    if not before or before.key.sharps != measure.key.sharps:
        mode = "minor" if measure.key.minor else "major"
        content.append(tag("key", tag("fifths", measure.key.sharps), tag("mode", mode)))
    if not before or before.metre != measure.metre:
        count, unit = measure.metre.count, measure.metre.unit
        content.append(tag("time", tag("beats", count), tag("beat-type", unit)))
    if not before:
        clef = CLEFS[score.clef]
        octaves = tag("clef-octave-change", clef.octaves) if clef.octaves else []
        content.append(tag("clef", tag("sign", clef.sign), tag("line", clef.line), octaves))
        content.append(_transpose(score.instrument.up) if score.instrument else [])
    if measure.slashes != bool(before and before.slashes):
        slash = tag("slash", type="start" if measure.slashes else "stop", use_stems="no")
        content.append(tag("measure-style", slash))
    if measure.rests:
        content.append(tag("measure-style", tag("multiple-rest", measure.rests)))
    return if_any("attributes", *content)


def _transpose(up: int) -> Lines:
    """Return the interval from the written pitch to the sounding one."""
    octaves = int(-up / 12)
    semitones = -up - 12 * octaves
    steps = tag("diatonic", round(semitones * 7 / 12)), tag("chromatic", semitones)
    return tag("transpose", *steps, tag("octave-change", octaves) if octaves else [])


def _tempo(tempo: Tempo, swing: int) -> Lines:
    dot = tag("beat-unit-dot") if tempo.beat == Fraction(3, 2) else []
    per_minute = tag("per-minute", tempo.per_minute)
    metronome = tag("metronome", tag("beat-unit", "quarter"), dot, per_minute)
    feel = tag("words", "Swing 16ths " if swing == 16 else "Swing ", font_weight="bold")
    word = tag("direction-type", feel) if swing else []
    # MusicXML 4.0 could also make it sound swung, but MuseScore 3 calls that element invalid.
    sound = tag("sound", tempo=f"{float(tempo.per_minute * tempo.beat):g}")
    return tag("direction", word, tag("direction-type", metronome), sound, placement="above")


def _printed(chord: Chord | None, offset: int, style: str) -> Lines:
    """Verovio prints a root's step as it stands, so that holds the whole name."""
    root = tag("root", tag("root-step", shapes.name(chord, style, signs=True)))
    return tag(
        "harmony", root, tag("kind", "major", text=""), tag("offset", offset) if offset else []
    )


def _harmony(chord: Chord | None, offset: int, style: str = "english") -> Lines:
    later = tag("offset", offset) if offset else []
    if chord is None:
        root = tag("root", tag("root-step", "C", text=""))
        return tag("harmony", root, tag("kind", "none", text="N.C."), later)
    kind, extras = _kind_and_degrees(chord)
    return tag(
        "harmony",
        _chord_note("root", chord.root, style),
        tag("kind", kind, text=chord.suffix),
        _chord_note("bass", chord.bass_spelling, style) if chord.bass else [],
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


def _chord_note(role: str, spelling: int, style: str) -> Lines:
    name, sharps = shapes.root_name(spelling, style), pitch.alteration(spelling)
    text = {} if name == pitch.name_of(spelling) else {"text": name.rstrip("#b")}
    hidden = {"print_object": "no"} if name[-1] not in "#b" else {}
    alter = tag(f"{role}-alter", sharps, **hidden) if sharps else []
    return tag(role, tag(f"{role}-step", pitch.letter(spelling), **text), alter)


def _degree(extra: str) -> Lines:
    """The chord's printed suffix already shows it.

    An added degree counts from a dominant chord's, and a subtracted one from the chord's own.
    """
    number, omitted = int(extra.lstrip("*#b")), extra.startswith("*")
    sharps = 0 if omitted else extra.count("#") - extra.count("b") + (number == 7)
    kind = tag("degree-type", "subtract" if omitted else "add")
    value, alter = tag("degree-value", number), tag("degree-alter", sharps)
    return tag("degree", value, alter, kind, print_object="no")


def _note(symbol: Symbol, divisions: int, is_engraved: bool) -> Lines:
    """Verovio would draw a note without a pitch in the wrong place, under a clef with an 8."""
    duration = tag("duration", int(symbol.length * divisions))
    if symbol.fills_bar:
        return tag("note", tag("rest", measure="yes"), duration, tag("voice", 1))
    head, accidental = tag("rest"), []
    if symbol.pitch and symbol.spoken and not is_engraved:
        step = tag("display-step", pitch.letter(symbol.pitch.spelling))
        head = tag("unpitched", step, tag("display-octave", symbol.pitch.octave))
    elif symbol.pitch:
        spelling = symbol.pitch.spelling
        sharps = pitch.alteration(spelling) * (not symbol.spoken)
        alter = tag("alter", sharps) if sharps else []
        step, octave = tag("step", pitch.letter(spelling)), tag("octave", symbol.pitch.octave)
        head = tag("pitch", step, alter, octave)
        accidental = tag("accidental", _ACCIDENTALS[sharps]) if symbol.accidental else []
    ties = ["stop"] * symbol.tied_back + ["start"] * symbol.tied_on
    triplet = tag("time-modification", tag("actual-notes", 3), tag("normal-notes", 2))
    bracket = tag("tuplet", type=symbol.tuplet) if symbol.tuplet in ("start", "stop") else []
    return tag(
        "note",
        head,
        duration,
        *(tag("tie", type=end) for end in ties),
        tag("voice", 1),
        tag("type", _TYPES[_TYPES.index("quarter") + round(math.log2(symbol.value))]),
        tag("dot") if symbol.dotted else [],
        accidental,
        triplet if symbol.tuplet else [],
        tag("notehead", "x") if symbol.spoken else [],
        *(tag("beam", word, number=level) for level, word in enumerate(symbol.beams, 1)),
        if_any("notations", *(tag("tied", type=end) for end in ties), bracket),
        *map(_lyric, symbol.lyrics),
        **({"dynamics": 0} if symbol.spoken else {}),
    )


def _lyric(lyric: Lyric) -> Lines:
    if not lyric.text:
        return tag("lyric", tag("extend", type="stop"), number=lyric.verse)
    return tag(
        "lyric",
        tag("syllabic", lyric.syllabic),
        tag("text", lyric.text),
        tag("extend", type="start") if lyric.extends else [],
        tag("end-line") if lyric.ends_line else [],
        number=lyric.verse,
    )
