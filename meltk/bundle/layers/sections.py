"""The layer of sections. A correction holds them all."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from meltk.bundle.layers.layer import Layer
from meltk.form import Section, Sections
from meltk.types import Move

if TYPE_CHECKING:
    from meltk.bundle import Bundle


def as_json(sections: Iterable[Section] | None) -> list[list[Any]]:
    return [[*section] for section in sections or ()]


def _of_json(rows: list[list[Any]]) -> Sections:
    return Sections(tuple(Section(float(a), float(b), str(c), str(name)) for a, b, c, name in rows))


def _fault(sections: Sections, _: "Bundle") -> str:
    in_order = (np.diff(sections.to_arrays()[0].ravel(), prepend=0, append=1e7) >= 0).all()
    return "" if in_order else "its sections do not follow each other"


def _overlay(bundle: "Bundle", rows: list[list[Any]]) -> tuple["Bundle", Any]:
    if fault := _fault(new := _of_json(rows), bundle):
        raise ValueError(fault)
    return bundle.with_layer("sections", new or None), as_json(bundle.sections)


def _moved_rows(rows: list[list[Any]], move: Move) -> list[list[Any]]:
    return [[*move.times(row[:2]), *row[2:]] for row in rows]


LAYER = Layer(
    entries={},
    read=lambda _, rows: _of_json(rows),
    store=lambda sections: ({}, as_json(sections)),
    stage="sections",
    made_from=("beats", "chords", "words", "notes"),
    fault=_fault,
    describe=lambda sections: ", ".join(section.label for section in sections),
    corrected_as="sections",
    overlay=_overlay,
    moved=lambda sections, move: _of_json(_moved_rows(as_json(sections), move)),
    moved_field=_moved_rows,
)
