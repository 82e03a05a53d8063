"""A bar's notes and rests as symbols: values that show the beats, with tuplets and beams."""

import functools
from dataclasses import replace
from fractions import Fraction
from itertools import groupby, pairwise

from meltk.notation.grid import Bar
from meltk.notation.rhythm import BINARY, TERNARY, TICKS
from meltk.notation.score import Symbol

Span = tuple[int, int]  # ticks from the start of the bar
_HALF = TICKS // 2


def tuplets(edges: set[int], bar: Bar) -> list[Span]:
    """Return the spans that are written as three in the time of two, given where notes meet."""
    spans: list[Span] = []
    beat = 0
    while beat < bar.beats and not bar.metre.compound:
        start = beat * TICKS
        for beats in (4, 2):
            end, third = start + beats * TICKS, beats * TICKS // 3
            fits = beat + beats <= bar.beats and (beat % beats == 0 or bar.beats == 3)
            if fits and {e for e in edges if start < e < end} == {start + third, end - third}:
                spans.append((start, end))
                break
        else:
            beats, inside = 1, [e - start for e in edges if start < e < start + TICKS]
            thirds = [tick for tick in inside if TERNARY[tick]]
            if any(BINARY[tick] for tick in inside) or (_HALF in inside and len(thirds) < 3):
                halves = sorted({start + tick // _HALF * _HALF for tick in thirds})
                spans += [(half, half + _HALF) for half in halves]
            elif thirds:
                spans.append((start, start + TICKS))
        beat += beats
    return spans


def symbols(span: Span, rest: bool, bar: Bar, triplets: list[Span]) -> list[Symbol]:
    """Return the symbols, still without pitch, that together fill a span."""
    return [*_symbols(span, rest, bar._replace(first=0), tuple(triplets))]


@functools.lru_cache(4096)
def _symbols(span: Span, rest: bool, bar: Bar, triplets: tuple[Span, ...]) -> list[Symbol]:
    start, end = span
    size = bar.metre.quarters / TICKS
    if rest and span == (0, bar.beats * TICKS):
        return [Symbol(0 * size, end * size, fills_bar=True)]
    found = []
    fences = sorted({start, end, *(e for triplet in triplets for e in triplet if start < e < end)})
    for a, b in pairwise(fences):
        within = next((t for t in triplets if t[0] <= a and b <= t[1]), None)
        cuts = _tuplet_cuts(a, b, within, bar) if within else _cuts(a, b, rest, bar)
        for first, last in pairwise(cuts):
            symbol = Symbol(first * size, (last - first) * size)
            if within:
                place = "stop" if last == within[1] else "continue"
                symbol = replace(symbol, tuplet="start" if first == within[0] else place)
            found.append(symbol)
    return found


def beamed(row: list[Symbol], bar: Bar) -> list[Symbol]:
    """Return a bar's symbols with beams over each beat; over two in 4/4, if all are eighths."""
    size = bar.metre.quarters
    size *= 1 if size >= 1 else 3 if bar.beats == 3 else 2

    def group(symbol: Symbol) -> tuple[int, int] | None:
        if symbol.pitch is None or not symbol.flags:
            return None
        half = symbol.start // 2
        if bar.beats == 4 and size == 1 and half in in_eighths:
            return 0, half
        return 1, symbol.start // size

    eighths = [s.start // 2 for s in row if s.pitch and s.length == Fraction(1, 2) and not s.tuplet]
    in_eighths = {half for half in eighths if eighths.count(half) == 4}
    out: list[Symbol] = []
    for beam, members in groupby(row, group):
        run = list(members)
        out += _with_beams(run) if beam and len(run) > 1 else run
    return out


def _with_beams(run: list[Symbol]) -> list[Symbol]:
    flags = [0, *(symbol.flags for symbol in run), 0]
    out = []
    for i, symbol in enumerate(run):
        hook = "backward hook" if i else "forward hook"
        words = {(False, True): "begin", (True, True): "continue", (True, False): "end"}
        joins = [(flags[i] > level, flags[i + 2] > level) for level in range(symbol.flags)]
        out.append(replace(symbol, beams=tuple(words.get(sides, hook) for sides in joins)))
    return out


def _is_value(quarters: Fraction) -> bool:
    """Tell whether one note, with at most one dot, has this length."""
    plain = quarters * 2 / 3 if quarters.numerator % 3 == 0 else quarters
    return (plain.numerator * plain.denominator).bit_count() == 1 and plain <= 8


def _tuplet_cuts(start: int, end: int, triplet: Span, bar: Bar) -> list[int]:
    third = (triplet[1] - triplet[0]) // 3
    if _is_value(Fraction(3 * (end - start), 2 * TICKS) * bar.metre.quarters):
        return [start, end]
    cut = start + third - (start - triplet[0]) % third
    return [start, *_tuplet_cuts(cut, end, triplet, bar)]


def _cuts(start: int, end: int, rest: bool, bar: Bar) -> list[int]:
    """Return where a note or a rest is split, so that each part is one symbol and beats show."""
    middle = [bar.beats * _HALF] if bar.beats % 2 == 0 and bar.beats > 2 else []
    crosses_middle = any(start < tick < end for tick in middle)
    if _is_one_symbol(start, end, rest, crosses_middle, bar):
        return [start, end]
    for step in [*middle, TICKS, *((8, 4, 2) if bar.metre.compound else (12, 6, 3)), 1]:
        if inside := range(start + step - start % step, end, step):
            whole = [tick for tick in inside if _is_one_symbol(start, tick, rest, False, bar)]
            cut = whole[-1] if whole and start % step == 0 else inside[0]
            return _cuts(start, cut, rest, bar)[:-1] + _cuts(cut, end, rest, bar)
    return [start, end]


def _is_one_symbol(start: int, end: int, rest: bool, crosses_middle: bool, bar: Bar) -> bool:
    length, compound = end - start, bar.metre.compound
    if not _is_value(Fraction(length, TICKS) * bar.metre.quarters):
        return False
    if start // TICKS == (end - 1) // TICKS:  # within one beat
        if rest:
            divides_beat = start % length == 0 and TICKS % length == 0
            return divides_beat or (compound and start % TICKS == 0)
        return not compound or start % 8 == 0 or start // 8 == (end - 1) // 8 or start % length == 0
    if start % TICKS == end % TICKS == 0:
        return not rest or (length == 2 * TICKS and start % length == 0 and bar.beats != 3)
    dotted_or_syncopated = start % _HALF == 0 and length in (TICKS, TICKS + _HALF)
    return dotted_or_syncopated and not (rest or compound or crosses_middle)
