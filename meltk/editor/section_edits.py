"""Edits of the sections. Each is about the one at `time`, and its result holds them all."""

from collections.abc import Callable

import numpy as np

from meltk import sections as finding
from meltk.bundle import Bundle
from meltk.bundle.layers.sections import as_json
from meltk.corrections import Draft, Edit, Patch
from meltk.editor.fields import number, text
from meltk.errors import UsageError
from meltk.form import Section, free_letter, is_letter, kind_of
from meltk.stages.piece import piece_in
from meltk.types import Vector


def sections_of(song: Bundle) -> list[Section]:
    """Return the sections that the song has, on its bar lines; or else those that are found."""
    piece = piece_in(song)
    if piece.sections:
        return [*finding.on_bar_lines(piece.sections, piece.grid().lines)] or [*piece.sections]
    return [*finding.find(piece.song(song))]


def _at(draft: Draft, edit: Edit) -> tuple[list[Section], int]:
    rows = sections_of(draft.finished())
    return rows, int(np.searchsorted([row.start for row in rows[1:]], number(edit, "time") + 1e-3))


def _line_near(draft: Draft, time: float, start: float, end: float) -> float:
    """Return the nearest bar line between two times."""
    lines: Vector = piece_in(draft.finished()).grid().lines.clip(0).round(5)
    if not len(lines := lines[(lines > start + 1e-3) & (lines < end - 1e-3)]):
        raise UsageError("a section needs at least one bar")
    return float(lines[np.abs(lines - time).argmin()])


def _move(draft: Draft, edit: Edit) -> Patch:
    """Let it start at the bar line nearest to `to`."""
    rows, i = _at(draft, edit)
    start = _line_near(draft, number(edit, "to"), rows[i - 1].start if i else -1, rows[i].end)
    rows[i] = rows[i]._replace(start=start)
    if i:
        rows[i - 1] = rows[i - 1]._replace(end=start)
    return {"sections": as_json(rows)}


def _rename(draft: Draft, edit: Edit) -> Patch:
    """Give it a `name`, or a letter. Verse 2 takes the letter of Verse 1."""
    (rows, i), name = _at(draft, edit), text(edit, "name")
    if is_letter(name):
        rows[i] = rows[i]._replace(letter=name, name="")
    else:
        kind = kind_of(name)
        alike = (row.letter for row in rows if kind and kind_of(row.name) == kind)
        rows[i] = rows[i]._replace(letter=next(alike, rows[i].letter), name=name)
    return {"sections": as_json(rows)}


def _split(draft: Draft, edit: Edit) -> Patch:
    """Begin one with a new letter, at the nearest bar line."""
    rows, i = _at(draft, edit)
    line = _line_near(draft, number(edit, "time"), rows[i].start, rows[i].end)
    later = Section(line, rows[i].end, free_letter(row.letter for row in rows))
    rows[i : i + 1] = rows[i]._replace(end=line), later
    return {"sections": as_json(rows)}


def _join(draft: Draft, edit: Edit) -> Patch:
    """Make it a part of the one before."""
    rows, i = _at(draft, edit)
    if not i:
        raise UsageError("the first section has none before it to join")
    rows[i - 1 : i + 1] = [rows[i - 1]._replace(end=rows[i].end)]
    return {"sections": as_json(rows)}


KINDS: dict[str, Callable[[Draft, Edit], Patch]] = {
    "move-section": _move,
    "rename-section": _rename,
    "split-section": _split,
    "join-section": _join,
}
