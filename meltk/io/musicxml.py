"""Sheet music, through music21: one voice, in the song's own bars and key."""

import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from meltk.beats import rhythm
from meltk.beats.grid import Grid
from meltk.beats.rhythm import Written
from meltk.errors import MeltkError
from meltk.io.text import printable
from meltk.notes.key import Key
from meltk.runtime import report
from meltk.types import Notes

SIGN = b"score-partwise"
_CENTRES = {"treble": 69, "treble8vb": 59, "bass": 50, "treble8va": 83, "bass8vb": 38}  # MIDI
_PLAIN_CLEFS = ("treble", "bass")


def encode(notes: Notes, grid: Grid, title: str) -> bytes:
    """Return the score. It starts in the bar of the first note, as a pickup if that is late."""
    from music21 import clef, instrument, key, metadata, meter, stream, tempo
    from music21.musicxml.m21ToXml import GeneralObjectExporter

    written, signature = rhythm.quantize(notes, grid), Key.of(notes)
    bars = list(pairwise(accumulate([0, *grid.bars])))
    first, last = (written[0].start, written[-1].end) if written else (0, 1)
    bars = [(start, end) for start, end in bars if end > first and start < last]
    size = Fraction(grid.metre.quarters)
    part, before = stream.Part(id="melody"), 0
    player = instrument.Instrument("Melody")
    player.partId, player.instrumentId, player.partName = "P1", "P1-I1", ""
    part.insert(0, player)
    skipped = int(first) - bars[0][0] if len(bars) > 1 else 0
    for number, (start, end) in enumerate(bars, 0 if skipped else 1):
        measure = stream.Measure(number=number)
        if end - start != before:
            measure.timeSignature = meter.TimeSignature(str(grid.metre.with_beats(end - start)))
        if not before:
            measure.paddingLeft = skipped * size
            measure.showNumber = stream.enums.ShowNumber.NEVER if skipped else measure.showNumber
            measure.clef = clef.clefFromString(_clef(notes))
            mode = "minor" if signature.minor else "major"
            measure.keySignature = key.KeySignature(signature.sharps).asKey(mode)
            periods = np.diff(grid.times[bars[0][0] : bars[-1][1] + 1])
            mark = tempo.MetronomeMark(None, round(60 / np.median(periods)), float(size))
            mark.placement = "above"
            measure.insert(0, mark)
        shown = start + skipped * (not before)
        for element in _contents(written, notes, signature, (start, shown, end), grid):
            measure.append(element)
        part.append(measure)
        before = end - start
    measure.rightBarline = "final"
    score = stream.Score([metadata.Metadata(title=printable(title), composer=""), part])
    with report.without_warnings():
        data = GeneralObjectExporter(score).parse()
    # Without the day's date and the repeated title, the same notes give the same file.
    return re.sub(rb" *<(encoding-date|movement-title)>.*?</\1>\n| *<creator [^>]*/>\n", b"", data)


def as_midi(data: bytes, name: str) -> bytes:
    from music21 import converter, midi

    try:
        with report.without_warnings():
            score = converter.parseData(data, format="musicxml")
            for part in score.parts:  # MIDI has no pickups, so a rest fills the bar
                pickup = part.getElementsByClass("Measure").first()
                if pickup is not None and pickup.paddingLeft:
                    for element in [*pickup.notesAndRests]:
                        element.offset += pickup.paddingLeft
                    for later in [*part.getElementsByClass("Measure")][1:]:
                        later.offset += pickup.paddingLeft
            return bytes(midi.translate.streamToMidiFile(score).writestr())
    except Exception:  # music21 and the XML parser raise many kinds
        raise MeltkError(f"{name} is MusicXML that is damaged, or too involved to read") from None


def _clef(notes: Notes) -> str:
    """Return the clef that needs the fewest ledger lines, and a plain one if that will do."""

    def cost(name: str) -> float:
        beyond = (np.abs(notes.keys - _CENTRES[name]) - 8).clip(0)
        return beyond.sum() / max(len(notes), 1) + 0.8 * (name not in _PLAIN_CLEFS)

    return min(_CENTRES, key=cost)


def _contents(
    written: list[Written], notes: Notes, key: Key, bar: tuple[int, int, int], grid: Grid
) -> Iterator[Any]:
    """Yield one bar's notes and rests. bar: its first beat, its first shown beat, and its end."""
    from music21 import note, pitch, tie

    origin, now, end = map(Fraction, bar)
    size = Fraction(grid.metre.quarters)

    def values(start: Fraction, stop: Fraction, rest: bool) -> list[Fraction]:
        cuts = _cuts(start - origin, stop - origin, bar[2] - bar[0], grid.metre.compound, rest)
        return [(b - a) * size for a, b in pairwise(cuts)]

    for w in [w for w in written if w.end > now and w.start < end]:
        if w.start > now:
            yield from (note.Rest(quarterLength=value) for value in values(now, w.start, True))
        following = int(notes.keys[w.note + 1]) if w.note + 1 < len(notes) else None
        letter, alteration, octave = key.spell(int(notes.keys[w.note]), following)
        pieces = values(max(w.start, now), min(w.end, end), False)
        for i, value in enumerate(pieces):
            spelt = pitch.Pitch(step=letter, octave=octave, accidental=alteration or None)
            element = note.Note(spelt, quarterLength=value)
            tied = i > 0 or w.start < origin, i < len(pieces) - 1 or w.end > end
            if any(tied):
                element.tie = tie.Tie("continue" if all(tied) else "stop" if tied[0] else "start")
            yield element
        now = min(w.end, end)
    if now < end:
        yield from (note.Rest(quarterLength=value) for value in values(now, end, True))


def _cuts(start: Fraction, end: Fraction, beats: int, compound: bool, rest: bool) -> list[Fraction]:
    """Return where a note or a rest is split so that each part is one symbol and beats show."""
    length = end - start
    if (start, end) == (0, beats) and (rest or beats in (1, 2, 4) or (beats == 3 and not compound)):
        return [start, end]
    whole = Fraction(int(start) + 1)
    if end <= whole:  # within one beat
        parts = max(start.denominator, end.denominator, length.denominator)
        single = (length * (3 if compound else 1)).numerator in (1, 2, 3, 4)
        if single and not (rest and length.numerator == 3 and parts > 3):
            return [start, end]
        thirds = 3 if compound or parts % 3 == 0 else 2
        cut = Fraction(int(start * thirds) + 1, thirds)
        cut = cut if cut < end else start + Fraction(1, parts)
    else:
        crosses_middle = beats % 2 == 0 and beats > 2 and start < beats // 2 < end
        if start.denominator == 1:
            plain = (2, 4) if compound or rest else (Fraction(3, 2), 2, 3, 4)
            aligned = not rest or (start % 2 == 0 and beats != 3)
            if length in plain and aligned and (not crosses_middle or end.denominator == 1):
                return [start, end]
            cut = Fraction(int(end)) if end.denominator > 1 else whole
            cut = Fraction(beats // 2) if crosses_middle and (rest or end.denominator > 1) else cut
        else:
            syncopated = start.denominator == 2 and length in (1, Fraction(3, 2))
            if syncopated and not (rest or compound or crosses_middle):
                return [start, end]
            cut = whole
    return _cuts(start, cut, beats, compound, rest)[:-1] + _cuts(cut, end, beats, compound, rest)
