"""A table's rows as chords: a start, perhaps an end or a duration, and a label or a symbol."""

import numpy as np

from meltk.errors import MeltkError, UsageError
from meltk.io import limits
from meltk.io.annotations import columns, content
from meltk.io.annotations.columns import Roles, heading
from meltk.io.annotations.table import Row, Table, is_number
from meltk.io.layout import Layout
from meltk.theory import chord
from meltk.types import Chords

_ADVICE = "write it as C:maj, A:min7 or N, or as Am7 or G/B"


def of(table: Table, layout: Layout) -> Chords:
    limits.check(table.source, "marks", len(table.rows))
    if not table.rows:
        raise MeltkError(f"{table.source} holds no chords")
    roles = _roles(table, layout)
    if roles.keys() & {"end", "duration"}:
        starts, ends = content.spans(table, roles, layout).T
    else:  # each lasts until the next, and the last as long as they usually do
        starts = content.rising_times(table, roles["time"], layout)
        usual = np.median(np.diff(starts)) if len(starts) > 1 else 2
        ends = np.r_[starts[1:], starts[-1] + usual]
    labels = [_label(row, roles["label"]) for row in table.rows]
    return Chords.of(zip(starts.tolist(), ends.tolist(), labels, strict=True))


def checked(chords: Chords) -> Chords:
    """Return a program's own chords in order, and with symbols as labels."""
    if not len(chords.starts) == len(chords.ends) == len(chords.labels):
        raise UsageError("chords need as many starts and ends as labels")
    rows = []
    for start, end, text in zip(chords.starts, chords.ends, chords.labels, strict=True):
        if not 0 <= start <= end < 1e7:
            raise UsageError(f"a chord cannot run from {start:g} s to {end:g} s")
        try:
            rows.append((float(start), float(end), chord.label_of(str(text))))
        except ValueError:
            raise UsageError(f"{str(text)[:40]!r} is not a chord; {_ADVICE}") from None
    return Chords.of(rows)


def _roles(table: Table, layout: Layout) -> Roles:
    if layout.columns:
        roles = columns.roles_of(table, layout, "segments")
        if "time" not in roles:
            raise MeltkError(f"{table.source} needs a column of start times")
        return {"label": max(roles.values()) + 1} | roles
    sample = table.rows[:50]
    counts = [sum(is_number(row.text(i)) for row in sample) for i in range(min(table.width, 8))]
    numeric = [i for i, count in enumerate(counts) if 2 * count > len(sample)]
    label = next(i for i in range(min(numeric, default=0) + 1, 10) if i not in numeric)
    before = [i for i in numeric if i < label][-2:] or [0]  # an index may come first
    counts_rows = all(row.text(before[0]) == str(i) for i, row in enumerate(sample))
    if len(before) == 2 and counts_rows and len(numeric) <= 2 and len(sample) >= 3:
        second_column = [row.number(before[1], "a time in seconds") for row in sample]
        if second_column != [*range(1, len(sample) + 1)]:  # so 0, 1, 2 is an index, not the starts
            before = before[1:]
    second = "duration" if "dur" in heading(table, before[-1]) else "end"
    return dict(zip(("time", second), before, strict=False)) | {"label": label}


def _label(row: Row, column: int) -> str:
    """The delimiter may have cut a label such as C:maj(9,11) or C min; a further column is none."""
    cells = [cell for cell in row.cells[column:][:8] if cell]
    if len(cells) > 1 and is_number(cells[-1]):
        cells.pop()  # a confidence
    text = ("," if "(" in "".join(cells[:1]) else "").join(cells)
    try:
        return chord.label_of(text)
    except ValueError:
        raise row.error(f"{' '.join(cells)[:40]!r} is not a chord; {_ADVICE}") from None
