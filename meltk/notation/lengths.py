"""Where written notes end: as a copyist has it, without the tiny rests that a performer leaves."""

import functools
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from meltk.notation import rhythm, values
from meltk.notation.grid import Bar, Grid
from meltk.notation.rhythm import BINARY, TERNARY, TICKS
from meltk.runtime import report
from meltk.types import Matrix, Notes, covered

_LONG = 1.6 * TICKS  # a longer note ends on a beat
_EARLY = 0.7  # players let go early, so an end is rounded up by as much as this share of a step
_LEAST_KEPT = 0.45  # of a performed note's length, when it is cut to spare ties
_NUDGE = 0.2 * TICKS  # the furthest from its performed place that its start moves for that


class Written(NamedTuple):
    start: int  # ticks
    end: int
    note: int  # its index among the notes


def written(
    notes: Notes,
    grid: Grid,
    finest: int | None = None,
    passes: Sequence[Matrix] = (),
    exact_times: Matrix | None = None,
) -> tuple[list[Written], int]:
    """Return notes that do not overlap on the grid; and which swing: 8, 16, or 0 for none.

    passes: as for `rhythm.read`. exact_times: where the notes are a person's, and keep their
    length.
    """
    found = rhythm.read(notes.onsets, grid, finest, passes)
    offsets = TICKS * found.straightened(grid.place(notes.offsets))
    longest_first = np.lexsort((notes.onsets - notes.offsets, found.starts))
    kept = longest_first[np.unique(found.starts[longest_first], return_index=True)[1]]
    starts, allowed = found.starts[kept], rhythm.allowed_ticks(grid, found.finest)
    compound, last = rhythm.beat_kinds(grid)[0], TICKS * (len(grid.times) - 1)
    # The beats that onsets have already divided in two, and in three.
    binary = set((starts[BINARY[starts % TICKS]] // TICKS).tolist())
    ternary = set((starts[TERNARY[starts % TICKS]] // TICKS).tolist())
    rounded = np.round(offsets).astype(int).clip(0, last)
    on_ticks = (np.abs(offsets - rounded) < 0.1) & allowed.ravel()[rounded]
    exact = not found.feel.scatter and on_ticks.sum() >= 0.95 * len(notes)

    out = []
    next_starts = [*starts[1:].tolist(), last]
    for i, start, following in zip(kept.tolist(), starts.tolist(), next_starts, strict=False):
        beat, tick = divmod(end := int(rounded[i]), TICKS)
        in_triplets = beat in ternary and beat not in binary
        clashes = (BINARY[tick] and beat in ternary) or (TERNARY[tick] and not in_triplets)
        if not (exact and on_ticks[i] and end > start) or (clashes and not compound[beat]):
            step = TICKS // 3 if compound[beat] or in_triplets else TICKS // 2
            step = TICKS if offsets[i] - start > _LONG or not allowed[beat, step] else step
            end = step * max(int(offsets[i] / step + _EARLY), start // step + 1)
            if end // TICKS != beat and end % TICKS:  # the step was chosen for another beat
                end += -end % TICKS
            if start % TICKS == 0 and not compound[start // TICKS] and following >= start + TICKS:
                end = max(end, start + TICKS)  # a quarter note is plainer than an eighth and a rest
            end = following if following - end < min(step, TICKS // 2) else end
        out.append(Written(start, min(end, following), i))
    is_own = covered(np.zeros((0, 2)) if exact_times is None else exact_times, notes.onsets)
    if found.feel.scatter:
        onsets = TICKS * found.straightened(grid.place(notes.onsets))
        free = [0, *(note.end for note in out)]
        out = [
            n if is_own[n.note] else _with_few_ties(n, onsets[n.note], f, grid)
            for n, f in zip(out, free, strict=False)
        ]
    if (lost := int(is_own.sum() - is_own[kept].sum())) and not finest:
        report.warn(f"the written rhythm has no room for {lost} of the notes, which are too short")
    return out, 8 * found.feel.pairs if found.feel.swing > 0.5 else 0


def _with_few_ties(note: Written, performed: float, free: int, grid: Grid) -> Written:
    """Return a note as at most two tied symbols, if most of it is then left.

    performed: its onset in ticks. free: where the note before it ends.
    """
    if len(ends := _symbol_ends(note.start, note.end, grid)) < 3:
        return note
    choices = [(note.start, ends[1])]
    if (start := round(performed / 12) * 12) >= free and abs(start - performed) < _NUDGE:
        choices.append((start, _symbol_ends(start, note.end, grid)[:2][-1]))
    start, end = max(choices, key=lambda span: span[1])
    return (
        Written(start, end, note.note)
        if end - start >= _LEAST_KEPT * (note.end - note.start)
        else note
    )


def _symbol_ends(start: int, end: int, grid: Grid) -> list[int]:
    ends: list[int] = []
    for bar in grid.bars[bisect_right(grid.bars, start // TICKS, key=lambda bar: bar.end) :]:
        if (origin := bar.first * TICKS) >= end:
            break
        span = max(start - origin, 0), min(end - origin, bar.beats * TICKS)
        ends += [origin + tick for tick in _ends_in(span, bar._replace(first=0))]
    return ends


@functools.lru_cache(4096)
def _ends_in(span: values.Span, bar: Bar) -> list[int]:
    parts = values.symbols(span, False, bar, values.tuplets({*span}, bar))
    return [int((s.start + s.length) * TICKS / bar.metre.quarters) for s in parts]
