"""The layer of words. Nothing drops it, since the text is a person's.

A song's first correction of words holds them all. A later one replaces the rows from `first` up to
`last`, and so it means the same wherever the first has been made.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from meltk.bundle.layers.layer import Layer
from meltk.types import Move
from meltk.words import DOUBTFUL, LINE, STANZA, UNHEARD, Syllable, Word, Words

if TYPE_CHECKING:
    from meltk.bundle import Bundle


def as_json(words: Words | None) -> dict[str, Any]:
    return {"language": words.language if words else "", "rows": rows_as_json(words or ())}


def rows_as_json(words: Iterable[Word]) -> list[list[Any]]:
    return [[[[*syllable] for syllable in word.syllables], *word[1:]] for word in words]


def _of_json(data: Mapping[str, Any]) -> Words:
    rows = (
        Word(tuple(Syllable(float(a), float(b), str(text)) for a, b, text in own), *map(str, rest))
        for own, *rest in data["rows"]
    )
    return Words(tuple(rows), str(data.get("language", "")))


def _fault(words: Words, _: "Bundle") -> str:
    if not all(w.is_timed and w.text and w.opens in ("", LINE, STANZA) for w in words):
        return "its layer of words is malformed"
    edges = [time for syllable in words.syllables() for time in syllable[:2]]
    in_order = (np.diff(edges, prepend=0, append=1e7) >= 0).all()
    return "" if in_order else "its words do not follow each other"


def _describe(words: Words) -> str:
    lines = Counter(line[0].timing for line in words.lines())
    unsure = [f", {lines[timing]} {timing}" for timing in (DOUBTFUL, UNHEARD) if lines[timing]]
    language = f" ({words.language})" if words.language else ""
    return f"{len(words)}{language} in {lines.total()} lines{''.join(unsure)}"


def _overlay(bundle: "Bundle", field: Mapping[str, Any]) -> tuple["Bundle", Any]:
    old, new, replaced = bundle.words or Words(()), _of_json(field), as_json(bundle.words)
    if "first" in field:
        first, last = int(field["first"]), int(field["last"])
        replaced = {"first": first, "last": first + len(new), "rows": replaced["rows"][first:last]}
        new = old.with_rows([*old.rows[:first], *new, *old.rows[last:]])
    if fault := _fault(new, bundle):
        raise ValueError(fault)
    return bundle.with_layer("words", new or None), replaced


def _moved_field(field: Mapping[str, Any], move: Move) -> dict[str, Any]:
    rows = [[[[*move.times(s[:2]), s[2]] for s in own], *rest] for own, *rest in field["rows"]]
    return {**field, "rows": rows}


LAYER = Layer(
    entries={},
    read=lambda _, data: _of_json(data),
    store=lambda words: ({}, as_json(words)),
    stage="lyrics",
    fault=_fault,
    describe=_describe,
    corrected_as="words",
    overlay=_overlay,
    moved=lambda words, move: _of_json(_moved_field(as_json(words), move)),
    moved_field=_moved_field,
)
