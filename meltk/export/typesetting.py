"""Pages of a PDF, through Typst. Users' text reaches a document only as values, never as markup."""

import functools
import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from meltk.notation.settings import PAGES
from meltk.runtime import fonts
from meltk.runtime.spelling import printable

# A long title is set smaller, and may break anywhere, until it fits its room.
HEAD = """
#let sheet = json(bytes(sys.inputs.sheet))
#set document(
  title: sheet.title, author: if sheet.composer == "" { () } else { sheet.composer }, date: none,
)
#set page(
  width: sheet.width * 1mm, height: sheet.height * 1mm,
  margin: (x: sheet.side * 1mm, y: sheet.top * 1mm),
  footer: context if counter(page).get().first() > 1 { align(center, counter(page).display()) },
)
#let fitted(words, points, height, ..style) = layout(room => {
  let breakable = words.split(" ").map(word => {
    if word.clusters().len() > 40 { word.clusters().join(sym.zws) } else { word }
  }).join(" ")
  let at(size) = block(width: room.width, text(size, ..style, breakable))
  let size = points
  while size > 3pt and measure(at(size)).height > height { size *= 0.9 }
  at(size)
})
#block(height: sheet.room * 1mm, below: 0mm, inset: (x: 3mm), {
  align(center, fitted(sheet.title, 20pt, sheet.room * 1mm - 8mm, weight: "bold"))
  place(bottom, dy: -1.5mm, grid(
    columns: (auto, 1fr), column-gutter: 5mm,
    text(12pt, sheet.remark), align(right, fitted(sheet.composer, 12pt, 5mm)),
  ))
})
"""


class Head(NamedTuple):
    title: str
    composer: str
    remark: str
    page: str
    side: float  # this margin and the rest are millimetres
    top: float
    room: float  # for the three texts


def compiled(document: str, head: Head, body: Mapping[str, Any], shown: str) -> bytes:
    """document: begins with HEAD. body: further values for it. shown: the users' text in those."""
    import typst

    width, height = PAGES[head.page]
    credits = {"title": printable(head.title), "composer": printable(head.composer)}
    sheet = head._asdict() | credits | {"width": width, "height": height, **body}
    unusual = _not_built_in("".join(credits.values()) + shown)
    if unusual:
        fonts.families_for(unusual)  # which warns if no font has them
    # Listing the system's fonts takes time, so it is done only when they are needed.
    inputs = {"sheet": json.dumps(sheet)}
    return bytes(
        typst.compile(document.encode(), sys_inputs=inputs, ignore_system_fonts=not unusual)
    )


def _not_built_in(text: str) -> str:
    """Return the characters that Typst's own fonts lack."""
    return "".join(
        sorted(c for c in {*text} if not (c < "\u0250" or c.isspace() or _is_built_in(c)))
    )


@functools.cache
def _is_built_in(character: str) -> bool:
    """Typst draws one and the same box for whatever it has no glyph for."""
    return "\u2010" <= character <= "\u2026" or _drawn(character) != _drawn("\U0010fffd")


@functools.cache
def _drawn(character: str) -> bytes:
    import typst

    document = b"#set page(width: 20pt, height: 20pt, margin: 4pt)\n#sys.inputs.text"
    return bytes(
        typst.compile(
            document, sys_inputs={"text": character}, format="png", ignore_system_fonts=True
        )
    )
