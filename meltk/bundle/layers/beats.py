"""The layer of beats and bars. A correction replaces all of it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from meltk.bundle.layers.layer import Entry, Layer, Stored, seconds
from meltk.theory.metre import METRE
from meltk.types import Beats, Vector

if TYPE_CHECKING:
    from meltk.bundle import Bundle


def as_json(beats: Beats) -> dict[str, Any]:
    """Return the beats as a correction's result has them."""
    times = seconds(beats.times.astype(np.float32))  # as a bundle keeps them
    columns = {"times": times.tolist(), "numbers": beats.numbers.tolist()}
    return columns | {"changes": []} | _store(beats)[1]


def of_json(described: Mapping[str, Any]) -> Beats:
    times, numbers = np.array([described["times"], described["numbers"]], float)
    return _beats(times, numbers, described)


def _beats(times: Vector, numbers: Vector, data: Mapping[str, Any]) -> Beats:
    metre, steady, heard = data["metre"], data["steady"], data.get("heard", True)
    changes = tuple((index, name) for index, name in data.get("changes", []))
    valid = METRE.fullmatch(metre) and isinstance(steady, bool) and isinstance(heard, bool)
    if not valid or not all(
        isinstance(i, int) and i >= 0 and METRE.fullmatch(m) for i, m in changes
    ):
        raise ValueError("no such metre")
    return Beats(times, numbers.astype(int), metre, steady, changes, heard)


def _read(bundle: "Bundle", data: Mapping[str, Any]) -> Beats:
    return _beats(seconds(bundle.arrays["beat_times"]), bundle.arrays["beat_numbers"], data)


def _store(beats: Beats) -> Stored:
    data: dict[str, Any] = {"metre": beats.metre, "steady": bool(beats.steady)}
    data |= {"changes": [[int(i), metre] for i, metre in beats.changes]} if beats.changes else {}
    data |= {} if beats.heard else {"heard": False}
    return {"beat_times": beats.times, "beat_numbers": beats.numbers}, data


def _fault(beats: Beats, _: "Bundle") -> str:
    rising = len(beats.times) >= 2 and (np.diff(beats.times, prepend=-1e-9, append=1e7) > 0).all()
    return "" if rising else "its beats do not follow each other"


def _describe(beats: Beats) -> str:
    doubt = ", not steady" if beats.heard else ", a grid where none was heard"
    return f"{beats.metre} at {beats.tempo:.0f} bpm{'' if beats.steady else doubt}"


def _overlay(bundle: "Bundle", described: Mapping[str, Any]) -> tuple["Bundle", Any]:
    if fault := _fault(new := of_json(described), bundle):
        raise ValueError(fault)
    return bundle.with_layer("beats", new), as_json(bundle.beats or new)


LAYER = Layer(
    {"beat_times": Entry("n"), "beat_numbers": Entry("n")},
    _read,
    _store,
    stage="beats",
    fault=_fault,
    describe=_describe,
    corrected_as="beats",
    overlay=_overlay,
    moved=lambda beats, move: replace(beats, times=beats.times / move.speed),
    moved_field=lambda described, move: {**described, "times": move.times(described["times"])},
)
