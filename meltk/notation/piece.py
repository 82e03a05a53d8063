"""From a piece in seconds to a score."""

from dataclasses import replace
from fractions import Fraction
from itertools import groupby

import numpy as np

from meltk.notation import shapes, symbols, tempo, underlay, verses
from meltk.notation.grid import Bar, Grid
from meltk.notation.instruments import INSTRUMENTS
from meltk.notation.lengths import Written
from meltk.notation.measures import LOWEST, Change, Writer
from meltk.notation.rhythm import TICKS
from meltk.notation.score import Measure, Score, Signs
from meltk.notation.settings import CLEFS, ScoreParams
from meltk.notation.timed import Piece
from meltk.runtime import report
from meltk.runtime.spelling import printable
from meltk.theory import chord, pitch
from meltk.theory.key import Key
from meltk.types import Notes, Vector
from meltk.words import UNHEARD, Words, text_of

_HIGHEST = 127  # MIDI note number
_CLEF_COSTS = {"treble": 0.0, "treble8vb": 1.15, "treble8va": 0.8, "bass": 1.8, "bass8vb": 2.6}


def score_of(piece: Piece, p: ScoreParams) -> Score:
    """Return the score from the first note or chord to the last; a late start is a pickup."""
    grid, words = piece.grid(), (piece.words or Words(())).sung()
    line, sung = underlay.laid(piece.notes, words, piece.exact) if words else (piece.notes, [])
    instrument = INSTRUMENTS.get(p.instrument)
    up = p.written_up
    up += 12 * instrument.octaves_for(piece.notes.keys + up) if instrument else 0
    midi, (notes, swing) = transposed(line.keys, up, LOWEST), piece.written(line, grid, p)
    midi = instrument.within_range(midi, line) if instrument else midi
    song_keys = piece.keys_of(grid, p)
    changes, capo = chord_changes(piece, grid, song_keys, p)
    first, changes = _opening(notes, changes, grid)
    last = max([first + 1, *(n.end for n in notes[-1:]), *(t + 1 for t, c in changes if c)])
    shown = [
        (bar, key.transposed(up, bool(instrument)))
        for bar, key in zip(grid.bars, song_keys, strict=True)
        if bar.end * TICKS > first and bar.first * TICKS < last
    ]
    bars = [bar for bar, _ in shown]
    first = first if len(bars) > 1 else bars[0].first * TICKS
    writer = Writer(notes, midi, changes, first, {s.note for s in sung if s.is_spoken})
    marks, pickup = tempo.marks(grid, bars), _is_pickup(bars, first)
    measures = [
        replace(
            writer.measure(0, bar, key), seconds=float(grid.times[bar.first]), tempo=marks.get(i)
        )
        for i, (bar, key) in enumerate(shown)
    ]
    if pickup:
        measures[0] = _as_pickup(measures[0], measures[1], bars[0])
    measures = _with_sections(measures, piece, grid.times[bars[-1].end], pickup)
    syllables = verses.placed(words, _places(sung, line, notes, bars, grid))
    order = [*range(len(measures))]
    if p.repeats:
        from meltk.notation import folding

        counts = np.bincount([syllable.bar for syllable in syllables], minlength=len(bars))
        exact = _exact_bars(piece, grid.times[[*(bar.first for bar in bars), bars[-1].end]])
        measures, order = folding.folded(measures, exact, counts, piece.has_own_sections)
    measures = verses.with_words(measures, order, syllables) if syllables else measures
    measures = [replace(m, number=i + (not pickup)) for i, m in enumerate(measures)]
    lines = piece.words.lines() if piece.words else []
    return Score(
        piece.title if p.title is None else p.title,
        piece.composer if p.composer is None else p.composer,
        p.clef or (instrument.clef if instrument else _clef(midi, piece.is_sung)),
        swing,
        _with_rests(measures, piece.is_sheet_music),
        instrument,
        capo,
        p.chord_names,
        tuple(printable(text_of(own)) for own in lines if own[0].timing == UNHEARD),
    )


def chord_changes(
    piece: Piece, grid: Grid, keys: list[Key], p: ScoreParams
) -> tuple[list[Change], int]:
    """Return the chords as the player reads them, and the fret of the capo."""
    if not piece.harmony or p.chords is False:
        return [], 0
    up = p.written_up
    changes = symbols.changes(piece.harmony, grid, keys, up, bool(p.instrument))
    capo = (
        shapes.easiest_capo(found for _, found in changes) if p.capo == "auto" else int(p.capo or 0)
    )
    return (symbols.changes(piece.harmony, grid, keys, up - capo) if capo else changes), capo


def transposed(midi: Vector, semitones: int, lowest: int = 0) -> Vector:
    """Return MIDI note numbers; any that would leave the range move back by octaves."""
    moved = midi + semitones
    inside = pitch.moved_into(moved, lowest, _HIGHEST)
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


def _with_sections(
    measures: list[Measure], piece: Piece, end: float, pickup: bool
) -> list[Measure]:
    """Each begins at the nearest bar line, with its chord. A lone one is not marked."""
    sections = [section for section in piece.sections or () if section.start < end]
    if len(sections) < 2 and not any(section.name for section in sections):
        return measures
    lines, out = np.array([*(measure.seconds for measure in measures), end]), [*measures]
    for section in sections:
        if (i := max(int(np.abs(lines - section.start).argmin()), int(pickup))) < len(out):
            is_known = piece.chords and piece.chords.at([lines[i] + 0.05]) != [chord.UNKNOWN]
            again = {Fraction(0): out[i].held} if out[i].held and is_known else {}
            out[i] = replace(
                out[i], section=section, chords=[*(again | dict(out[i].chords)).items()]
            )
    return out


def _places(
    sung: list[underlay.Sung], line: Notes, notes: list[Written], bars: list[Bar], grid: Grid
) -> list[tuple[int, float, float]]:
    """Return each syllable's bar, its place there, and the quarter notes up to its last note."""
    if not sung:
        return []
    onsets = line.onsets[[note.note for note in notes]]
    at = np.searchsorted(
        (onsets[1:] + onsets[:-1]) / 2, line.onsets[[(s.note, s.last) for s in sung]]
    )
    beats = np.array([note.start for note in notes])[at] / TICKS
    firsts = np.array([bar.first for bar in bars])
    index = np.searchsorted(firsts, beats[:, 0], side="right") - 1
    start, end = np.interp(beats, range(len(grid.times)), grid.quarters).T
    return [*zip(index.tolist(), start - grid.quarters[firsts[index]], end - start, strict=True)]


def _exact_bars(piece: Piece, lines: Vector) -> Vector:
    """Tell which bars hold notes or chords that a person has written."""
    typed = piece.harmony.typed.to_arrays()[0] if piece.harmony else np.zeros((0, 2))
    starts, ends = np.vstack([piece.exact, typed]).T[..., None]
    return ((starts < lines[1:] - 0.02) & (ends > lines[:-1] + 0.02)).any(axis=0)


def _with_rests(measures: list[Measure], is_sheet_music: bool) -> list[Measure]:
    """Give bars of chords alone slashes, and join those with nothing while nothing else changes.

    In sheet music, a chord is not taken to go on through empty bars.
    """
    is_marked = [
        bool(m.tempo or m.section or m.signs != Signs() or before.signs != Signs())
        for before, m in zip([measures[0], *measures], measures, strict=False)
    ]
    rows = []
    for measure, marks in zip(measures, np.cumsum(is_marked).tolist(), strict=True):
        sounding = ({} if is_sheet_music else {Fraction(0): measure.held}) | dict(measure.chords)
        is_empty = not any(symbol.pitch for symbol in measure.symbols)
        slashes = is_empty and any(sounding.values()) and measure.symbols[0].fills_bar
        rows.append(
            (replace(measure, slashes=slashes), is_empty and not any(sounding.values()), marks)
        )
    out = []
    for (is_silent, *_), run in groupby(rows, lambda r: (r[1], r[2], r[0].metre, r[0].key)):
        first, *others = (row[0] for row in run)
        if is_silent and others:
            first = replace(first, rests=1 + len(others), chords=[])
        out += [first, *others]
    return out


def _clef(midi: Vector, is_sung: bool) -> str:
    """Return the clef that needs few ledger lines. A tune has a treble clef if that will do."""

    def cost(name: str) -> float:
        beyond = (np.abs(midi - CLEFS[name].centre) - 8).clip(0)
        return float(beyond.sum() / max(len(midi), 1) + _CLEF_COSTS[name])

    return min(("treble", "treble8vb") if is_sung else _CLEF_COSTS, key=cost)
