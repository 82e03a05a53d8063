"""The bar-position model: the likeliest beats, tempo and places in the bar, all at once.

After Krebs, Böck and Widmer, "An efficient state-space model for joint tempo and meter tracking".
Their tempo changes only on beats, so here a path steps from one beat straight to the next. A
beat's state is its position (the length of its bar, and its place in it) and the period up to the
next beat. One more state, the pause, has no beats. Scores and costs are log-likelihoods.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from meltk.runtime.kernel import kernel
from meltk.types import Matrix, Vector

_IMPOSSIBLE = 1e9
_REACH = 7  # steps of the period grid by which the tempo may drift from beat to beat
_FROM_PAUSE = -1


class Costs(NamedTuple):
    drift: float = 45.0  # per unit of change in log tempo, from one beat to the next
    rounding: float = 0.3  # of a one-frame change in period, as rounding to frames causes
    jump: float = 14.0  # of any sudden change of tempo
    metre: float = 9.0  # of a change of metre
    short_bar: float = 10.0  # of one bar that ends early
    pause: float = 14.0  # of starting the beat after a pause


class Path(NamedTuple):
    """The beats, in order."""

    frames: Vector
    lengths: Vector  # the beats in a full bar of the metre there
    numbers: Vector  # the place in the bar, from 1


def positions(lengths: Sequence[int]) -> tuple[Vector, Vector]:
    """Return each position's bar length and place from 1: the columns of `best_path`'s scores."""
    numbers = np.concatenate([np.arange(1, length + 1) for length in lengths])
    return np.repeat(lengths, lengths), numbers


def best_path(
    scores: Matrix, pause: Vector, periods: Vector, lengths: Sequence[int], costs: Costs
) -> Path:
    """Return the path with the highest score.

    scores: frames x positions, for a beat there. pause: for each frame that is spent in a pause.
    periods: the possible frames between beats, rising. lengths: the possible beats in a bar.
    """
    # Beats may run on beyond both ends, where they neither gain nor lose.
    margin = int(periods[-1])
    scores = np.pad(scores.astype(np.float32), ((margin, margin), (0, 0)))
    pause = np.pad(pause.astype(np.float32), margin)
    shape = scores.shape[1], len(periods)
    origins, ends = np.empty((len(scores), *shape), np.int16), np.empty((len(scores), 2), np.int64)
    # The positions lie in one row, _REACH apart, because a long loop fills the vectors better.
    changes = np.tile(np.pad(_tempo_costs(periods, costs), ((0, 0), (0, _REACH))), shape[0])
    size = changes.shape[1]
    _forward(
        scores, pause, periods.astype(np.int64), _bar_costs(lengths, costs), changes,
        float(costs.jump), float(costs.pause),
        np.full((margin + 1, *shape), -_IMPOSSIBLE, np.float32), np.empty(shape, np.float32),
        np.full(size + 2 * _REACH, -_IMPOSSIBLE, np.float32), np.zeros(size + 2 * _REACH, np.int32),
        np.zeros(size, np.float32), np.zeros(size, np.int32), origins, ends,
    )  # fmt: skip

    beats, (frame, state) = [], ends[-1].tolist()
    while frame >= 0:
        origin = int(origins[frame].flat[state])
        if margin <= frame < len(scores) - margin:
            beats.append((frame - margin, state // len(periods)))
        if origin != _FROM_PAUSE:
            frame, state = frame - int(periods[origin % len(periods)]), origin
        else:
            frame, state = ends[frame - 1].tolist() if frame else (-1, 0)
    frames, found = np.array(beats[::-1], np.int64).reshape(-1, 2).T
    bar_lengths, numbers = positions(lengths)
    return Path(frames, bar_lengths[found], numbers[found])


def _bar_costs(lengths: Sequence[int], costs: Costs) -> Matrix:
    """Return the cost of reaching each position (row) from each (column)."""
    length, number = positions(lengths)
    same, begins, ends = length[:, None] == length, number[:, None] == 1, number == length
    return np.select(
        [same & (number[:, None] == number % length + 1), begins & ends, begins & same],
        [0, costs.metre, costs.short_bar],
        _IMPOSSIBLE,
    ).astype(np.float32)


def _tempo_costs(periods: Vector, costs: Costs) -> Matrix:
    """Return the cost of reaching each period (column) from those within _REACH of it."""
    others = np.lib.stride_tricks.sliding_window_view(np.pad(periods, _REACH, "edge"), len(periods))
    change = np.abs(others - periods)
    beyond_rounding = np.maximum(change - 1, 0) / np.sqrt(others * periods)
    return (costs.rounding * (change > 0) + costs.drift * beyond_rounding).astype(np.float32)


@kernel
def _forward(
    scores: Matrix,
    pause: Vector,
    periods: Vector,
    bar_costs: Matrix,
    tempo_costs: Matrix,
    jump: float,
    start: float,
    recent: Matrix,
    arrived: Matrix,
    moved: Vector,
    moved_from: Vector,
    totals: Vector,
    origin: Vector,
    origins: Matrix,
    ends: Matrix,
) -> None:
    """Run the Viterbi forward pass, filling in the back pointers `origins` and `ends`.

    origins: each state's previous state. ends: for a pause at each frame, the last beat before it.
    recent: a ring buffer of the latest frames' totals. The next five arguments are scratch space.
    """
    count, paused, last_frame, last_state = len(periods), 0.0, -1, 0
    for t in range(len(scores)):
        now = recent[t % len(recent)]
        for i in range(count):
            earlier = recent[(t + len(recent) - periods[i]) % len(recent)]
            for position in range(len(now)):
                arrived[position, i] = earlier[position, i]
        resumed, paused = paused - start, paused + pause[t]
        for position in range(len(now)):
            first = position * (count + _REACH)
            offers, sources = moved[first + _REACH :], moved_from[first + _REACH :]
            _next_in_bar(arrived, bar_costs[position], offers, sources)
            best, best_from = resumed, _FROM_PAUSE
            for i in range(count):
                if offers[i] - jump > best:
                    best, best_from = offers[i] - jump, sources[i]
            totals[first : first + count], origin[first : first + count] = best, best_from
        for step in range(len(tempo_costs)):
            _relax(moved[step:], moved_from[step:], tempo_costs[step], totals, origin)
        for position in range(len(now)):
            first = position * (count + _REACH)
            own, came_from = totals[first:], origin[first:]
            for i in range(count):
                now[position, i] = own[i] + scores[t, position]
                origins[t, position, i] = came_from[i]
                if now[position, i] > paused:
                    paused, last_frame, last_state = now[position, i], t, position * count + i
        ends[t, 0], ends[t, 1] = last_frame, last_state


@kernel
def _next_in_bar(arrived: Matrix, costs: Vector, totals: Vector, origin: Vector) -> None:
    count = arrived.shape[1]
    for i in range(count):
        totals[i] = -_IMPOSSIBLE
    for before in range(len(arrived)):
        cost = costs[before]
        if cost < _IMPOSSIBLE / 2:
            for i in range(count):
                total, best, best_from = arrived[before, i] - cost, totals[i], origin[i]
                origin[i] = np.int32(before * count + i) if total > best else best_from
                totals[i] = max(total, best)


@kernel
def _relax(offers: Vector, sources: Vector, costs: Vector, totals: Vector, origin: Vector) -> None:
    for i in range(len(totals)):
        total, source, best, best_from = offers[i] - costs[i], sources[i], totals[i], origin[i]
        origin[i] = source if total > best else best_from
        totals[i] = max(total, best)
