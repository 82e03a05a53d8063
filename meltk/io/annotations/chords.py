"""A table's rows as chords: a start, perhaps an end or a duration, and a label or a symbol."""

import re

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
_HEADINGS = {
    "label": r"chord|label|symbol|harmony|\bname\b",
    "duration": r"dur|length",
    "end": r"\b(end|stop|off(set)?|to)\b",
    "time": r"time|\b(start|begin|on(set)?|from|sec\w*)\b",
}
_EXTENSIONS = {"2", "4", "5", "6", "7", "9", "11", "13", "69"}  # numbers that end a chord's name


def of(table: Table, layout: Layout, until: float | None = None) -> Chords:
    """until: when the music ends. If that is unknown, an open last chord has the usual length."""
    limits.check(table.source, "marks", len(table.rows))
    if not table.rows:
        raise MeltkError(f"{table.source} holds no chords")
    roles = _roles(table, layout)
    if roles.keys() & {"end", "duration"}:
        starts, ends = content.spans(table, roles, layout).T
    else:
        starts = ends = content.rising_times(table, roles["time"], layout)
    # A chord with no length, such as Audacity's point label, lasts until the next begins.
    begins = np.unique(starts)
    usual = np.median(np.diff(begins)) if len(begins) > 1 else 2
    last = until if until is not None and until > begins[-1] else begins[-1] + usual
    following = np.r_[begins, last][np.searchsorted(begins, starts, side="right")]
    is_alone = ~np.isin(starts, starts[ends > starts])
    ends = np.where((ends == starts) & is_alone, following, ends)
    return Chords.of(zip(starts.tolist(), ends.tolist(), _labels(table, roles), strict=True))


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
    if named := _by_header(table):
        return named
    sample = table.rows[:50]
    counts = [sum(is_number(row.text(i)) for row in sample) for i in range(min(table.width, 8))]
    numeric = [i for i, count in enumerate(counts) if 2 * count > len(sample)]
    if numeric and numeric[0] == 1 and _is_chord(sample[0].text(0)):  # the name comes first
        return {"label": 0} | dict(zip(("time", "end"), numeric, strict=False))
    label = next(i for i in range(min(numeric, default=0) + 1, 10) if i not in numeric)
    before = [i for i in numeric if i < label][-2:] or [0]  # an index may come first
    counts_rows = all(row.text(before[0]) == str(i) for i, row in enumerate(sample))
    if len(before) == 2 and counts_rows and len(numeric) <= 2 and len(sample) >= 3:
        second_column = [row.number(before[1], "a time in seconds") for row in sample]
        are_ends = all(i <= end <= i + 1 for i, end in enumerate(second_column[:-1]))
        if not (are_ends and second_column[-1] >= len(sample) - 1):  # so 0, 1, 2 is an index
            before = before[1:]
    second = "duration" if "dur" in heading(table, before[-1]) else "end"
    return dict(zip(("time", second), before, strict=False)) | {"label": label}


def _by_header(table: Table) -> Roles:
    """Return the columns that a header names, if those are the start and the chord at least."""
    roles: Roles = {}
    for column in range(table.width):
        is_time = is_number(table.rows[0].text(column))
        words = heading(table, column)
        fitting = [role for role, sign in _HEADINGS.items() if re.search(sign, words)]
        for role in [role for role in fitting if (role != "label") == is_time][:1]:
            roles.setdefault(role, column)
    return roles if {"time", "label"} <= roles.keys() else {}


def _labels(table: Table, roles: Roles) -> list[str]:
    """Read the names, which the delimiter may have cut, as in C:maj(9,11), C min or C 7."""
    first = roles["label"]
    others = [*roles.values(), *(i for i in range(table.width) if heading(table, i))]
    stop = min((column for column in others if column > first), default=first + 8)
    names = [_without_comment(row.cells[first:stop]) for row in table.rows]
    # A number after every name is a column of its own, such as a confidence, unless all are 7s.
    ends = {cells[-1] if len(cells) > 1 else "" for cells in names}
    has_numbers = all(map(is_number, ends)) and not ends <= _EXTENSIONS
    labels = []
    for row, cells in zip(table.rows, names, strict=True):
        ends_in_number = len(cells) > 1 and is_number(cells[-1])
        if has_numbers or (ends_in_number and cells[-1] not in _EXTENSIONS):
            cells = cells[:-1]
        labels.append(_label(row, cells))
    return labels


def _without_comment(cells: list[str]) -> list[str]:
    """A # begins a comment only if it stands apart, and not before a step as in C7 #9."""
    text = re.split(r"[\0\s](?:#(?!\d)|%|//)", "\0".join(cells))[0]
    return [cell for cell in text.split("\0") if cell.strip()]


def _label(row: Row, cells: list[str]) -> str:
    try:
        return chord.label_of(("," if "(" in "".join(cells[:1]) else "").join(cells))
    except ValueError:
        raise row.error(f"{' '.join(cells)[:40]!r} is not a chord; {_ADVICE}") from None


def _is_chord(text: str) -> bool:
    try:
        chord.parse(text)
    except ValueError:
        return False
    return True


def starts_data(cells: list[str]) -> bool:
    """Tell a row that begins with a time and a name, in either order, from a title or a header."""
    return any(map(is_number, cells[:2])) and any(map(_is_chord, cells[:2]))
