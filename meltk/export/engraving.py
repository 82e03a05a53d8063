"""A score as a picture. Verovio engraves the staves, and Typst sets them on the pages of a PDF."""

import functools
import html
import re
import textwrap
import threading
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from meltk.errors import MeltkError
from meltk.export import musicxml, typesetting
from meltk.notation import layout
from meltk.notation.layout import Layout
from meltk.notation.score import Score
from meltk.notation.settings import MARGIN, PAGES
from meltk.runtime import report
from meltk.runtime.spelling import counted, printable

Box = tuple[float, float, float, float]  # left, top, width and height, as shares of the sheet's

_OPTIONS: dict[str, Any] = {  # Verovio's lengths are tenths of a millimetre
    "breaks": "line",
    "header": "none",
    "footer": "none",
    "adjustPageHeight": True,
    "pageHeight": 60_000,
    "pageMarginTop": 20,
    "pageMarginBottom": 0,
    "pageMarginLeft": 30,
    "pageMarginRight": 30,
    "spacingSystem": 2,
    "spacingLinear": 0.3,
    "minLastJustification": 0.6,
    "lyricSize": 4.8,  # chord symbols have it too
    "multiRestStyle": "block",
    "smuflTextFont": "none",
    "xmlIdSeed": 1,  # so that the same score gives the same file
}
_SIDE = 3.0  # millimetres of a picture's margin, into which bar numbers reach
# Within text, Verovio uses a music font's private characters, which only browsers would show.
_SIGNS = str.maketrans(
    {0xECA5: "♩", 0xECB7: ".", 0xEA64: "♭", 0xEA65: "♮", 0xEA66: "♯", 0xE260: "♭", 0xE262: "♯"}
)
_MUSIC_TEXT = re.compile(r'font-family="Leipzig" font-size="(\d+)px">([^<]*)')
_PLACEHOLDER = re.compile(r"<ellipse cx=\"0\"[^>]*/>")
_FIRST_STAFF_LINE = re.compile(r'class="staff">\s*<path d="M(\d+) (\d+) L(\d+)')
_STAFF = 72.0  # tenths of a millimetre from its top line to its bottom one
_MOST_BARS = 5000
_LOCK = threading.Lock()

_TITLE, _BETWEEN, _TOP = 19.0, 0.5, 14.0  # millimetres: for the title, between lines, and of margin
_SMALLEST = 0.45  # the size of the staff, in a sheet that is made to fit

# Users' text reaches this document only as values, never as markup.
_DOCUMENT = (
    typesetting.HEAD
    + """
#for (i, systems) in sheet.pages.enumerate() {
  if i > 0 { pagebreak() }
  for system in systems {
    block(above: 0mm, below: sheet.between * 1mm, image(bytes(system), format: "svg", width: 100%))
  }
}
#if sheet.unheard != "" { pad(x: 3mm, top: 2mm, text(9pt, sheet.unheard)) }
"""
)


def svg(score: Score, page: str = "a4") -> bytes:
    width, margin = PAGES[page][0], MARGIN - _SIDE
    return scroll(score, width, margin, Layout(score).size_for(width - 2 * MARGIN))[0].encode()


def scroll(score: Score, width: float, margin: float = 2, size: float = 1) -> tuple[str, list[Box]]:
    """Return the whole score on one sheet, `width` millimetres wide; and where its bars are."""
    parts, y, staves = list[str](), 10 * margin, list[Box]()
    left, right = 10 * (margin + _SIDE), 10 * (width - margin - _SIDE)

    def write(text: str, height: int, x: float, style: str = "") -> None:
        nonlocal y
        for line in textwrap.wrap(printable(text), round(15 * width / height)):
            y += 1.25 * height
            parts.append(
                f'<text x="{x:g}" y="{y:g}" font-size="{height}" {style}>{html.escape(line)}</text>'
            )

    write(score.title, 70, 5 * width, 'text-anchor="middle" font-weight="bold"')
    write(score.composer, 42, right, 'text-anchor="end"')
    write(score.remark, 42, left)
    for picture in _engraved(score, (width - 2 * margin) / size, systems=0):
        parts.append(
            f'<g transform="translate({10 * margin:g} {y:g})">{_scaled(picture, size)}</g>'
        )
        staves += [
            (10 * margin + size * a, y + size * b, size * w, size * h)
            for a, b, w, h in _staves(picture)
        ]
        y += 10 * size * _height(picture)
    write(_unheard(score), 32, left)
    height = y / 10 + margin
    sheet = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}mm" height="{height:g}mm" '
        f'viewBox="0 0 {10 * width:g} {10 * height:g}" font-family="Times, serif">\n'
        '<rect width="100%" height="100%" fill="white"/>\n' + "\n".join(parts) + "</svg>\n"
    )
    across, down = 10 * width, 10 * height
    boxes = [(x / across, y / down, w / across, h / down) for x, y, w, h in staves]
    return sheet, _for_each_measure(boxes, score)


def _scaled(picture: str, size: float) -> str:
    """Its content fills whatever width and height it is given."""
    side = r'(?:(?<=width=")|(?<=height="))[\d.]+(?=px")'
    return re.sub(side, lambda found: f"{size * float(found[0]):g}", picture, count=2)


def _height(picture: str) -> float:
    return float(re.findall(r'height="(\d+)', picture[:200])[0]) / 10


def _unheard(score: Score) -> str:
    return "Not heard in the recording: " + " / ".join(score.unheard) if score.unheard else ""


def _staves(picture: str) -> list[Box]:
    """Return each printed bar's staff, in tenths of a millimetre from the picture's corner."""
    left, top = _OPTIONS["pageMarginLeft"], _OPTIONS["pageMarginTop"]
    found = [[int(value) / 10 for value in line] for line in _FIRST_STAFF_LINE.findall(picture)]
    return [(left + start, top + y, end - start, _STAFF) for start, y, end in found]


def _for_each_measure(boxes: list[Box], score: Score) -> list[Box]:
    """The measures of a multi-bar rest are printed as one."""
    each: list[Box] = []
    for box in boxes:
        if len(each) < len(score.measures):
            each += [box] * max(score.measures[len(each)].rests, 1)
    return each


def pdf(score: Score, page: str = "a4", most_pages: int | None = None) -> bytes:
    width, height = PAGES[page][0] - 2 * (MARGIN - _SIDE), PAGES[page][1] - 2 * _TOP
    size, most_bars = (
        Layout(score).size_for_pages(width - 2 * _SIDE, height - _TITLE, height),
        layout.MOST_BARS,
    )
    footnote = 4.0 * len(textwrap.wrap(_unheard(score), 110))
    while True:
        pictures = _engraved(score, width / size, 1, most_bars)
        heights = [size * _height(picture) + _BETWEEN for picture in pictures]
        heights[-1] += footnote and footnote + 4
        firsts = layout.pages(heights, height - _TITLE, height)
        if not most_pages or len(firsts) <= most_pages or size <= _SMALLEST:
            break
        # A smaller staff makes each line lower, and puts more bars on it.
        excess = (sum(heights) + _TITLE) / (most_pages * height)
        size, most_bars = max(size * min(excess**-0.4, 0.96), _SMALLEST), 2 * layout.MOST_BARS
    if most_pages and len(firsts) > most_pages:
        report.warn(f"the sheet needs {counted(len(firsts), 'page')}, even with the smallest staff")
    systems = [picture.replace("Times, serif", "Libertinus Serif") for picture in pictures]
    pages = [systems[first:last] for first, last in pairwise([*firsts, len(systems)])]
    head = typesetting.Head(
        score.title, score.composer, score.remark, page, MARGIN - _SIDE, _TOP, _TITLE
    )
    symbols = (symbol for measure in score.measures for symbol in measure.symbols)
    shown = [lyric.text for symbol in symbols for lyric in symbol.lyrics]
    shown += [_unheard(score), *(m.section.name for m in score.measures if m.section)]
    body = {"pages": pages, "between": _BETWEEN, "unheard": _unheard(score)}
    return typesetting.compiled(_DOCUMENT, head, body, "".join(shown))


def _engraved(
    score: Score, width: float, systems: int, most_bars: int = layout.MOST_BARS
) -> list[str]:
    """Return SVG pictures, each of so many systems; with 0, of as many as fit."""
    if len(score.measures) > _MOST_BARS:
        raise MeltkError(
            f"the score has more than {_MOST_BARS:,} bars, the most that meltk engraves; "
            "write MusicXML"
        )
    paper = {"pageWidth": round(10 * width), "systemMaxPerPage": systems}
    lines = {*Layout(score).lines(width - 2 * _SIDE, most_bars)}
    xml = musicxml.encode(replace(score, title="", composer=""), lines=lines).decode()
    with _LOCK:
        toolkit = _toolkit()
        toolkit.setOptions(_OPTIONS | paper)
        toolkit.loadData(xml)
        pictures = [toolkit.renderToSVG(n + 1) for n in range(toolkit.getPageCount())]
    return [_MUSIC_TEXT.sub(_as_text, _PLACEHOLDER.sub("", picture)) for picture in pictures]


def _as_text(found: re.Match[str]) -> str:
    return f'font-size="{round(0.6 * int(found[1]))}px">{found[2].translate(_SIGNS)}'


@functools.cache
def _toolkit() -> Any:
    import verovio

    verovio.enableLog(verovio.LOG_OFF)
    toolkit = verovio.toolkit(False)  # the default path of its fonts holds only in one thread
    toolkit.setResourcePath(str(Path(verovio.__file__).with_name("data")))
    return toolkit
