"""Text tables as people save them: any common encoding, delimiter and decimal mark."""

import csv
import functools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from meltk.errors import MeltkError
from meltk.io import encodings, limits
from meltk.types import Vector

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "--undefined--", "-"}
_HEADING = re.compile(r"time|sec|onset|start|begin|freq|f0|hz|pitch|midi|frame", re.IGNORECASE)
_GROUPED = re.compile(r"[-+]?\d{1,3}([ ,.'])\d{3}(?!\1)[.,]\d+")  # as in 1,221.25
_CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,4}):([0-5]\d(?:[.,]\d+)?)", re.ASCII)  # as in 0:01:02.5
_VAMP = re.compile(
    r"^\s*(\d+\.\d+)(?:, +(\d+\.\d+))?:(?:\s|$)"
)  # a time, perhaps a duration, a colon
# Audacity starts a label's frequency range with a backslash; #N/A is a cell, not a comment.
_COMMENT = re.compile(r'[\s"]*(#(?!N/A|[A-Z/0]+[!?])|%|//|\\)')


@dataclass(frozen=True)
class Row:
    source: str
    line: int
    cells: list[str]

    def error(self, cause: str) -> MeltkError:
        return MeltkError(f"{self.source}, line {self.line}: {cause}")

    def text(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def number(self, column: int, meaning: str, missing: float | None = None) -> float:
        """Return a cell's number; `missing` stands for an empty cell, if that is allowed."""
        cell = self.text(column)
        if grouped := _GROUPED.fullmatch(cell):
            cell = cell.replace(grouped[1], "")
        if missing is not None and cell.lower() in _MISSING:
            return missing
        if not is_number(cell) or not math.isfinite(value := float(cell.replace(",", "."))):
            raise self.error(f"{cell[:40]!r} is not {meaning}")
        return value


@dataclass(frozen=True)
class Table:
    source: str
    header: list[str]  # in lower case; empty if there is none
    rows: list[Row]

    @classmethod
    def of(cls, source: str, header: str, rows: Iterable[Iterable[object]]) -> "Table":
        """Return the table that a file of another form amounts to; its lines count the rows."""
        numbered = (Row(source, i, [str(c) for c in cells]) for i, cells in enumerate(rows, 1))
        return cls(source, header.split(","), list(numbered))

    @functools.cached_property
    def width(self) -> int:
        """The number of columns, without the empty ones at the end."""
        filled = (i + 1 for row in self.rows for i, cell in enumerate(row.cells) if cell)
        return max(filled, default=0)

    def numbers(self, column: int, meaning: str, missing: float | None = None) -> Vector:
        return np.array([row.number(column, meaning, missing) for row in self.rows])

    def refuse(self, wrong: Vector, cause: str) -> None:
        """Raise for the first row that is wrong."""
        if wrong.any():
            raise self.rows[int(wrong.argmax())].error(cause)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def decode(data: bytes, name: str) -> str:
    encoding = encodings.wide(data) or "utf-8-sig"
    text = data.decode(encoding, errors="replace")  # a legacy code page spoils only the labels
    if "\0" in text:
        raise MeltkError(f"{name} is not a text file")
    text = unicodedata.normalize("NFKC", text)  # full-width digits, and no-break spaces
    return text.replace("\ufeff", "").replace("\u2212", "-").rstrip("\x1a")


def parse(data: bytes, name: str, is_data: Callable[[list[str]], bool] | None = None) -> Table:
    """Return the rows from the first that starts with a number; what is above may be a header.

    is_data: tells, by its cells, a row that holds data although it starts with a text.
    """
    limits.check(name, "lines", max(data.count(b"\n"), data.count(b"\r")))
    numbered = enumerate(re.split(r"\r\n|\r|\n", decode(data, name)), 1)
    lines = [(n, line) for n, line in numbered if line.strip(' \t,;"')]
    if lines and _VAMP.match(lines[-1][1]):
        lines = _without_colons(lines)
    content = [line for _, line in lines if not _COMMENT.match(line)]
    votes = Counter(map(_delimiter, content[-200:]))
    del votes[""]
    if not votes and is_data:  # no line starts with a number
        votes = Counter(_delimiter(re.sub(r"^[^\s,;|]+", "0", line)) for line in content[-200:])
        del votes[""]
    delimiter = votes.most_common(1)[0][0] if votes else " "
    above: list[str] = []
    rows: list[Row] = []
    clocks: set[int] = set()  # the columns of clock times
    for number, line in lines:
        if comment := _COMMENT.match(line):
            if not rows and _HEADING.search(line):
                above.insert(0, line[comment.end() :].lstrip("#% "))
            continue
        cells = _split(line, delimiter)
        if ":" in line:
            clocks |= {i for i, cell in enumerate(cells) if _CLOCK.fullmatch(cell)}
            cells = [*map(_in_seconds, cells)]
        row = Row(name, number, cells)
        if rows or _starts_data(row.cells) or (is_data and is_data(row.cells)):
            rows.append(row)
        elif sum(map(bool, row.cells)) > 1 or _HEADING.search(line):
            above.insert(0, line)
    if content and not rows and not above:
        raise Row(name, lines[0][0], []).error("expected rows of numbers, and found none")
    width = Table(name, [], rows[:200]).width
    headers = (_headings(line, delimiter, width) for line in above)
    header = next(filter(None, headers), [])
    # A clock's heading, such as "time (mm:ss.ms)", names no unit.
    header = [
        re.sub(r"[(\[].*|\w+:.*", "(s)", h) if i in clocks else h for i, h in enumerate(header)
    ]
    return Table(name, header, rows)


def _without_colons(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """Return the lines of Vamp's simple host as a plain table."""
    header = [(0, "time duration value")] if "," in lines[-1][1].partition(":")[0] else []
    return header + [(number, _VAMP.sub(r"\1 \2 ", line)) for number, line in lines]


def _in_seconds(cell: str) -> str:
    if not (clock := _CLOCK.fullmatch(cell)):
        return cell
    hours, minutes, seconds = (float(part.replace(",", ".")) for part in clock.groups("0"))
    return f"{3600 * hours + 60 * minutes + seconds:.9f}"


def _headings(line: str, delimiter: str, width: int) -> list[str]:
    """Return a line's headings, if it has a short one for each column and is no title."""
    line = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", "_", line)  # as in timeMs
    for mark in dict.fromkeys([delimiter, *",;\t "]):
        # A unit belongs to the word before it, as in "Time (s) Pitch (Hz)".
        cells = _split(re.sub(r" +(?=[(\[])", "", line.lower()), mark)
        while cells and not cells[-1]:
            cells.pop()
        ragged = cells[-1:] == ["pitch_bend"]  # basic-pitch gives each bend a column
        fits = ragged or width - 1 <= len(cells) <= width + 2
        fits &= all(len(c.split()) <= 4 for c in cells)
        if fits and len(cells) >= min(width, 2) and _HEADING.search(line):
            return cells
    return []


def _starts_data(cells: list[str]) -> bool:
    """Tell the first row of data from a title or a header, which may hold a number too."""
    filled = [cell for cell in cells if cell]
    if not filled:
        return False
    if len(filled) > 2 and re.search(r"\.[a-z]\w{1,3}$", filled[0], re.I) and is_number(filled[1]):
        return True  # Sonic Annotator starts with the name of the audio file
    if not is_number(filled[0]):  # a bad time before a number is damaged data, not a title
        spoilt = re.fullmatch(r"#.*|[-+]?inf\w*|.*\d[.,]\d.*", filled[0], re.IGNORECASE)
        return bool(spoilt or filled[0].lower() in _MISSING) and is_number("".join(filled[1:2]))
    words = [cell for cell in filled[1:2] if cell.isalpha() and cell.lower() not in _MISSING]
    return not (words and filled[0].isdecimal() and int(filled[0]) > 0)


def _delimiter(line: str) -> str:
    """Return what separates this line's cells, or nothing if it cannot tell."""
    bare = re.sub(r'"[^"]*"|\d:(?=\d\d)', "0", line).strip(" ")
    tokens = bare.split()
    if not re.match(r"[\s,;]*[-+.]?\d", bare):
        return ""
    for mark in "\t;|":
        if mark in bare:
            return mark
    spaced = len(tokens) > 1 and not tokens[0].endswith(",") and not tokens[1].startswith(",")
    if spaced and is_number(tokens[0]):
        return " "
    return "," if "," in bare else ""


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter in " \t" and "\t" not in line and '"' not in line:
        return line.split()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]
