"""A table's rows as beats: which column has the times, and which the places in the bar."""

import re
from dataclasses import replace

import numpy as np

from meltk.errors import MeltkError
from meltk.io import limits
from meltk.io.annotations import content
from meltk.io.annotations.columns import heading
from meltk.io.annotations.table import Table, is_number
from meltk.io.layout import Layout
from meltk.runtime import report
from meltk.types import Vector

_PERIODS = 0.1, 6.0  # seconds between beats
_MOST_COLUMNS = 32
# A place is "3", or a bar and a place as in Sonic Visualiser's "12.3".
_PLACE = re.compile(r"(?:\d{1,6}[.:|](?=0?[1-9]))?(\d{1,2})(?:[.,]0+)?")
_DOWNBEAT = re.compile(r"1([.,]0+)?|true|yes|x|db\b.*|downbeat|bar", re.IGNORECASE)
_OTHER_BEAT = re.compile(r"(0([.,]0+)?|false|no|br?\b.*|beat)?", re.IGNORECASE)


def of(table: Table, layout: Layout) -> tuple[Vector, Vector | None]:
    limits.check(table.source, "beats", len(table.rows))
    if len(table.rows) > 1 and not table.rows[0].text(0) and table.rows[1].text(0):
        table = replace(table, rows=table.rows[1:])  # pandas numbers the columns that have no name
    if len(table.rows) < 2:
        raise MeltkError(f"{table.source} holds fewer than two beats")
    columns = range(min(table.width, _MOST_COLUMNS))
    timed = _time_column(table, columns, layout)
    times = content.rising_times(table, timed, layout)
    if not _PERIODS[0] <= (period := np.median(np.diff(times))) <= _PERIODS[1]:
        raise MeltkError(
            f"{table.source} has rows {period:.3g} s apart, which are no beats; "
            f"check the file, or give {layout.flag('time_unit')}"
        )
    others = {i: [row.text(i) for row in table.rows] for i in columns if i != timed}
    for reading in (_counted, _flagged, _partly_counted, _by_bar_number, _within_one_bar):
        for i, cells in others.items():
            irrelevant = re.search("conf|prob|index|unnamed", heading(table, i))
            if not irrelevant and (places := reading(cells)) is not None:
                return times, places
    if any(re.search(r"pos|place|in bar|downbeat", heading(table, i)) for i in others):
        report.warn(f"the places in the bar in {table.source} do not count up, so they are guessed")
    return times, None


def _time_column(table: Table, columns: range, layout: Layout) -> int:
    """Return the column that the user or a heading names; else one that rises and is no index."""
    if "time" in layout.names():
        return layout.names().index("time")

    def rank(column: int) -> tuple[bool, ...]:
        cells = [row.text(column) for row in table.rows[:200]]
        steps = np.diff([_value(cell) for cell in cells])
        rises = (steps > 0).mean() > 0.9
        named = re.search(r"time|sec|onset|start|\bm?s\b", heading(table, column))
        counts = (steps == 1).all() and all(map(str.isdecimal, cells))
        in_seconds = _PERIODS[0] <= np.median(steps) <= _PERIODS[1]
        return rises, bool(named), not counts, _counted(cells) is None, in_seconds

    return max(columns, key=rank)


def _value(cell: str) -> float:
    return float(np.clip(float(cell.replace(",", ".")), -1e30, 1e30)) if is_number(cell) else np.nan


def _places(cells: list[str]) -> Vector | None:
    plain = [f"{_value(c):g}" if "e+" in c else c for c in cells]  # NumPy saves 1.000e+00
    found = [_PLACE.fullmatch(cell) for cell in plain]
    return np.array([int(place[1]) for place in found if place]) if all(found) else None


def _counted(cells: list[str]) -> Vector | None:
    """Read places that count up from 1, or from 0, and begin again."""
    if (numbers := _places(cells)) is None:
        return None
    steps = np.diff(numbers)
    if (numbers[1:][steps < 0] == 0).any():
        numbers = numbers + 1
    again = (steps < 0) & (numbers[1:] == 1)
    if not again.any() or ((steps == 1) | again).mean() <= 0.8:
        return None
    return np.where(numbers > 0, numbers, 2)  # a pickup may be marked 0


def _partly_counted(cells: list[str]) -> Vector | None:
    """Read places of which some are missing, as at Sonic Visualiser's "New Point"."""
    known = np.flatnonzero([_PLACE.fullmatch(cell) is not None for cell in cells])
    if not len(cells) / 2 <= len(known) < len(cells):
        return None
    places = _places([cells[i] for i in known])
    assert places is not None
    steps = np.diff(places)[np.diff(known) == 1]
    if not (steps < 0).any() or ((steps == 1) | (steps < 0)).mean() <= 0.8:
        return None
    places += (places == 0).any()
    beats, length = np.arange(len(cells)), int(np.median(places[:-1][np.diff(places) < 0]))
    # Each counts on from the numbered beat before it, or back from the first.
    nearest = (np.searchsorted(known, beats, side="right") - 1).clip(0)
    counted = (places[nearest] - 1 + beats - known[nearest]) % length + 1
    return np.where(beats == known[nearest], places[nearest], counted)


def _within_one_bar(cells: list[str]) -> Vector | None:
    numbers = _places(cells)
    counts_up = numbers is not None and numbers.tolist() == [*range(1, len(cells) + 1)]
    return numbers if counts_up and len(cells) <= 4 else None


def _flagged(cells: list[str]) -> Vector | None:
    """Read a column that only marks the downbeats."""
    down = np.array([bool(_DOWNBEAT.fullmatch(cell)) for cell in cells])
    known = all(_DOWNBEAT.fullmatch(cell) or _OTHER_BEAT.fullmatch(cell) for cell in cells)
    return _from_downbeats(down) if known and 0 < down.mean() < 0.6 else None


def _by_bar_number(cells: list[str]) -> Vector | None:
    steps = np.diff([_value(cell) for cell in cells])
    if not (np.isin(steps, (0, 1)).all() and 0 < steps.mean() < 0.6):
        return None
    return _from_downbeats(np.r_[False, steps == 1])


def _from_downbeats(down: Vector) -> Vector:
    """Count from each downbeat. Beats before the first end a bar as long as the next."""
    firsts, beats = np.flatnonzero(down), np.arange(len(down))
    length = firsts[1] - firsts[0] if len(firsts) > 1 else max(firsts[0], len(down) - firsts[0])
    latest = firsts[(np.searchsorted(firsts, beats, side="right") - 1).clip(0)]
    return np.where(beats < latest, (beats - latest) % length, beats - latest) + 1
