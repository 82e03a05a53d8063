"""The repeats, endings and one dal segno that save the most room. Indices count the played bars."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from meltk.types import Matrix, Vector

_SHORTEST, _LONGEST = 4, 64  # bars in a repeated passage
_LONGEST_ENDING, _MOST_PASSES = 8, 4
_LONGEST_JUMP = 160  # bars that are played again after a dal segno
# Costs, in bars of room: of a sign to follow, and of each bar under a first ending's bracket.
_REPEAT, _ENDINGS, _ENDING_BAR, _JUMP = 1.2, 0.6, 0.1, 2.5


class Repeat(NamedTuple):
    start: int
    body: int  # bars that all passes have
    period: int  # from one pass to the next; what the body leaves of it is the first ending
    times: int
    gain: float

    @property
    def last_pass(self) -> int:
        return self.start + (self.times - 1) * self.period

    @property
    def end(self) -> int:
        """After the last pass, and the bar of its ending."""
        return self.last_pass + self.body + (self.period > self.body)


class Jump(NamedTuple):
    start: int  # of the pass that is not printed
    earlier: list[int]  # for each of its bars, one that is


class Roadmap(NamedTuple):
    repeats: list[Repeat]
    jump: Jump | None

    def firsts(self, count: int) -> Vector:
        """Return for each bar the first that is printed as the same."""
        found = np.arange(count)
        for r in self.repeats:
            later = np.arange(r.start, r.last_pass + r.body)
            found[later] = r.start + (later - r.start) % r.period
        if self.jump:
            found[self.jump.start :][: len(self.jump.earlier)] = self.jump.earlier
        return found

    def trimmed(self, errors: Vector, excess: float, may_end: Vector) -> "Roadmap":
        """Return it with the fewest more bars written out whose `errors` add up to `excess`.

        If no one step does that, the one with most errors in a bar is taken. may_end: before which
        bars a shorter dal segno may end.
        """
        choices: list[tuple[range, Roadmap]] = []
        if jump := self.jump:
            end = jump.start + len(jump.earlier)
            choices.append((range(jump.start, end), self._replace(jump=None)))
            for count in range(_SHORTEST, len(jump.earlier)):
                if may_end[jump.start + count]:
                    shorter = jump._replace(earlier=jump.earlier[:count])
                    choices.append((range(jump.start + count, end), self._replace(jump=shorter)))
        for r in self.repeats:
            others = [other for other in self.repeats if other is not r]
            if not (jump and any(r.start <= bar < r.end for bar in jump.earlier)):
                bars = range(r.start + r.period, r.last_pass + r.body)
                choices.append((bars, self._replace(repeats=others)))
            if r.times > 2 and not (jump and r.end <= jump.start):
                fewer = r._replace(times=r.times - 1)
                bars = range(r.last_pass - r.period + r.body, r.last_pass + r.body)
                choices.append((bars, self._replace(repeats=[*others, fewer])))
        enough = [
            (len(bars), i) for i, (bars, _) in enumerate(choices) if errors[bars].sum() >= excess
        ]
        worst = max(range(len(choices)), key=lambda i: errors[choices[i][0]].mean())
        return choices[min(enough)[1] if enough else worst][1]


def best(gain: Matrix, opening: Vector, may_cut: Vector) -> Roadmap:
    """gain: of printing two bars as one. opening: the cost of a pass that begins at each bar.

    may_cut: whether a jump may lead to each bar, or away before it; one more is for the end.
    """
    count = len(gain)
    repeats = [
        r
        for start in np.flatnonzero(may_cut[:-1]).tolist()
        for r in _repeats(start, gain, opening, may_cut)
    ]
    before, ending = np.zeros(count + 1), list[Repeat | None]([None] * (count + 1))
    for r in sorted(repeats, key=lambda r: r.end):
        if (total := before[r.start] + r.gain) > before[r.end]:
            before[r.end :], ending[r.end :] = total, [r] * (count + 1 - r.end)
    after, starting = np.zeros(count + 1), list[Repeat | None]([None] * (count + 1))
    for r in reversed(repeats):
        if (total := after[r.end] + r.gain) > after[r.start]:
            after[: r.start + 1], starting[: r.start + 1] = total, [r] * (r.start + 1)

    def up_to(bar: int) -> list[Repeat]:
        found: list[Repeat] = []
        while r := ending[bar]:
            found.insert(0, r)
            bar = r.start
        return found

    def on_from(bar: int) -> list[Repeat]:
        found = []
        while r := starting[bar]:
            found.append(r)
            bar = r.end
        return found

    chosen, most = Roadmap(up_to(count), None), before[count]
    for start in np.flatnonzero((opening == 0) & may_cut[:-1]).tolist():
        earlier = up_to(start)
        if start > _SHORTEST and not (
            earlier and earlier[-1].last_pass + earlier[-1].body == start
        ):
            total, jump = _jump(start, earlier, gain, opening, may_cut, after)
            if before[start] + total > most:
                most = before[start] + total
                chosen = Roadmap(earlier + on_from(start + len(jump.earlier)), jump)
    return chosen


def _repeats(start: int, gain: Matrix, opening: Vector, may_cut: Vector) -> Iterator[Repeat]:
    count = len(gain)
    periods = np.arange(_SHORTEST, min(_LONGEST, count - start - _SHORTEST) + 1)[:, None]
    bars = np.arange(min(_LONGEST, count - start))  # of a pass; a body ends after one of them
    endings = periods - 1 - bars
    fits = (
        (bars >= _SHORTEST - 1)
        & (endings >= 0)
        & (endings <= np.minimum(bars + 1, _LONGEST_ENDING))
    )
    fits &= may_cut[start + bars + 1]
    so_far = -(_REPEAT + opening[start] + _ENDINGS * (endings > 0) + _ENDING_BAR * endings)
    for times in range(2, _MOST_PASSES + 1):
        later = start + (times - 1) * periods + bars
        inside, later = later + (endings > 0) < count, later.clip(max=count - 1)
        sums = gain[start + bars, later].cumsum(axis=1) - opening[later[:, :1]]
        totals = np.where(fits & inside & may_cut[later + 1] & (sums > 0), so_far + sums, 0)
        if not (totals > 0).any():
            return
        for i, last in np.argwhere(totals > 0).tolist():
            yield Repeat(start, last + 1, int(periods[i, 0]), times, float(totals[i, last]))
        whole = np.take_along_axis(sums, periods - 1, axis=1)
        so_far = so_far + np.where(whole > 0, whole, -np.inf)


def _jump(
    start: int, repeats: list[Repeat], gain: Matrix, opening: Vector, may_cut: Vector, after: Vector
) -> tuple[float, Jump]:
    """Return the best dal segno before a bar, with the gain of all from there on.

    After a jump no repeat is taken, so the way leads through last endings.
    """
    firsts, is_on_the_way = Roadmap(repeats, None).firsts(start), np.ones(start, bool)
    may_begin = may_cut[:start].copy()
    for r in repeats:
        is_on_the_way[r.start : r.last_pass] = False
        may_begin[r.last_pass + r.body : r.end] = False
    way = np.flatnonzero(is_on_the_way)
    steps = np.arange(min(len(gain) - start, _LONGEST_JUMP))
    rows = np.arange(len(way))[:, None] + steps
    inside, rows = rows < len(way) - 1, way[rows.clip(max=len(way) - 1)]
    sums = ((gain[rows, start + steps] + gain[firsts[rows], start + steps]) / 2).cumsum(axis=1)
    totals = sums + after[start + steps + 1] - _JUMP - opening[firsts[way], None]
    fits = inside & may_begin[way, None] & (steps >= _SHORTEST - 1) & may_cut[start + steps + 1]
    totals = np.where(fits & may_cut[rows + 1], totals, -np.inf)
    segno, last = np.unravel_index(totals.argmax(), totals.shape)
    return float(totals[segno, last]), Jump(start, firsts[rows[segno, : last + 1]].tolist())
