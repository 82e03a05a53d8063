"""The layer of chords. A correction replaces those of one stretch."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from meltk.bundle.layers.layer import Entry, Layer, Stored, seconds
from meltk.theory import chord
from meltk.types import Chords, Move

if TYPE_CHECKING:
    from meltk.bundle import Bundle


def _read(bundle: "Bundle", data: Mapping[str, Any]) -> Chords:
    starts, ends = (seconds(bundle.arrays[name]) for name in ("chord_starts", "chord_ends"))
    return Chords(starts, ends, tuple(data.get("labels", [])))


def _store(chords: Chords) -> Stored:
    return {"chord_starts": chords.starts, "chord_ends": chords.ends}, {"labels": [*chords.labels]}


def _fault(chords: Chords, _: "Bundle") -> str:
    for label in chords.labels:
        chord.parse(label)
    edges = np.column_stack([chords.starts, chords.ends]).ravel()
    in_order = (np.diff(edges, prepend=0, append=1e7) >= 0).all()
    whole = in_order and len(chords) == len(chords.starts)
    return "" if whole else "its chords do not follow each other"


def _describe(chords: Chords) -> str:
    found = Counter(named.symbol for named in map(chord.parse, chords.labels) if named)
    commonest = " ".join(symbol for symbol, _ in found.most_common(8))
    return str(found.total()) + (f", most often {commonest}" if found else "")


def _overlay(bundle: "Bundle", rows: list[list[Any]]) -> tuple["Bundle", list[list[Any]]]:
    new = [(max(float(a), 0), min(float(b), 1e6), chord.label_of(text)) for a, b, text in rows]
    start, end = min(row[0] for row in new), max(row[1] for row in new)
    old = bundle.chords.rows() if bundle.chords is not None else []
    before = [(a, min(b, start), label) for a, b, label in old]
    after = [(max(a, end), b, label) for a, b, label in old]
    inside: list[list[Any]] = [
        [max(a, start), min(b, end), label] for a, b, label in old if b > start and a < end
    ]
    # Where there was no label at all, there was no chord.
    starts, ends = [*(row[0] for row in inside), end], [start, *(row[1] for row in inside)]
    gaps = [[a, b, chord.NO_CHORD] for a, b in zip(ends, starts, strict=True) if b > a]
    return bundle.with_layer("chords", Chords.of([*before, *new, *after])), inside + gaps


def _moved_rows(rows: Iterable[Sequence[Any]], move: Move) -> list[Any]:
    return [[*move.times([a, b]), chord.shifted(label, move.fifths)] for a, b, label in rows]


LAYER = Layer(
    {"chord_starts": Entry("n"), "chord_ends": Entry("n")},
    _read,
    _store,
    stage="chords",
    made_from=("beats",),
    fault=_fault,
    describe=_describe,
    corrected_as="chords",
    overlay=_overlay,
    moved=lambda chords, move: Chords.of(_moved_rows(chords.rows(), move)),
    moved_field=_moved_rows,
)
