"""From notes, beats and chords in seconds to a score. Every written format draws on this."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from meltk.chords import keys
from meltk.notation import lengths, symbols, tempo
from meltk.notation.grid import Bar, Grid
from meltk.notation.lengths import Written
from meltk.notation.measures import LOWEST, Change, Writer
from meltk.notation.rhythm import TICKS
from meltk.notation.score import Measure, Score
from meltk.notation.settings import CLEFS, ScoreParams
from meltk.notation.symbols import Harmony
from meltk.runtime import report
from meltk.theory.key import Key, KeyChanges
from meltk.types import Beats, Chords, Notes, Vector

_HIGHEST = 127  # MIDI note number


@dataclass(frozen=True)
class Piece:
    """What is to be written, in seconds. The notes are one line."""

    notes: Notes
    beats: Beats
    harmony: Harmony | None = None
    keys: KeyChanges = ()  # where they are known
    title: str = ""
    composer: str = ""

    @property
    def chords(self) -> Chords | None:
        return self.harmony.chords if self.harmony else None

    def grid(self) -> Grid:
        chords_end = self.chords.ends.max(initial=0) if self.chords is not None else 0
        return Grid.of(self.beats, max(self.notes.offsets.max(initial=0), chords_end))

    def keys_of(self, grid: Grid, p: ScoreParams) -> list[Key]:
        """Return each bar's key, before any transposition."""
        lines = grid.times[[0, *(bar.end for bar in grid.bars)]]
        known = [(0.0, Key.parse(p.key))] if p.key else [*self.keys]
        changes = known or keys.find(self.notes, self.chords, lines)
        latest = np.searchsorted([time for time, _ in changes[1:]], lines[:-1] + 1e-3).tolist()
        return [changes[i][1] for i in latest]


def score_of(piece: Piece, p: ScoreParams) -> Score:
    """Return the score from the first note or chord to the last; a late start is a pickup."""
    grid, midi = piece.grid(), transposed(piece.notes.keys, p.transpose, LOWEST)
    notes, swing = lengths.written(piece.notes, grid, p.grid)
    song_keys, changes = piece.keys_of(grid, p), []
    if piece.harmony and p.chords is not False:
        changes = symbols.changes(piece.harmony, grid, song_keys, p.transpose)
    first, changes = _opening(notes, changes, grid)
    last = max([first + 1, *(n.end for n in notes[-1:]), *(t + 1 for t, c in changes if c)])
    shown = [
        (bar, key.transposed(p.transpose))
        for bar, key in zip(grid.bars, song_keys, strict=True)
        if bar.end * TICKS > first and bar.first * TICKS < last
    ]
    bars = [bar for bar, _ in shown]
    first = first if len(bars) > 1 else bars[0].first * TICKS
    writer = Writer(notes, midi, changes, first)
    marks, pickup = tempo.marks(grid, bars), _is_pickup(bars, first)
    measures = [
        replace(
            writer.measure(i + (not pickup), bar, key),
            seconds=float(grid.times[bar.first]),
            tempo=marks.get(i),
        )
        for i, (bar, key) in enumerate(shown)
    ]
    if pickup:
        measures[0] = _as_pickup(measures[0], measures[1], bars[0])
    silent = [writer.is_silent(bar) for bar in bars]
    title = piece.title if p.title is None else p.title
    composer = piece.composer if p.composer is None else p.composer
    return Score(title, composer, p.clef or _clef(midi), swing, _with_long_rests(measures, silent))


def transposed(midi: Vector, semitones: int, lowest: int = 0) -> Vector:
    """Return MIDI note numbers; any that would leave the range move back by octaves."""
    moved = midi + semitones
    octaves_up = ((lowest - moved + 11) // 12).clip(0)
    octaves_down = ((moved - _HIGHEST + 11) // 12).clip(0)
    inside = moved + 12 * (octaves_up - octaves_down)
    if count := np.count_nonzero(inside != moved):
        report.warn(
            f"{count} of the notes lie outside what can be written, and are moved by octaves"
        )
    return inside


def _opening(notes: list[Written], changes: list[Change], grid: Grid) -> tuple[int, list[Change]]:
    """Return the first tick to show. Chords alone make no pickup: they start on a bar line."""
    first = min([note.start for note in notes[:1]] + [tick for tick, _ in changes[:1]], default=0)
    bar = next(bar for bar in grid.bars if first < bar.end * TICKS)
    if notes and notes[0].start < bar.end * TICKS:
        if first > bar.first * TICKS:  # the recording begins within the bar of its pickup
            first, changes = notes[0].start, _from(notes[0].start, changes)
        in_triplet = any(
            not bar.metre.compound and n.start // TICKS == first // TICKS and n.start % 3
            for n in notes[:4]
        )
        return first - first % (TICKS if in_triplet else 8 if bar.metre.compound else 12), changes
    late = 2 * (first - bar.first * TICKS) >= bar.beats * TICKS and bar is not grid.bars[-1]
    first = (bar.end if late else bar.first) * TICKS
    return first, _from(first, [(first, found) for _, found in changes[:1]] + changes[1:])


def _from(first: int, changes: list[Change]) -> list[Change]:
    """Return the changes from a tick on, beginning with the chord that sounds there."""
    earlier = [(first, found) for tick, found in changes if tick <= first]
    return earlier[-1:] + changes[len(earlier) :]


def _is_pickup(bars: list[Bar], first: int) -> bool:
    lengths = [bar.beats * bar.metre.quarters for bar in bars[:3]]
    followed_by_full_bars = len(bars) > 1 and lengths[1] == lengths[-1]
    is_short = followed_by_full_bars and 2 * lengths[0] <= lengths[1]
    return first > bars[0].first * TICKS or is_short


def _as_pickup(measure: Measure, following: Measure, bar: Bar) -> Measure:
    """Return a short first bar as a pickup, under the next bar's time signature."""
    fits = bar.beats * bar.metre.quarters < following.metre.beats * following.metre.quarters
    return replace(measure, metre=following.metre) if fits else measure


def _with_long_rests(measures: list[Measure], silent: list[bool]) -> list[Measure]:
    """Join bars with neither tune nor chords, as far as nothing else changes in them."""
    marks = np.cumsum([measure.tempo is not None for measure in measures]).tolist()
    rows = zip(measures, silent, marks, strict=True)
    out = []
    for (is_silent, *_), run in groupby(rows, lambda r: (r[1], r[2], r[0].metre, r[0].key)):
        first, *others = (row[0] for row in run)
        if is_silent and others:
            first = replace(first, rests=1 + len(others), chords=[])
        out += [first, *others]
    return out


def _clef(midi: Vector) -> str:
    """Return the clef that needs the fewest ledger lines, and a plain one if that will do."""

    def cost(name: str) -> float:
        beyond = (np.abs(midi - CLEFS[name].centre) - 8).clip(0)
        return float(beyond.sum() / max(len(midi), 1) + 0.8 * bool(CLEFS[name].octaves))

    return min((name for name, clef in CLEFS.items() if clef.sign != "C"), key=cost)
