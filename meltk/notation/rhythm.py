"""Performed onsets as written ones: the likeliest rhythm over the whole piece.

A metrical Markov model, as in Nakamura, Yoshii and Sagayama, "Rhythm transcription of polyphonic
piano music based on merged-output HMM for multiple voices". The step from one onset to the next
depends on the place in the bar and on the step before; `make tables` counts both in the
arrangements' tunes. An onset scatters around its place, later or earlier by the lag of its phrase.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from meltk.notation.grid import Grid
from meltk.runtime.kernel import kernel
from meltk.types import Matrix, Vector

TABLES = Path(__file__).with_name("steps.npz")
TICKS = 24  # in a beat
LONG = 4 * TICKS + 1  # stands for every longer step
STRENGTHS = 3  # of beats: a downbeat, the middle of a bar, and any other
_IN_BEAT = np.arange(TICKS)
BINARY = (_IN_BEAT % 3 == 0) & (_IN_BEAT % 12 > 0)  # only sixteenths and finer notes fall there
TERNARY = (_IN_BEAT % 4 == 0) & (_IN_BEAT % 12 > 0)  # and only triplets there
_CHOICES = 8  # places that are weighed for each onset
_LOST = 9.0  # the cost of a note that shares its place with the next, and so is left out
_IMPOSSIBLE = 1e4
_PAIR_WEIGHT = 0.6  # the weight of the previous interval, in predicting the next
_OWN_STYLE = 0.5  # the weight of how often the piece itself uses each place in the beat
_TRIPLET = 1.1  # the further cost of a performer's note on a triplet, which is hard to read
_SWING = 8.0  # the cost of a swing, so that a few triplets are not taken for one
_UNNOTICED, _MOVED = 0.05, 60.0  # seconds by which a note may move, and the cost of each one more
PLAINEST = 16  # the shortest note value that a performer usually gets
_FINER = 0.25  # the cost, for each note of the piece, of allowing shorter ones
_PHRASE_GAP = 0.7  # seconds between the onsets of two phrases
_PHRASE_SPREAD = 0.6  # of the phrases' lags, as a share of the scatter
_SAME_NOTE, _MOST_VOTERS = 0.08, 8  # seconds between two passes' onsets of one note; and passes


class Feel(NamedTuple):
    """How a rhythm is performed."""

    scatter: float  # seconds; 0 is a machine
    swing: float = 0.5  # the share of a pair of notes that the first takes
    pairs: int = 1  # in a beat: 1 if eighths swing, and 2 if sixteenths do

    def swung(self, places: Vector, back: bool = False) -> Vector:
        """Return where even places in beats are played; with `back`, the reverse."""
        whole, part = np.divmod(places * self.pairs, 1)
        even, played = [0, 0.5, 1], [0, self.swing, 1]
        source, target = (played, even) if back else (even, played)
        return (whole + np.interp(part, source, target)) / self.pairs


_SWINGS = (0.5, 1), (0.61, 1), (2 / 3, 1), (0.64, 2)
_FEELS = [Feel(scatter, *swing) for scatter in (0, 0.012, 0.028, 0.05) for swing in _SWINGS]


class Rhythm(NamedTuple):
    starts: Vector  # ticks; two notes may share one
    feel: Feel
    lags: Vector  # beats by which each note's phrase is late
    finest: int | None  # the shortest note value that it may have

    def straightened(self, places: Vector) -> Vector:
        """Return another place of each note in beats, such as its offset, without lag and swing."""
        return self.feel.swung(places - self.lags, back=True)


@functools.cache
def _tables() -> dict[str, Matrix]:
    with np.load(TABLES) as file:
        return {name: file[name].astype(np.float32) for name in file}


def beat_kinds(grid: Grid) -> tuple[Vector, Vector]:
    """Return whether each beat is compound, and its strength."""
    compound, strength = np.zeros(len(grid.times), int), np.full(len(grid.times), 2)
    for bar in grid.bars:
        compound[bar.first : bar.end + 1] = bar.metre.compound
        strength[bar.first + bar.beats // 2] = 1 if bar.beats % 2 == 0 else 2
        strength[bar.first] = 0
    return compound, strength


def allowed_ticks(grid: Grid, finest: int | None) -> Matrix:
    """Return beats x ticks: where a note may begin or end, if none is finer than 1/finest."""
    rows = {}
    for metre in {bar.metre for bar in grid.bars}:
        usual = _IN_BEAT % 2 == 0 if metre.compound else (_IN_BEAT % 3 == 0) | (_IN_BEAT % 4 == 0)
        least = 4 * TICKS / (finest * metre.quarters) if finest else 0
        rows[metre] = usual & (np.gcd(_IN_BEAT, TICKS) >= min(least, TICKS))
        if metre.compound and least > 4:  # a duplet is no choice for someone who wants it simple
            rows[metre] &= _IN_BEAT % 8 == 0
    table = np.repeat([rows[b.metre] for b in grid.bars], [b.beats for b in grid.bars], axis=0)
    return np.vstack([table, _IN_BEAT == 0])


def read(
    onsets: Vector, grid: Grid, finest: int | None = None, passes: Sequence[Matrix] = ()
) -> Rhythm:
    """Return the written rhythm of onsets in seconds.

    passes: for each passage that recurs, the first beat and the end of each time.
    """
    if not len(onsets):
        return Rhythm(np.zeros(0, int), Feel(0), np.zeros(0), finest)
    places, any_place = grid.place(onsets), np.zeros(TICKS)
    readers = {f: _Reader.of(places, grid, f) for f in {finest, finest or PLAINEST}}
    is_compound, lag = readers[finest].compound.any(), _lag(places)
    tries = []
    for feel in (feel for feel in _FEELS if feel.swing == 0.5 or not is_compound):
        # Only a machine, or a careful player who plays many, gets notes finer than sixteenths.
        grids = (
            {finest}
            if not feel.scatter
            else {*readers}
            if feel.scatter < 0.02
            else {finest or PLAINEST}
        )
        for own in sorted(grids, key=bool):
            costs, starts = readers[own].best(feel, lag * (feel.scatter > 0), any_place)
            prior = _SWING * (feel.swing > 0.5) + _FINER * len(onsets) * (
                feel.scatter > 0 and not own
            )
            tries.append((costs.sum() + prior, starts, feel, own))
    _, starts, feel, finest = min(tries, key=lambda row: row[0])
    if not feel.scatter:
        return Rhythm(starts, feel, np.zeros(len(starts)), finest)
    reader = readers[finest]
    lag = float(np.median(places - performed(starts, feel))) * len(starts) / (len(starts) + 4)
    usual = np.exp(-_tables()["ticks"][int(reader.compound.mean() > 0.5)])
    shares = (np.bincount(starts % TICKS, minlength=TICKS) + 20 * usual) / (len(starts) + 20)
    by_tick = -_OWN_STYLE * np.log(shares / usual)
    lags = _lags_by_phrase(reader, feel, lag, by_tick)
    voted = _voted(places - lags, reader.periods, passes)
    return Rhythm(reader.best(feel, places - voted, by_tick)[1], feel, lags, finest)


def _lags_by_phrase(reader: "_Reader", feel: Feel, lag: float, by_tick: Vector) -> Vector:
    """Return each onset's lag in beats. A singer leans ahead or lags behind for a whole phrase."""
    gaps = np.diff(reader.places, prepend=-np.inf) * reader.periods
    firsts = np.flatnonzero(gaps > _PHRASE_GAP)
    steps = np.linspace(-2, 2, 7)  # in spreads
    lags = lag + (steps * _PHRASE_SPREAD * feel.scatter)[:, None] / reader.periods
    costs = [np.add.reduceat(reader.best(feel, own, by_tick)[0], firsts) for own in lags]
    chosen = (np.array(costs) + steps[:, None] ** 2 / 2).argmin(axis=0)
    return lags[np.repeat(chosen, np.diff(firsts, append=len(gaps))), np.arange(len(gaps))]


def _voted(places: Vector, periods: Vector, passes: Sequence[Matrix]) -> Vector:
    """Return each place as the mean of its own and of those that other passes have close to it."""
    sums, counts = places.copy(), np.ones(len(places))
    for spans in passes:
        for (start, end), (other, other_end) in permutations(spans[:_MOST_VOTERS].tolist(), 2):
            own = np.arange(
                *np.searchsorted(places, [start - 0.5, min(end, start + other_end - other) - 0.5])
            )
            there = places[own] + other - start
            off = places[np.searchsorted((places[1:] + places[:-1]) / 2, there)] - there
            agrees = np.abs(off) < np.minimum(_SAME_NOTE / periods[own], 0.2)
            sums[own] += agrees * (places[own] + off)
            counts[own] += agrees
    return sums / counts


@dataclass(frozen=True)
class _Reader:
    places: Vector  # of the onsets, in beats
    periods: Vector  # seconds in each onset's beat
    compound: Vector  # for each onset
    choices: Matrix  # onsets x choices: ticks
    steps: Matrix  # onsets x choices before x choices: ticks, up to LONG
    costs: Matrix  # of those steps

    @classmethod
    def of(cls, places: Vector, grid: Grid, finest: int | None) -> "_Reader":
        ticks = np.flatnonzero(allowed_ticks(grid, finest)[:-1])
        nearest = np.searchsorted(ticks, TICKS * places)[:, None]
        choices = ticks[(nearest + np.arange(_CHOICES) - _CHOICES // 2).clip(0, len(ticks) - 1)]
        before, here = np.vstack([choices[:1] - LONG, choices[:-1]])[:, :, None], choices[:, None]
        (compound, strength), beat = beat_kinds(grid), (before // TICKS).clip(0)
        steps, tables = (here - before).clip(-1, LONG), _tables()
        steps[0] = LONG
        costs = tables["steps"][compound[beat], strength[beat], before % TICKS, steps]
        costs += (steps == LONG) * tables["ticks"][compound[beat], here % TICKS]
        a, b = before % TICKS, here % TICKS
        mixed = (BINARY[a] & TERNARY[b]) | (TERNARY[a] & BINARY[b])
        unwritable = mixed & (beat == here // TICKS) & (compound[beat] == 0)
        too_short = steps < (4 * TICKS / finest / np.diff(grid.quarters)[beat] if finest else 0)
        costs = np.where(unwritable | (too_short & (steps < TICKS)), _IMPOSSIBLE / 10, costs)
        costs = np.select([steps < 0, steps == 0], [_IMPOSSIBLE, _LOST], costs).astype(np.float32)
        beats = places.astype(int).clip(0, len(grid.times) - 2)
        periods = np.diff(grid.times)[beats]
        return cls(places, periods, compound[beats], choices, steps.clip(0), costs)

    def best(self, feel: Feel, lag: Vector | float, by_tick: Vector) -> tuple[Vector, Vector]:
        """Return the likeliest rhythm: each onset's cost, and tick. by_tick: further costs."""
        least = 0.015 if feel.scatter else 0.003  # beats
        scatter = np.hypot(feel.scatter / self.periods, least)[:, None]
        off = ((self.places - lag)[:, None] - performed(self.choices, feel)) / scatter
        # One onset in twelve strays three times as far.
        misfit = -np.logaddexp(-0.5 * off**2, -0.5 * (off / 3) ** 2 - 3.5) + np.log(scatter)
        if feel.scatter:
            moved = (
                np.abs(self.places[:, None] - performed(self.choices, feel)) * self.periods[:, None]
            )
            misfit += _MOVED * (moved - _UNNOTICED).clip(0)
            misfit += _TRIPLET * TERNARY[self.choices % TICKS] * (1 - self.compound[:, None])
        misfit = (misfit + by_tick[self.choices % TICKS]).astype(np.float32)
        totals, path = self.costs + misfit[:, None], np.empty(len(misfit), np.int64)
        origins, cost = np.empty(totals.shape, np.int8), np.zeros(len(path))
        pairs = _PAIR_WEIGHT * _tables()["pairs"]
        _viterbi(totals, self.steps, self.compound, pairs, origins, path, cost)
        return cost, np.maximum.accumulate(self.choices[np.arange(len(path)), path])


def performed(ticks: Matrix, feel: Feel) -> Matrix:
    """Return where written places are played, in beats. A swing leaves triplets as they are."""
    even = _IN_BEAT / TICKS
    within = np.where(TERNARY, even, feel.swung(even))
    return ticks // TICKS + within[ticks % TICKS]


def _lag(places: Vector) -> float:
    """Return the part of a beat by which the whole performance is late, if it is evidently so."""
    near = (places + 0.5) % 1 - 0.5
    near = near[np.abs(near) < 0.17]
    return float(np.median(near) * len(near) / (len(near) + 4)) if len(near) else 0.0


@kernel
def _viterbi(
    totals: Matrix,
    steps: Matrix,
    compound: Vector,
    pairs: Matrix,
    origins: Matrix,
    path: Vector,
    cost: Vector,
) -> None:
    # A state is the choices for two onsets in a row, i and j. `totals` starts as its own cost.
    count, last_i, last_j = totals.shape[1], 0, 0
    for n in range(len(totals)):
        least = np.float32(1e30)
        for i in range(count):
            for j in range(count):
                best = np.float32(1e30 if n else 0)
                for h in range(count if n else 0):
                    pair = pairs[compound[n], steps[n - 1, h, i], steps[n, i, j]]
                    total = totals[n - 1, h, i] + pair
                    if total < best:
                        best, origins[n, i, j] = total, h
                totals[n, i, j] += best
                if totals[n, i, j] < least:
                    least, last_i, last_j = totals[n, i, j], i, j
        cost[n] = least
        for i in range(count):
            for j in range(count):
                totals[n, i, j] -= least  # so that float32 stays exact
    for n in range(len(totals) - 1, -1, -1):
        path[n] = last_j
        last_i, last_j = origins[n, last_i, last_j] if n else 0, last_i
