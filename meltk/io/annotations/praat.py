"""Praat's PitchTier and TextGrid, in all their layouts, as tables."""

import re
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from meltk.errors import MeltkError
from meltk.io import limits
from meltk.io.annotations.table import Table
from meltk.io.layout import Layout

BINARY = b"ooBinaryFile"
# In every text layout, only quoted texts and numbers that stand alone carry information.
_TOKEN = re.compile(r'"((?:[^"]|"")*)"|![^\n]*|(?<![^\s=])([-+]?[\d.]+(?:[eE][-+]?\d+)?)(?!\S)')
_STEP = 0.01  # seconds


def is_text(text: str) -> bool:
    return '"ooTextFile' in text[:40]


def as_table(text: str, name: str, layout: Layout) -> Table:
    try:
        tokens: Iterator[Any] = (
            float(found[2]) if found[2] else found[1].replace('""', '"')
            for found in _TOKEN.finditer(text)
            if not found[0].startswith("!")
        )
        _, kind, _, _, count = (next(tokens) for _ in range(5))
        if kind == "PitchTier":
            return _pitch_tier([(next(tokens), next(tokens)) for _ in range(int(count))], name)
        if kind == "TextGrid":
            return _text_grid(tokens, int(count), name, layout)
    except (RuntimeError, StopIteration, ValueError, TypeError, OverflowError):
        raise MeltkError(f"{name} is a Praat file that is cut short or damaged") from None
    raise MeltkError(f"{name} is a Praat {kind}; save it as a PitchTier or a TextGrid")


def binary_as_table(data: bytes, name: str) -> Table:
    start = BINARY + b"\x09PitchTier"
    if not data.startswith(start):
        raise MeltkError(f"{name} is a binary Praat file; save it as a text file")
    try:
        _, _, count = struct.unpack_from(">ddi", data, len(start))
        return _pitch_tier(np.frombuffer(data, ">f8", 2 * count, len(start) + 20), name)
    except (struct.error, ValueError):
        raise MeltkError(f"{name} is a Praat file that is cut short or damaged") from None


def _pitch_tier(points: Any, name: str) -> Table:
    times, hz = np.array(points, float).reshape(-1, 2).T
    stylised = len(times) > 1 and np.median(np.diff(times)) > 0.101  # Praat joins such points
    if stylised and 0 <= times[0] < times[-1] < limits.SECONDS:
        frames = np.arange(times[0], times[-1] + _STEP / 2, _STEP)
        times, hz = frames, np.interp(frames, times, hz)
    rows = zip(times.tolist(), hz.tolist(), strict=True)
    return Table.of(name, "time(s),hz", rows if len(times) else [(0, 0)])


def _text_grid(tokens: Iterator[Any], count: int, name: str, layout: Layout) -> Table:
    tiers = []
    for _ in range(count):
        kind, title, _, _, size = (next(tokens) for _ in range(5))
        width = 3 if kind == "IntervalTier" else 2
        rows = [[next(tokens) for _ in range(width)] for _ in range(int(size))]
        if labelled := [row for row in rows if width == 3 and str(row[2]).strip()]:
            tiers.append((str(title), labelled))
    rows = tiers[layout.choose(name, [title for title, _ in tiers])][1] if tiers else []
    return Table.of(name, "start(s),end,label", rows)
