"""Tables of scores as plain text, Markdown, LaTeX and CSV. A name in them always stays text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from meltk.runtime.spelling import printable

_HEADINGS = {
    "raw_pitch_accuracy": "RPA",
    "raw_chroma_accuracy": "RCA",
    "overall_accuracy": "OA",
    "voicing_recall": "VR",
    "voicing_false_alarm": "VFA",
    "either_or_accuracy": "either-or",
    "either_or_chroma_accuracy": "either-or chroma",
    "f_measure": "F",
    "downbeat_f_measure": "downbeat F",
    "cmlt": "CMLt",
    "amlt": "AMLt",
} | {
    f"{kind}_{measure}": f"{short} {measure[0].upper()}"
    for kind, short in (
        ("onset", "onset"),
        ("onset_pitch", "+pitch"),
        ("onset_pitch_offset", "+offset"),
    )
    for measure in ("precision", "recall", "f_measure")
}
_LATEX = str.maketrans(
    {sign: rf"\{sign}" for sign in "&%$#_{}"}
    | {sign: f"{{{sign}}}" for sign in "[]*"}  # after a row's end, these would be its arguments
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)


def heading(measure: str) -> str:
    return _HEADINGS.get(measure, measure)


def unit_of(task: str) -> tuple[str, int]:
    """Return the unit in which a table shows a task's measures, and their factor."""
    return ("dB", 1) if task == "separation" else ("%", 100)


class Table(NamedTuple):
    """The first column has names, and the others numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    @property
    def cells(self) -> list[list[str]]:
        return [[printable(cell) for cell in row] for row in (self.header, *self.rows)]

    def plain(self) -> str:
        first, *widths = (max(map(len, column)) for column in zip(*self.cells, strict=True))
        lines = ([row[0].ljust(first), *map(str.rjust, row[1:], widths)] for row in self.cells)
        return "".join("  ".join(line) + "\n" for line in lines)

    def markdown(self) -> str:
        header, *rows = ([in_markdown(row[0]), *row[1:]] for row in self.cells)
        rule = ["---", *["---:"] * (len(header) - 1)]
        return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))

    def latex(self) -> str:
        """Return a `tabular` that needs no package."""
        header, *rows = (
            " & ".join([in_latex(name), *(re.sub(r"-(?=\d)", "$-$", in_latex(c)) for c in numbers)])
            + r" \\"
            for name, *numbers in self.cells
        )
        begin = rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}"
        rule = r"\hline"
        return "\n".join([begin, rule, header, rule, *rows, rule, r"\end{tabular}", ""])


def in_latex(text: str) -> str:
    return text.translate(_LATEX).replace("--", "-{}-")


def in_markdown(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))


def as_csv(rows: Iterable[Iterable[Any]]) -> str:
    def cell(value: str | float | None) -> str:
        if not isinstance(value, str):
            return "" if value is None else f"{value:.6f}"
        is_formula = value.lstrip().startswith(("=", "+", "-", "@"))  # a spreadsheet would run it
        return "'" * is_formula + printable(value)

    csv.writer(out := io.StringIO(), lineterminator="\n").writerows(map(cell, row) for row in rows)
    return out.getvalue()
