"""Where a score's lines and pages break. Lengths are millimetres, at the full size of the staff."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from meltk.notation import shapes
from meltk.notation.score import Measure, Score

_LETTER, _CHORD_LETTER = 1.85, 2.3  # the usual widths
_PHRASE = 4  # bars
_OFF_PHRASE = {0: 0.0, 2: 1.5}  # the cost, in lines, of a break so many bars into a phrase
_ODD = 2.4  # and of any other
MOST_BARS = 8  # in a line, unless a sheet is to be made to fit
_SIZES = 1.0, 0.93, 0.86, 0.8, 0.75  # of the staff


class Layout:
    def __init__(self, score: Score) -> None:
        self.measures = score.measures
        widths, hidden = [], 0
        for measure in score.measures:
            widths.append(0 if hidden else _width(measure, score.chord_names))
            hidden = hidden - 1 if hidden else max(measure.rests - 1, 0)
        self.widths = np.array(widths, float)
        self.opening = 11 + 1.7 * max(abs(m.key.sharps) for m in score.measures)  # clef and key
        self.places = _places_in_phrases(score.measures)

    def size_for(self, width: float) -> float:
        """Return the largest size at which most phrases fit on a line; if none, a middling one."""
        firsts = np.flatnonzero(self.places % _PHRASE == 0)
        phrases = np.add.reduceat(self.widths, np.r_[0, firsts[1:]])  # the first has any pickup
        needed = np.quantile(phrases, 0.85, method="higher") + self.opening
        return next((size for size in _SIZES if needed * size <= width), _SIZES[-2])

    def size_for_pages(self, width: float, first_room: float, room: float) -> float:
        """As `size_for`, but a little smaller if that seems to save a page."""

        def count(size: float) -> int:
            edges = pairwise([*self.lines(width / size), len(self.measures)])
            heights = [size * _height(self.measures[first:last]) for first, last in edges]
            return len(pages(heights, first_room, room))

        largest = self.size_for(width)
        return min((size for size in _SIZES if size <= largest), key=count)

    def lines(self, width: float, most_bars: int = MOST_BARS) -> list[int]:
        """Return the index of each line's first measure."""
        shown = np.flatnonzero(self.widths > 0).tolist()
        sums, room = np.r_[0, np.cumsum(self.widths[shown])], width - self.opening
        has_pickup = not self.measures[0].number
        best, origins = np.r_[0, np.full(len(shown), np.inf)], np.zeros(len(shown) + 1, int)
        for first, index in enumerate(shown):
            entry = _OFF_PHRASE.get(int(self.places[index]) % _PHRASE, _ODD) * bool(first)
            for last in range(first + 1, min(first + most_bars + 2, len(shown)) + 1):
                full = (sums[last] - sums[first]) / room
                if full > 1.04 and last > first + 1 + (has_pickup and not first):
                    break
                if has_pickup and last == 1 < len(shown):
                    continue
                cost = best[first] + entry + 1 + (1 - full) ** 2 + 0.5 * (last - first > most_bars)
                if cost < best[last]:
                    best[last], origins[last] = cost, first
                if last < len(shown) and opens_line(self.measures[shown[last]]):
                    break
        firsts = [len(shown)]
        while firsts[0]:
            firsts.insert(0, int(origins[firsts[0]]))
        return [shown[first] for first in firsts[:-1]]


def opens_line(measure: Measure) -> bool:
    """A pickup stands on the line of the first section."""
    return (bool(measure.section) and measure.number > 1) or measure.signs.target == "coda"


def pages(heights: Sequence[float], first_room: float, room: float) -> list[int]:
    """Return the index of each page's first line. The last page takes two, if it would have one."""
    firsts, left = [0], first_room
    for i, height in enumerate(heights):
        if height > left and i > firsts[-1]:
            firsts, left = [*firsts, i], room
        left -= height
    if len(firsts) > 1 and firsts[-1] == len(heights) - 1 and firsts[-1] - firsts[-2] > 2:
        firsts[-1] -= 1
    return firsts


def _places_in_phrases(measures: list[Measure]) -> np.ndarray:
    """Count the bars from each section's start."""
    places = [0 if measures[0].number else -1]
    for before, measure in pairwise(measures):
        is_new = measure.section or measure.signs.repeat_from or measure.signs.target
        places.append(0 if is_new or before.rests else places[-1] + 1)
    return np.array(places)


def _height(line: list[Measure]) -> float:
    """Estimate a line's."""
    verses = {lyric.verse for m in line for symbol in m.symbols for lyric in symbol.lyrics}
    is_marked = any(m.section or m.signs.ending or m.signs.jump or m.signs.target for m in line)
    return 21.5 + 4.2 * len(verses) + 4.5 * is_marked


def _width(measure: Measure, chord_names: str) -> float:
    """Estimate the least room that a bar reads well in."""
    chords = sum(
        _CHORD_LETTER * len(shapes.name(found, chord_names)) + 3 for _, found in measure.chords
    )
    if measure.rests or measure.symbols[0].fills_bar:
        return max(chords + 3, 24.0 if measure.rests else 19.0)
    width = 3.0 + 3 * measure.signs.repeat_from + 3 * bool(measure.signs.times)
    for symbol in measure.symbols:
        by_note = 3.4 + 2.6 * float(symbol.length) ** 0.7 + 1.8 * symbol.accidental + symbol.dotted
        by_words = (_LETTER * len(lyric.text) + 2 for lyric in symbol.lyrics)
        width += max([by_note, *by_words])
    return max(width, chords + 3, 19.0)
