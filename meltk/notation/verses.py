"""The words under a score's notes. Where bars are printed once for several passes, verses stack."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from meltk.notation.score import Lyric, Measure
from meltk.notation.underlay import paired
from meltk.runtime.spelling import printable
from meltk.types import Vector
from meltk.words import Words, letters_of

_REACH = 1.1  # quarter notes by which a syllable may move to a note of another pass
_FAR = 24  # notes without a verse's words, after which it gets its number again


class Placed(NamedTuple):
    """A syllable in the written-out score."""

    bar: int
    place: float  # quarter notes from the bar's start
    length: float  # and from there to the onset of its last note
    text: str
    opens_word: bool
    ends_word: bool
    line: int
    ends_line: bool


def placed(words: Words, spans: Sequence[tuple[int, float, float]]) -> list[Placed]:
    """spans: each syllable's bar, place and length."""
    found: list[Placed] = []
    for number, line in enumerate(words.lines()):
        for word in line:
            for i, syllable in enumerate(word.syllables):
                ends_word = i == len(word.syllables) - 1
                text, ends_line = printable(syllable.text), ends_word and word is line[-1]
                found.append(Placed(*spans[len(found)], text, not i, ends_word, number, ends_line))
    return found


class _Unit(NamedTuple):
    """Syllables of one verse that share a note."""

    head: int  # the index of that note, among the score's onsets
    last: int  # and of the one on which they end
    verse: int
    syllables: tuple[Placed, ...]

    @property
    def text(self) -> str:
        return "".join(" " * s.opens_word + s.text for s in self.syllables).strip(" ")


def with_words(measures: list[Measure], order: list[int], syllables: list[Placed]) -> list[Measure]:
    """order: for each bar that is played, the index of the measure that prints it."""
    heads = [(i, n) for i, m in enumerate(measures) for n, s in enumerate(m.symbols) if s.is_onset]
    symbols = [[*measure.symbols] for measure in measures]
    units = _without_repeated_lines(_units(measures, heads, order, syllables)) if heads else []
    for head, lyric in _lyrics(_joined(units)):
        i, n = heads[head]
        symbols[i][n] = replace(symbols[i][n], lyrics=(*symbols[i][n].lyrics, lyric))
    return [replace(measure, symbols=own) for measure, own in zip(measures, symbols, strict=True)]


def _units(
    measures: list[Measure], heads: list[tuple[int, int]], order: list[int], syllables: list[Placed]
) -> list[_Unit]:
    """Return one for each syllable. Its verse says how often its bar has been played."""
    origins = np.cumsum([0, *(float(measure.length) for measure in measures)])
    places = np.array([origins[i] + float(measures[i].symbols[n].start) for i, n in heads])
    bars, played = np.array([i for i, _ in heads], int), np.array(order)
    passes = np.cumsum(np.diff(order, prepend=-2) != 1)  # runs that the page has in a row too
    units: list[_Unit] = []
    for number, group in groupby(syllables, lambda s: passes[s.bar]):
        own, run = [*group], played[passes == number]
        first, stop = np.searchsorted(bars, [run[0], run[-1] + 1]).tolist()
        first, stop = (first, stop) if stop > first else (0, len(heads))
        wanted = np.array([origins[order[s.bar]] + s.place for s in own])
        at = first + _nearest(wanted, places[first:stop])
        ends = np.searchsorted(places, wanted + [s.length + 0.3 for s in own])
        lasts = (np.minimum(ends, np.r_[at[1:], stop]) - 1).clip(at)
        verses = np.bincount(played[passes <= number], minlength=len(measures))[bars[at]].clip(1)
        units += map(_Unit, at.tolist(), lasts.tolist(), verses.tolist(), zip(own))
    return units


def _nearest(wanted: Vector, places: Vector) -> Vector:
    """Return a note for each syllable: its own if there is one near, or else a neighbour's."""
    own = paired(wanted, places, _REACH)
    low = np.maximum.accumulate(own.clip(0))
    high = np.minimum.accumulate(np.where(own < 0, len(places) - 1, own)[::-1])[::-1]
    return np.searchsorted((places[1:] + places[:-1]) / 2, wanted).clip(low, high)


def _without_repeated_lines(units: list[_Unit]) -> list[_Unit]:
    """A line that several passes have in one place, as in a chorus, is printed once.

    It stands in the first one's verse, and lies under the notes as in the pass that they suit best.
    """
    kept, by_text = list[list[_Unit]](), defaultdict[str, list[int]](list)
    for _, group in groupby(units, lambda unit: (unit.syllables[0].line, unit.verse)):
        line = [*group]
        same = by_text[letters_of("".join(unit.text for unit in line))]
        beside = (i for i in same if kept[i][0].verse != line[0].verse and _overlap(kept[i], line))
        if (i := next(beside, None)) is None:
            same.append(len(kept))
            kept.append(line)
        elif len({unit.head for unit in line}) > len({unit.head for unit in kept[i]}):
            kept[i] = [unit._replace(verse=kept[i][0].verse) for unit in line]
    return [unit for line in kept for unit in line]


def _overlap(one: list[_Unit], other: list[_Unit]) -> bool:
    return one[0].head <= other[-1].head and other[0].head <= one[-1].head


def _joined(units: list[_Unit]) -> list[_Unit]:
    """Return them in order, with those of a verse that share a note as one."""
    out: list[_Unit] = []
    for unit in units:
        if out and out[-1].verse == unit.verse and 0 <= out[-1].head - unit.head < _FAR:
            before = out.pop()
            unit = before._replace(
                last=max(unit.last, before.head), syllables=before.syllables + unit.syllables
            )
        elif out and out[-1].verse == unit.verse and out[-1].head < unit.head <= out[-1].last:
            out[-1] = out[-1]._replace(last=unit.head - 1)
        out.append(unit)
    return out


def _lyrics(units: list[_Unit]) -> Iterator[tuple[int, Lyric]]:
    """Yield each with its note. A hyphen is typed out where its word goes on after a jump."""
    numbered = _numbered(units)
    index = {id(unit): i for i, unit in enumerate(units)}
    for verse, group in groupby(
        sorted(units, key=lambda unit: (unit.verse, unit.head)), lambda unit: unit.verse
    ):
        row, joins_last = [*group], False
        for unit, following in zip(row, [*row[1:], None], strict=True):
            goes_on = not unit.syllables[-1].ends_word
            joins_next = (
                goes_on and following is not None and index[id(following)] == index[id(unit)] + 1
            )
            text = (
                (unit.text.rstrip("-\u2010\u2011") or unit.text) + "-" * (not joins_next)
                if goes_on
                else unit.text
            )
            syllabic = (("single", "begin"), ("end", "middle"))[joins_last][joins_next]
            extends = unit.last > unit.head and not goes_on
            text = f"{verse}. " * (id(unit) in numbered) + text
            yield unit.head, Lyric(verse, text, syllabic, extends, unit.syllables[-1].ends_line)
            if extends:
                yield unit.last, Lyric(verse, "")
            joins_last = joins_next


def _numbered(units: list[_Unit]) -> set[int]:
    """Return the ids of those that carry their verse's number: where verses begin to stack."""
    found = set()
    for before, unit in pairwise(units):
        if unit.verse > 1 and (unit.verse != before.verse or unit.head > before.last + _FAR):
            words = (u for u in units if u.verse == 1 and u.syllables[0].opens_word)
            above = min(words, key=lambda u: abs(u.head - unit.head), default=unit)
            found |= {id(unit), id(above)} if abs(above.head - unit.head) < 3 else {id(unit)}
    return found
