"""The contents of each bar: symbols with their pitches, ties and accidentals, and chord symbols."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection
from dataclasses import replace

from meltk.notation import values
from meltk.notation.grid import Bar
from meltk.notation.lengths import Written
from meltk.notation.rhythm import TICKS
from meltk.notation.score import Measure, Pitch, Symbol
from meltk.theory import pitch
from meltk.theory.chord import Chord
from meltk.theory.key import Key
from meltk.types import Vector

Change = tuple[int, Chord | None]  # a tick, and the chord from there on
LOWEST = 12  # the MIDI note number of C0; MusicXML has no lower octave


class Writer:
    """Fills one bar at a time."""

    def __init__(
        self,
        notes: list[Written],
        midi: Vector,
        changes: list[Change],
        first: int,
        spoken: Collection[int] = (),
    ) -> None:
        """spoken: the indices, among the piece's notes, of those that have no pitch."""
        self.notes, self.changes, self.first, self.spoken = notes, changes, first, spoken
        self.midi = [int(midi[note.note]) for note in notes]
        self.pitches: dict[int, Pitch] = {}  # so that a tied note keeps its spelling in a new key

    def measure(self, number: int, bar: Bar, key: Key) -> Measure:
        origin, size = bar.first * TICKS, bar.metre.quarters / TICKS
        chords = [
            ((tick - origin) * size, found) for tick, found in self.changes[self._changes_in(bar)]
        ]
        symbols = values.beamed(with_accidentals(self._symbols(bar, key), key), bar)
        earlier = self._changes_in(bar).start
        held = self.changes[earlier - 1][1] if earlier else None
        return Measure(number, bar.signature, key, symbols, chords, held=held)

    def _changes_in(self, bar: Bar) -> slice:
        edges = bar.first * TICKS, bar.end * TICKS
        return slice(*(bisect_left(self.changes, tick, key=lambda c: c[0]) for tick in edges))

    def _notes_in(self, bar: Bar) -> range:
        first = bisect_right(self.notes, bar.first * TICKS, key=lambda note: note.end)
        return range(first, bisect_left(self.notes, bar.end * TICKS, key=lambda note: note.start))

    def _symbols(self, bar: Bar, key: Key) -> list[Symbol]:
        origin, end = bar.first * TICKS, bar.beats * TICKS
        spans = {
            i: (max(self.notes[i].start - origin, 0), min(self.notes[i].end - origin, end))
            for i in self._notes_in(bar)
        }
        triplets = values.tuplets({edge for span in spans.values() for edge in span}, bar)
        now, out = max(self.first - origin, 0), []
        now = next((start for start, stop in triplets if start < now < stop), now)
        spelt: dict[int, int] = {}
        for i, (start, stop) in spans.items():
            out += values.symbols((now, start), True, bar, triplets) if start > now else []
            parts, note = values.symbols((start, stop), False, bar, triplets), self.notes[i]
            head, is_spoken = self._pitch(i, key, spelt), note.note in self.spoken
            for n, symbol in enumerate(parts):
                back = n > 0 or note.start < origin
                on = n < len(parts) - 1 or note.end > origin + end
                out.append(
                    replace(symbol, pitch=head, tied_back=back, tied_on=on, spoken=is_spoken)
                )
            now = stop
        return out + (values.symbols((now, end), True, bar, triplets) if now < end else [])

    def _pitch(self, i: int, key: Key, spelt: dict[int, int]) -> Pitch:
        """spelt: the spelling that each pitch class has had in this bar, and is to keep."""
        midi = self.midi[i]
        if i not in self.pitches:
            spelling = key.spell(midi, self.midi[i + 1] if i + 1 < len(self.midi) else None)
            if spelling not in key.scale:  # a note of the chord is spelt as the chord has it
                in_chord = (s for s in self._chord_tones(i) if s in pitch.spellings(midi))
                spelling = next(in_chord, spelling)
            spelling = spelt.get(midi % 12, spelling)
            spelling = spelling if midi > LOWEST else 0  # B sharp would lie in octave -1
            self.pitches[i] = Pitch(spelling, pitch.octave(midi, spelling))
        spelt[midi % 12] = self.pitches[i].spelling
        return self.pitches[i]

    def _chord_tones(self, i: int) -> list[int]:
        latest = bisect_right(self.changes, self.notes[i].start, key=lambda change: change[0])
        found = self.changes[latest - 1][1] if latest else None
        return found.tones if found else []


def with_accidentals(symbols: list[Symbol], key: Key) -> list[Symbol]:
    """An accidental holds to the end of the bar, on its own line. A tied note shows none."""
    signature = {pitch.letter(spelling): spelling for spelling in key.scale}
    holding: dict[tuple[str, int], int | None] = {}
    out = []
    for symbol in symbols:
        if symbol.pitch and not symbol.spoken:
            symbol = replace(symbol, accidental=False) if symbol.accidental else symbol
            assert symbol.pitch is not None
            spelling, letter = symbol.pitch.spelling, pitch.letter(symbol.pitch.spelling)
            line = letter, symbol.pitch.octave
            if holding.get(line, signature[letter]) != spelling:
                holding[line] = None if symbol.tied_back else spelling
                symbol = replace(symbol, accidental=not symbol.tied_back)
        out.append(symbol)
    return out
