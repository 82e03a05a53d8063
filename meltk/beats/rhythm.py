"""Performed times as written ones: each beat is cut in the simplest way that fits its notes."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from meltk.beats.grid import Grid
from meltk.types import Notes, Vector

# parts in a beat: the cost of cutting it so, in log-likelihood
_SIMPLE = {1: 0.0, 2: 0.7, 4: 2.4, 3: 2.9, 6: 7.0, 8: 8.0}
_COMPOUND = {1: 0.0, 3: 0.7, 6: 2.5, 2: 4.0, 12: 8.0}
_JITTER = 0.03  # seconds by which a performer's onsets scatter
_LOST = 9.0  # the cost of a note that shares its place with the next, and so is left out
_SHORTEST_REST = Fraction(1, 2)  # beats


class Written(NamedTuple):
    start: Fraction  # beats
    end: Fraction
    note: int  # its index among the notes


def quantize(notes: Notes, grid: Grid) -> list[Written]:
    """Return the notes on the grid, without the tiny rests that a performer leaves between them."""
    onsets, offsets = grid.place(notes.onsets), grid.place(notes.offsets)
    lag = _lag(onsets)
    onsets, offsets = (onsets - lag).clip(0), offsets - lag
    costs = _COMPOUND if grid.metre.compound else _SIMPLE
    starts, parts = _starts(onsets, np.diff(grid.times), costs)
    kept = [i for i in range(len(starts)) if starts[i + 1 : i + 2] != starts[i : i + 1]]
    written, half = [], 3 if grid.metre.compound else 2
    for i, following in zip(kept, [*(starts[i] for i in kept[1:]), None], strict=False):
        # Players let go early, so an end is rounded up: to half a beat, or a long note's to a beat.
        beat, length = int(offsets[i]), offsets[i] - starts[i]
        steps = parts.get(beat, 1) if length < 1.6 else 1
        steps = half if length < 1.6 and steps in (1, 4, 8) else 3 if steps > half else steps
        end = Fraction(int(np.ceil(offsets[i] * steps - 0.3)), steps)
        end = max(end, Fraction(int(starts[i] * steps) + 1, steps))
        if following is not None and following - end < min(_SHORTEST_REST, Fraction(1, half)):
            end = following
        written.append(Written(starts[i], end, i))
    return written


def _lag(onsets: Vector) -> float:
    """Return the part of a beat by which the whole performance is late, if it is evidently so."""
    turn = np.exp(4j * np.pi * onsets).sum() / (len(onsets) + 4)
    return float(np.clip(np.angle(turn) / (4 * np.pi), -0.12, 0.12)) * (abs(turn) > 0.2)


def _starts(
    onsets: Vector, periods: Vector, costs: dict[int, float]
) -> tuple[list[Fraction], dict[int, int]]:
    """Return each onset's place, and the parts that each beat with notes is cut into."""
    starts: list[Fraction] = []
    parts: dict[int, int] = {}
    beats = np.minimum(onsets.astype(int), len(periods) - 1)
    for beat in sorted(set(beats.tolist())):
        inside = onsets[beats == beat] - beat
        taken = bool(starts) and starts[-1] == beat  # an early note of the last beat
        next_one = np.r_[onsets[beats > beat], np.inf][0] - beat
        scatter = np.hypot(_JITTER / periods[beat], 0.025)
        options = []
        for count, cost in costs.items():
            slots, misfit = _assign(inside * count, count, scatter * count, taken, next_one < 1.1)
            inner = len({*slots} - {0, count})
            if count in (3, 6) and costs is _SIMPLE and inner < 2:
                cost += 2.5  # one late note is swing or carelessness more often than a triplet
            options.append((cost + misfit, count, slots))
        _, parts[beat], slots = min(options)
        starts += [beat + Fraction(slot, parts[beat]) for slot in slots]
    return starts, parts


def _assign(
    places: Vector, count: int, scatter: float, first_taken: bool, last_taken: bool
) -> tuple[list[int], float]:
    """Return the slots from 0 to `count`, in order, that fit these places best, and their cost."""
    paths: dict[int, tuple[float, list[int]]] = {0 if first_taken else -1: (0.0, [])}
    for place in places:
        paths = {
            slot: min(
                (
                    cost + 0.5 * ((place - slot) / scatter) ** 2 + _LOST * (slot == last),
                    [*path, slot],
                )
                for last, (cost, path) in paths.items()
                if last <= slot
            )
            for slot in range(count + 1)
        }
    cost, slots = min((c + _LOST * (last_taken and s == count), p) for s, (c, p) in paths.items())
    return slots, cost
