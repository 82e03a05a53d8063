"""A score as a picture. Verovio engraves the staves, and Typst sets them on the pages of a PDF."""

import functools
import html
import re
import textwrap
import threading
from dataclasses import replace
from pathlib import Path
from typing import Any

from meltk.errors import MeltkError
from meltk.export import musicxml
from meltk.notation.score import Score
from meltk.notation.settings import MARGIN, PAGES
from meltk.runtime import fonts
from meltk.runtime.spelling import printable

Box = tuple[float, float, float, float]  # left, top, width and height, as shares of the sheet's

_OPTIONS: dict[str, Any] = {  # Verovio's lengths are tenths of a millimetre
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
_SIGNS = str.maketrans({0xECA5: "♩", 0xECB7: ".", 0xEA64: "♭", 0xEA65: "♮", 0xEA66: "♯"})
_MUSIC_TEXT = re.compile(r'font-family="Leipzig" font-size="(\d+)px">([^<]*)')
_PLACEHOLDER = re.compile(r"<ellipse cx=\"0\"[^>]*/>")
_FIRST_STAFF_LINE = re.compile(r'class="staff">\s*<path d="M(\d+) (\d+) L(\d+)')
_STAFF = 72.0  # tenths of a millimetre from its top line to its bottom one
_MOST_BARS = 5000
_LOCK = threading.Lock()

# Users' text reaches this document only as values, never as markup.
_DOCUMENT = """
#let (title, composer, systems, width, height, margin) = json(bytes(sys.inputs.sheet))
#set document(title: title, author: if composer == "" { () } else { composer }, date: none)
#set page(
  width: width * 1mm, height: height * 1mm, margin: (x: margin * 1mm, y: 16mm),
  footer: context if counter(page).get().first() > 1 { align(center, counter(page).display()) },
)
#align(center, text(20pt, weight: "bold", title))
#v(-4mm)
#pad(right: 3mm, align(right, text(12pt, composer)))
#for system in systems { block(spacing: 2mm, image(bytes(system), format: "svg", width: 100%)) }
"""


def svg(score: Score, page: str = "a4") -> bytes:
    return scroll(score, PAGES[page][0], MARGIN - _SIDE)[0].encode()


def scroll(score: Score, width: float, margin: float = 2) -> tuple[str, list[Box]]:
    """Return the whole score on one sheet, `width` millimetres wide; and where its bars are."""
    parts, y, staves = [], 10 * margin, list[Box]()
    for text, size, x, style in (
        (score.title, 70, 5 * width, 'text-anchor="middle" font-weight="bold"'),
        (score.composer, 42, 10 * (width - margin - _SIDE), 'text-anchor="end"'),
    ):
        for line in textwrap.wrap(printable(text), round(15 * width / size)):
            y += 1.25 * size
            parts.append(
                f'<text x="{x:g}" y="{y:g}" font-size="{size}" {style}>{html.escape(line)}</text>'
            )
    for picture in _engraved(score, width - 2 * margin, systems=0):
        parts.append(f'<g transform="translate({10 * margin:g} {y:g})">{picture}</g>')
        staves += _staves(picture, 10 * margin, y)
        y += float(re.findall(r'height="(\d+)', picture[:200])[0])
    height = y / 10 + margin
    sheet = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}mm" height="{height:g}mm" '
        f'viewBox="0 0 {10 * width:g} {10 * height:g}" font-family="Times, serif">\n'
        '<rect width="100%" height="100%" fill="white"/>\n' + "\n".join(parts) + "</svg>\n"
    )
    across, down = 10 * width, 10 * height
    boxes = [(x / across, y / down, w / across, h / down) for x, y, w, h in staves]
    return sheet, _for_each_measure(boxes, score)


def _staves(picture: str, left: float, top: float) -> list[Box]:
    """Return each printed bar's staff, in tenths of a millimetre from the sheet's corner."""
    left, top = left + _OPTIONS["pageMarginLeft"], top + _OPTIONS["pageMarginTop"]
    found = [[int(value) / 10 for value in line] for line in _FIRST_STAFF_LINE.findall(picture)]
    return [(left + start, top + y, end - start, _STAFF) for start, y, end in found]


def _for_each_measure(boxes: list[Box], score: Score) -> list[Box]:
    """The measures of a multi-bar rest are printed as one."""
    each: list[Box] = []
    for box in boxes:
        if len(each) < len(score.measures):
            each += [box] * max(score.measures[len(each)].rests, 1)
    return each


def pdf(score: Score, page: str = "a4") -> bytes:
    import json

    import typst

    (width, height), margin = PAGES[page], MARGIN - _SIDE
    words = {"title": printable(score.title), "composer": printable(score.composer)}
    pictures = _engraved(score, width - 2 * margin, systems=1)
    systems = [picture.replace("Times, serif", "Libertinus Serif") for picture in pictures]
    sheet = words | {"systems": systems, "width": width, "height": height, "margin": margin}
    unusual = "".join(filter(_needs_system_font, set("".join(words.values()))))
    if unusual:
        fonts.families_for(unusual)  # which warns if no font has them
    inputs = {"sheet": json.dumps(sheet)}
    # Listing the system's fonts takes time, so it is done only when they are needed.
    made = typst.compile(_DOCUMENT.encode(), sys_inputs=inputs, ignore_system_fonts=not unusual)
    return bytes(made)


def _needs_system_font(character: str) -> bool:
    """Typst's own fonts have the Latin, Greek and Cyrillic letters, and punctuation."""
    covered = character <= "\u052f" or "\u1e00" <= character <= "\u206f"
    return not covered and not character.isspace()


def _engraved(score: Score, width: float, systems: int) -> list[str]:
    """Return SVG pictures, each of so many systems; with 0, of as many as fit."""
    if len(score.measures) > _MOST_BARS:
        raise MeltkError(
            f"the score has more than {_MOST_BARS:,} bars, the most that meltk engraves; "
            "write MusicXML"
        )
    layout = {"pageWidth": round(10 * width), "systemMaxPerPage": systems}
    xml = musicxml.encode(replace(score, title="", composer="")).decode()
    xml = re.sub(r"(?s)<degree .*?</degree>", "", xml)  # Verovio would print them twice
    with _LOCK:
        toolkit = _toolkit()
        toolkit.setOptions(_OPTIONS | layout)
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
