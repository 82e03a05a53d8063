"""A chord chart: the chords over the words, and over bars where there are none."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from meltk.notation import shapes, tempo
from meltk.notation.grid import Grid
from meltk.notation.instruments import INSTRUMENTS
from meltk.notation.piece import chord_changes
from meltk.notation.rhythm import TICKS
from meltk.notation.settings import ScoreParams
from meltk.notation.timed import Piece
from meltk.theory.chord import NO_CHORD
from meltk.words import Word

_BARS_IN_LINE = 4
_REACH = 0.8  # beats between a change of chord and the syllable that it stands over


class Cell(NamedTuple):
    chord: str  # empty where none begins
    text: str


class Line(NamedTuple):
    cells: list[Cell]  # with words; or in a line of bars, a cell for each bar line and each chord
    has_words: bool = True


class Part(NamedTuple):
    label: str
    lines: list[Line]


class Chart(NamedTuple):
    key: str  # as it sounds
    played_key: str  # that of the shapes, above a capo
    tempo: int
    metre: str
    capo: int
    instrument: str
    parts: list[Part]


def chart_of(piece: Piece, p: ScoreParams, signs: bool) -> Chart:
    """signs: whether names have real sharps and flats."""
    grid = piece.grid()
    keys = piece.keys_of(grid, p)
    changes, capo = chord_changes(piece, grid, keys, p)
    ends = (
        [end for _, end, label in piece.chords.rows() if label != NO_CHORD] if piece.chords else []
    )
    chords = _Chords(
        [(tick / TICKS, shapes.name(found, p.chord_names, signs)) for tick, found in changes],
        float(grid.place(np.array(max(ends, default=0)))) - 0.5,
    )
    sections = list(piece.sections or ())
    starts = grid.place(np.array([section.start for section in sections])).round().tolist()
    parts = [
        Part(section.label * (len(sections) > 1 or bool(section.name)), []) for section in sections
    ] or [Part("", [])]
    latest = 0
    for place, line in _lines(piece, grid, chords, starts):
        latest = max(latest, bisect_right(starts, place) - 1)
        parts[latest].lines.append(line)
    instrument = INSTRUMENTS.get(p.instrument)
    key = keys[0].transposed(p.written_up, bool(instrument))
    names = [
        shapes.root_name(own.sharps + 3 * own.minor, p.chord_names) + "m" * own.minor
        for own in (key, key.transposed(-capo))
    ]
    per_minute = tempo.marks(grid, grid.bars)[0].per_minute
    title = instrument.title if instrument else ""
    return Chart(
        names[0],
        names[1],
        per_minute,
        piece.beats.metre,
        capo,
        title,
        [part for part in parts if part.lines],
    )


class _Chords:
    """The changes, which the lines take in turn. Places are in beats."""

    def __init__(self, changes: list[tuple[float, str]], end: float) -> None:
        """end: of the last chord that sounds."""
        self.waiting, self.sounding = changes[::-1], ""
        self.span = (changes[0][0], end) if changes else (0, 0)

    def before(self, place: float) -> list[tuple[float, str]]:
        taken = []
        while self.waiting and self.waiting[-1][0] < place:
            taken.append(self.waiting.pop())
            self.sounding = taken[-1][1]
        return taken


def _lines(
    piece: Piece, grid: Grid, chords: _Chords, starts: list[float]
) -> list[tuple[float, Line]]:
    """Return each line with the beat that tells its section."""
    texts = piece.words.lines() if piece.words else []
    edges = np.array([(line[0].start, line[-1].syllables[-1].start) for line in texts])
    spans: list[list[float]] = grid.place(edges).tolist()
    found, free = list[tuple[float, Line]](), -np.inf
    for i, (first, last) in enumerate([*spans, [np.inf, np.inf]]):
        # The bars between two lines. Those at the song's ends reach as far as its chords.
        start = free if i else chords.span[0] - 0.01
        end = first + _REACH if i < len(texts) else np.inf
        empty = [
            b
            for b in grid.bars
            if (b.first if i else b.end - 0.1) > start and b.end <= end and b.first < chords.span[1]
        ]
        is_break = len(empty) >= (2 if 0 < i < len(texts) else 1)
        if i:  # what changes after the last syllable, and before the next line, ends this one
            line_before = max(
                [bar.first for bar in grid.bars if bar.first <= first + _REACH], default=0
            )
            until = empty[0].first if is_break else min(line_before, first - _REACH)
            found[-1][1].cells.extend(Cell(name, " ") for _, name in chords.before(until))
        if is_break:
            found += _bar_lines([(bar.first, bar.end) for bar in empty], chords, starts)
        if i < len(texts):
            following = spans[i + 1][0] if i + 1 < len(texts) else np.inf
            until = min(last + _REACH, (last + following) / 2)
            is_first = not found or bisect_right(starts, found[-1][0]) < bisect_right(
                starts, (first + last) / 2
            )
            found.append(((first + last) / 2, _sung_line(texts[i], grid, chords, until, is_first)))
            free = last + _REACH
    return found


def _bar_lines(
    bars: list[tuple[int, int]], chords: _Chords, starts: list[float]
) -> list[tuple[float, Line]]:
    found: list[tuple[float, Line]] = []
    count = 0
    for first, end in bars:
        if count % _BARS_IN_LINE == 0 or first in starts:
            found.append((first, Line([Cell("", "| ")], has_words=False)))
            count = 0
        held, own = chords.sounding, chords.before(end)
        names = [held] * (not own or own[0][0] > first) + [name for _, name in own]
        found[-1][1].cells.extend([*(Cell(name, " ") for name in names if name), Cell("", "| ")])
        count += 1
    return found


def _sung_line(
    words: list[Word], grid: Grid, chords: _Chords, until: float, is_first: bool
) -> Line:
    """is_first: whether it opens a section, and so must name the chord that is sounding."""
    texts = [s.text + " " * (s is word.syllables[-1]) for word in words for s in word.syllables]
    places = grid.place(np.array([s.start for word in words for s in word.syllables]))
    cells = [[Cell("", text)] for text in texts]
    held, changes = chords.sounding, chords.before(until)
    if is_first and held not in ("", "N.C.") and not (changes and changes[0][0] < places[0] + 2):
        changes.insert(0, (places[0], held))
    ahead, latest = [], -1
    for place, name in changes:
        nearest = int(np.abs(places - place).argmin())
        if abs(places[nearest] - place) < _REACH and nearest > latest:
            cells[latest := nearest][0] = Cell(name, texts[nearest])
        elif (latest := max(latest, int(np.searchsorted(places, place)) - 1)) < 0:
            ahead.append(Cell(name, " "))
        else:
            cells[latest].append(Cell(name, " " * texts[latest].endswith(" ")))
    return Line([*ahead, *(cell for own in cells for cell in own)])
