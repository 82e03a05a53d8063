"""What each measure of a MusicXML part holds. Places are in quarter notes from its start."""

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from meltk.io.scores import harmony, sung, timeline
from meltk.io.scores.parts import LOUD
from meltk.io.scores.repeats import Signs
from meltk.theory.key import Key
from meltk.theory.metre import Metre

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_STEPS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
_TYPES = "32nd", "16th", "eighth", "quarter", "half", "whole", "breve"
_QUARTERS = {name: 2.0**i for i, name in enumerate(_TYPES, -3)}
_FORTE = 90  # the velocity that MusicXML's dynamics are percentages of


class Note(NamedTuple):
    start: float
    end: float
    pitch: float  # the MIDI note number that sounds
    velocity: float
    staff: str
    tied_back: bool
    tied_on: bool
    has_word: bool


@dataclass
class Measure:
    metre: Metre | None
    key: Key | None
    length: float = 0.0  # quarter notes that its contents fill
    rest: float = 0.0  # the length of a whole bar's rest
    mark: str = ""  # its rehearsal mark
    notes: list[Note] = field(default_factory=list)
    lyrics: list[sung.Lyric] = field(default_factory=list)
    chords: list[tuple[float, str]] = field(default_factory=list)
    tempi: list[tuple[float, float]] = field(default_factory=list)  # seconds in a quarter note


class Reader:
    """Reads a part's measures in turn. Raises ValueError for a number that cannot be."""

    def __init__(self) -> None:
        self.divisions, self.metre = 1.0, timeline.metre_of(4, 4)
        self.written_key: Key | None = None
        self.transposition = {"": (0.0, 0)}  # semitones and fifths, by staff; "" is every staff

    def measure(self, element: "Element", signs: Signs) -> Measure:
        found, now, latest = Measure(None, None), 0.0, 0.0
        for child in element:
            if child.tag == "note" and child.find("grace") is None:
                length = self._length(child)
                if child.find("chord") is None:
                    latest, now = now, now + length
                found.notes += self._sounding(child, latest, latest + length)
                found.lyrics += sung.under(child, latest, latest + length)
                # A whole bar's rest often has the full length even in a pickup.
                if (rest := child.find("rest")) is not None and rest.get("measure") == "yes":
                    found.rest = max(found.rest, length)
                else:
                    found.length = max(found.length, now)
            elif child.tag == "backup":
                now = max(now - self._length(child), 0)
            elif child.tag == "forward":
                now += self._length(child)
                found.length = max(found.length, now)
            elif child.tag == "attributes":
                self._read_attributes(child)
            elif child.tag == "harmony":
                place = now + _number(child.findtext("offset"), 0) / self.divisions
                label = harmony.label(child, self.transposition[""][1])
                found.chords.append((max(place, 0), label))
            elif child.tag == "barline":
                signs.read_barline(child)
            elif child.tag in ("direction", "sound"):
                signs.read_direction(child)
                if mark := (child.findtext("direction-type/rehearsal") or "").strip():
                    found.mark = (child.findtext("direction-type/words") or "").strip() or mark
                if 1 <= (per_minute := _tempo(child)) <= 10_000:
                    found.tempi.append((now, 60 / per_minute))
        found.metre, found.key = self.metre, self._sounding_key()
        return found

    def _length(self, element: "Element") -> float:
        if (duration := _number(element.findtext("duration"), 0)) < 0:
            raise ValueError("a negative duration")
        return duration / self.divisions

    def _sounding(self, note: "Element", start: float, end: float) -> list[Note]:
        """Cue notes and a rhythm's slashes take time, and are silent."""
        pitch, dynamics = note.find("pitch"), _number(note.get("dynamics"), 100 * LOUD / _FORTE)
        silent = note.find("cue") is not None or note.findtext("notehead") == "slash"
        if pitch is None or silent or dynamics <= 0 or end <= start:
            return []
        if (step := (pitch.findtext("step") or "").strip().upper()) not in _STEPS:
            raise ValueError(f"the step {step[:10]!r}")
        staff = (note.findtext("staff") or "1").strip()
        alter, octave = _number(pitch.findtext("alter"), 0), _number(pitch.findtext("octave"), 4)
        midi = _STEPS[step] + alter + 12 * (octave + 1)
        midi += self.transposition.get(staff, self.transposition[""])[0]
        if not 0 <= midi <= 127:
            raise ValueError("a pitch beyond hearing")
        ties = {tie.get("type") for tie in (*note.findall("tie"), *note.iter("tied"))}
        back, on = bool(ties & {"stop", "continue"}), bool(ties & {"start", "continue"})
        velocity = min(max(dynamics * _FORTE / 100, 1), 127)
        return [Note(start, end, midi, velocity, staff, back, on, note.find("lyric") is not None)]

    def _read_attributes(self, attributes: "Element") -> None:
        self.divisions = _number(attributes.findtext("divisions"), self.divisions)
        if self.divisions < 1e-3:
            raise ValueError("no divisions of a quarter note")
        if (time := attributes.find("time")) is not None:
            self.metre = _metre(time)
        if abs(sharps := _number(attributes.findtext("key/fifths"), 99)) <= 14:
            minor = attributes.findtext("key/mode") in ("minor", "aeolian")
            self.written_key = Key(int(sharps), minor)
        for transpose in attributes.iterfind("transpose"):
            semitones = _number(transpose.findtext("chromatic"), 0)
            octaves = _number(transpose.findtext("octave-change"), 0)
            fifths = (7 * round(semitones) + 6) % 12 - 6
            self.transposition[transpose.get("number", "")] = semitones + 12 * octaves, fifths

    def _sounding_key(self) -> Key | None:
        if (key := self.written_key) is None:
            return None
        key = Key(key.sharps + self.transposition[""][1], key.minor)
        return key if abs(key.sharps) <= 7 else Key.on(key.tonic, key.minor)


def _number(text: str | None, absent: float) -> float:
    if text is None or not text.strip():
        return absent
    if not re.fullmatch(r"\s*[-+]?(\d{1,12}([.,]\d*)?|\.\d+)\s*", text, re.ASCII):
        raise ValueError(f"{text.strip()[:20]!r} for a number")
    return float(text.replace(",", "."))


def _metre(time: "Element") -> Metre | None:
    """Add up a signature such as 3+2/8, or 2/4 and 3/8."""
    counts = [sum(map(int, re.findall(r"\d{1,3}", e.text or ""))) for e in time.iterfind("beats")]
    units = [int(_number(e.text, 4)) for e in time.iterfind("beat-type")]
    if not units or min(units) < 1:
        return None
    finest = max(units)
    total = sum(count * finest // unit for count, unit in zip(counts, units, strict=False))
    return timeline.metre_of(total, finest)


def _tempo(direction: "Element") -> float:
    """Return quarter notes a minute: as they are to sound, or as printed, or else 0."""
    for sound in direction.iter("sound"):
        if found := re.match(r"\s*(\d{1,6}(\.\d+)?)", sound.get("tempo", "")):
            return float(found[1])
    for mark in direction.iter("metronome"):
        if found := re.search(r"\d{1,6}(\.\d+)?", mark.findtext("per-minute") or ""):
            dots = 2 - 0.5 ** len(mark.findall("beat-unit-dot"))
            unit = _QUARTERS.get((mark.findtext("beat-unit") or "").strip(), 1)
            return float(found[0]) * unit * dots
    return 0
