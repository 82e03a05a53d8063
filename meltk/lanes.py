"""The rows of text at the foot of a plot: chords, words and sections."""

from collections.abc import Iterator
from typing import Any

from meltk.form import Sections
from meltk.runtime import fonts
from meltk.runtime.spelling import printable
from meltk.theory import chord
from meltk.types import Chords
from meltk.words import Words, text_of

Label = tuple[float, float, str]  # where it starts, where its room ends, and its text

_CHARACTERS = 130  # that fit across the picture
_FIRST, _HEIGHT = 6, 17  # points up to the lowest row, and from one to the next


def draw(
    axes: Any,
    chords: Chords | None,
    words: Words | None,
    sections: Sections | None,
    start: float,
    end: float,
) -> None:
    """Write each label that has room."""
    per_character = (end - start) / _CHARACTERS
    named = ((a, b, chord.parse(label)) for a, b, label in (chords.rows() if chords else ()))
    rows = {
        "white": [(a, b, found.symbol) for a, b, found in named if found],
        "#fff6e0": [*_words(words.sung(), per_character)] if words else [],
        "#e0eeff": [(section.start, section.end, section.label) for section in sections or ()],
    }
    for row, (colour, labels) in enumerate(item for item in rows.items() if item[1]):
        style = {
            "xycoords": axes.get_xaxis_transform(),
            "xytext": (2, _FIRST + row * _HEIGHT),
            "textcoords": "offset points",
            "fontsize": 9,
            "fontfamily": fonts.families_for(printable(" ".join(label[2] for label in labels))),
            "parse_math": False,
            "bbox": {"facecolor": colour, "edgecolor": "0.7", "boxstyle": "round,pad=0.2"},
        }
        for first, last, text in labels:
            if min(last, end) - max(first, start) > per_character * (len(text) + 1):
                axes.annotate(printable(text), (max(first, start), 0), **style)


def _words(words: Words, per_character: float) -> Iterator[Label]:
    """Yield each word; or where they are too close, each line, cut to the room that it has."""
    lines = words.lines()
    for line, end in zip(lines, [*(own[0].start for own in lines[1:]), 1e7], strict=False):
        starts = [word.start for word in line]
        apart = [*zip(starts, [*starts[1:], end], (word.text for word in line), strict=True)]
        if all(b - a > per_character * (len(text) + 1) for a, b, text in apart):
            yield from apart
        elif (room := int((end - starts[0]) / per_character) - 2) > 3:
            text = text_of(line)
            yield starts[0], end, text if len(text) <= room else text[: room - 1] + "…"
