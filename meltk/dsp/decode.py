"""The Viterbi decoders that the methods share.

A path's score is the sum of its candidates' scores less the cost of its jumps. The forward pass
keeps only maxima, which vectorise; the way back is found again from them, one frame at a time.
"""

from collections.abc import Callable

import numpy as np

from meltk.runtime.kernel import kernel
from meltk.types import Matrix, Vector, semitones

Cost = Callable[[Vector], Vector]  # of a jump in semitones; it never falls as the jump grows

SILENT = -1  # the path's index in the state with no melody
_IMPOSSIBLE = np.float32(-1e30)


def cents_table(cost: Cost) -> Vector:
    """Return the cost of a jump of 0, 1, 2, ... cents; the last entry stands for all beyond."""
    return cost(np.arange(9601) / 100).astype(np.float32)


def in_cents(frequencies: Matrix) -> Matrix:
    """Return whole cents for per-frame candidates, and -1 where there is none."""
    cents = np.round(100 * semitones(np.maximum(frequencies, 10))).astype(np.int32)
    return np.where(frequencies > 0, cents, np.int32(-1))


def best_path(
    scores: Matrix,
    frequencies: Matrix,
    cost: Cost,
    silence: Vector | None = None,
    switch_cost: float = 0.0,
) -> Vector:
    """Return each frame's candidate on the best path, or SILENT.

    silence: the scores of a state with no melody, entered and left at `switch_cost`. A frame with
    no candidate is silent in any case, and the path goes on after it.
    """
    frames, count = scores.shape
    totals = np.empty((frames, count + 1), np.float32)  # the last column is silence
    totals[:, :count], totals[:, count] = scores, _IMPOSSIBLE if silence is None else silence
    if frequencies.ndim == 1:
        notes = semitones(frequencies.astype(float))
        table = cost(np.round(notes - notes[0], 4)).astype(np.float32)
        places = np.arange(count, dtype=np.int32)[None]
        arriving = np.zeros((2, count + -count % 32), np.float32)  # vectors cover a row exactly
        padded = np.full(2 * count + arriving.shape[1], _IMPOSSIBLE)
        _forward_on_grid(totals, table, np.float32(switch_cost), arriving, padded)
    else:
        table, places = cents_table(cost), in_cents(frequencies)
        totals[:, :count][places < 0] = _IMPOSSIBLE
        totals[(places < 0).all(axis=1), count] = 0
        _forward(totals, places, table, np.float32(switch_cost))
    path = np.empty(frames, np.int64)
    _backward(totals, places, table, np.float32(switch_cost), path)
    return np.where(path == count, SILENT, path)


def decisions(odds: Vector, switch_cost: float) -> Vector:
    """Return the yes or no of each frame that best fits the log-odds, when each change costs."""
    path = np.empty(len(odds), np.bool_)
    _two_states(odds.astype(np.float32), switch_cost, path)
    return path


def steady_path(scores: Matrix, switch_cost: Vector | float) -> Vector:
    """Return each row's column on the best path, when every change of column costs the same.

    switch_cost: of a change into each row, or one for all.
    """
    totals, path = np.array(scores, np.float32, order="C"), np.empty(len(scores), np.int64)
    if len(path):
        _many_states(totals, np.full(len(path), switch_cost, np.float32), path)
    return path


@kernel
def _rebase(totals: Vector) -> np.float32:
    """Shift a frame's totals to a maximum of 0, for float32's sake. Return the best pitch's."""
    best = _IMPOSSIBLE
    for j in range(len(totals) - 1):
        best = max(best, totals[j])
    top = max(best, totals[-1])
    for j in range(len(totals)):
        totals[j] = max(totals[j] - top, _IMPOSSIBLE)
    return best - top


@kernel
def _forward_on_grid(
    totals: Matrix, cost: Vector, switch_cost: np.float32, rows: Matrix, padded: Vector
) -> None:
    count, arriving, spare = len(cost), rows[0], rows[1]
    for t in range(1, len(totals)):
        before, now = totals[t - 1], totals[t]
        best = _rebase(before)
        floor = max(best - cost[-1], before[count] - switch_cost)
        for j in range(count):
            padded[count + j] = before[j]
            arriving[j] = max(before[j] - cost[0], floor)
        # The band ends where even the best state, jumping so far, would improve no arrival.
        for jump in range(1, count):
            if jump % 8 == 0:
                floor = -_IMPOSSIBLE
                for j in range(count):
                    floor = min(floor, arriving[j])
            if best - cost[jump] <= floor:
                break
            below, above, price = padded[count - jump :], padded[count + jump :], cost[jump]
            for j in range(len(arriving)):  # In place, this would be masked stores, which are slow.
                spare[j] = max(arriving[j], max(below[j], above[j]) - price)
            arriving, spare = spare, arriving
        for j in range(count):
            now[j] += arriving[j]
        now[count] += max(before[count], best - switch_cost)


@kernel
def _forward(totals: Matrix, cents: Matrix, cost: Vector, switch_cost: np.float32) -> None:
    count = cents.shape[1]
    for t in range(1, len(totals)):
        before, now = totals[t - 1], totals[t]
        best = _rebase(before)
        for j in range(count):
            arriving = before[count] - switch_cost
            for i in range(count):
                jump = min(abs(cents[t, j] - cents[t - 1, i]), len(cost) - 1)
                arriving = max(arriving, before[i] - cost[jump])
            now[j] += arriving
        now[count] += max(before[count], best - switch_cost)


@kernel
def _backward(
    totals: Matrix, places: Matrix, cost: Vector, switch_cost: np.float32, path: Vector
) -> None:
    count, last = places.shape[1], len(totals) - 1
    state = count
    for t in range(last, -1, -1):
        here, after = places[min(t, len(places) - 1)], places[min(t + 1, len(places) - 1)]
        best, chosen = np.float32(-3e38), 0
        for i in range(count + 1):
            if t == last or i == state == count:
                price = np.float32(0)
            elif i == count or state == count:
                price = switch_cost
            else:
                price = cost[min(abs(here[i] - after[state]), len(cost) - 1)]
            if totals[t, i] - price > best:
                best, chosen = totals[t, i] - price, i
        state = path[t] = chosen


@kernel
def _two_states(odds: Vector, switch_cost: float, path: Vector) -> None:
    # Viterbi with two states needs only their difference, which is clipped to the cost of a switch.
    for t in range(1, len(odds)):
        odds[t] += min(max(odds[t - 1], -switch_cost), switch_cost)
    state = odds[-1] > 0
    for t in range(len(odds) - 1, -1, -1):
        if abs(odds[t]) > switch_cost:
            state = odds[t] > 0
        path[t] = state


@kernel
def _many_states(totals: Matrix, switch_cost: Vector, path: Vector) -> None:
    # Going forwards, `path` holds each row's best column, from which any change is made.
    for t in range(len(totals)):
        path[t] = 0
        for j in range(totals.shape[1]):
            if t:
                totals[t, j] += max(totals[t - 1, j] - totals[t - 1, path[t - 1]], -switch_cost[t])
            if totals[t, j] > totals[t, path[t]]:
                path[t] = j
    for t in range(len(totals) - 1, 0, -1):
        if totals[t - 1, path[t]] - totals[t - 1, path[t - 1]] >= -switch_cost[t]:
            path[t - 1] = path[t]
