"""Where written notes end: as a copyist has it, without the tiny rests that a performer leaves."""

from typing import NamedTuple

import numpy as np

from meltk.notation import rhythm
from meltk.notation.grid import Grid
from meltk.notation.rhythm import BINARY, TERNARY, TICKS
from meltk.types import Notes

_LONG = 1.6 * TICKS  # a longer note ends on a beat
_EARLY = 0.7  # players let go early, so an end is rounded up by as much as this share of a step


class Written(NamedTuple):
    start: int  # ticks
    end: int
    note: int  # its index among the notes


def written(notes: Notes, grid: Grid, finest: int | None = None) -> tuple[list[Written], int]:
    """Return notes that do not overlap on the grid; and which swing: 8, 16, or 0 for none."""
    found = rhythm.read(notes.onsets, grid, finest)
    offsets = TICKS * found.straightened(grid.place(notes.offsets))
    longest_first = np.lexsort((notes.onsets - notes.offsets, found.starts))
    kept = longest_first[np.unique(found.starts[longest_first], return_index=True)[1]]
    starts, allowed = found.starts[kept], rhythm.allowed_ticks(grid, finest)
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
    return out, 8 * found.feel.pairs if found.feel.swing > 0.5 else 0
