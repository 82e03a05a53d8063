"""A chord chart as ChordPro, and as a PDF."""

import re

from meltk.export import typesetting
from meltk.export.captions import inert
from meltk.export.settings import Export
from meltk.form import kind_of
from meltk.notation.chart import Cell, Chart, Line, chart_of
from meltk.notation.settings import MARGIN
from meltk.notation.timed import Piece
from meltk.runtime.spelling import printable

_NARROW = 44  # characters in the lines of a chart with two columns
_DOCUMENT = (
    typesetting.HEAD
    + """
#set text(11.5pt)
#set par(leading: 0.5em)
#let chord(name) = text(10.5pt, weight: "bold", name)
#let sung(words) = words.map(cells => box(grid(
  columns: cells.len(), row-gutter: 0.35em,
  ..cells.map(((name, _)) => if name == "" { hide(chord("C")) } else { chord(name) + h(0.35em) }),
  ..cells.map(((_, letters)) => letters),
))).join(" ")
#let bars(row) = grid(
  columns: (1fr,) * 4, inset: (x: 2mm, y: 1.2mm),
  ..row.map(names => grid.cell(stroke: (x: 0.6pt), names.map(chord).join(h(1fr)) + h(1fr))),
)
#pad(x: 3mm, columns(sheet.columns, for (label, lines) in sheet.parts {
  block(above: 1.3em, breakable: lines.len() > 10, {
    if label != "" { block(sticky: true, box(stroke: 0.5pt, inset: 3pt, strong(label))) }
    for (has_words, line) in lines {
      block(spacing: 0.65em, if has_words { sung(line) } else { bars(line) })
    }
  })
}))
"""
)


def encode(name: str, piece: Piece, p: Export) -> bytes:
    title = piece.title if p.title is None else p.title
    composer = piece.composer if p.composer is None else p.composer
    chart = chart_of(piece, p, signs=name == "chart")
    return (
        _pdf(chart, title, composer, p.page)
        if name == "chart"
        else _chordpro(chart, title, composer).encode()
    )


def _chordpro(chart: Chart, title: str, composer: str) -> str:
    def directive(name: str, value: object) -> str:
        return f"{{{name}: {_plain(str(value))}}}" if value else f"{{{name}}}"

    head = {
        "title": title,
        "artist": composer,
        "subtitle": chart.instrument,
        "key": chart.played_key,
    }
    head |= {"time": chart.metre, "tempo": str(chart.tempo), "capo": str(chart.capo or "")}
    rows = [directive(name, value) for name, value in head.items() if value]
    for label, lines in chart.parts:
        kind = kind_of(label) if kind_of(label) in ("chorus", "bridge") else "verse"
        rows += ["", directive(f"start_of_{kind}", label)]
        for line in lines:
            row = "".join(f"[{name}]" * bool(name) + _plain(text) for name, text in line.cells)
            rows.append(inert(row.rstrip(), "^#"))
        rows.append(directive(f"end_of_{kind}", ""))
    return "\n".join(rows) + "\n"


def _plain(text: str) -> str:
    return inert(text, r"[][{}<>\\]")


def _pdf(chart: Chart, title: str, composer: str, page: str) -> bytes:
    facts = [chart.instrument, f"Key {chart.key}", chart.metre, f"{chart.tempo} bpm"]
    facts.append(f"Capo {chart.capo}" * bool(chart.capo))
    lines = [line for part in chart.parts for line in part.lines]
    texts = ["".join(printable(cell.text) for cell in line.cells) for line in lines]
    is_narrow = sorted(map(len, texts or [""]))[int(0.9 * len(texts))] <= _NARROW
    parts = [
        (
            printable(label),
            [(own.has_words, _words(own) if own.has_words else _bars(own)) for own in its],
        )
        for label, its in chart.parts
    ]
    head = typesetting.Head(
        title, composer, ", ".join(filter(None, facts)), page, MARGIN - 3, MARGIN, 24
    )
    body = {"parts": parts, "columns": 2 if is_narrow and len(lines) > 22 else 1}
    return typesetting.compiled(
        _DOCUMENT, head, body, "".join([*texts, *(label for label, _ in parts)])
    )


def _words(line: Line) -> list[list[Cell]]:
    """Return each word's cells, of which only the first may lack a chord."""
    words: list[list[Cell]] = [[]]
    for name, text in line.cells:
        letters = printable(re.sub(" $", "", text))
        if words[-1] and not name:
            words[-1][-1] = words[-1][-1]._replace(text=words[-1][-1].text + letters)
        else:
            words[-1].append(Cell(name, letters))
        words += [[]] * text.endswith(" ")
    return [cells for cells in words if cells]


def _bars(line: Line) -> list[list[str]]:
    bars: list[list[str]] = []
    for cell in line.cells:
        if cell.chord:
            bars[-1].append(cell.chord)
        else:
            bars.append([])
    return [names or [""] for names in bars[:-1]]
