"""A song's sections, from which of its bars are alike and where something new begins.

Each bar line gets a strength, as a boundary. Dynamic programming chooses the boundaries that are
strong and a usual number of bars apart. Sections that are alike bar by bar share a letter.
"""

import numpy as np

from meltk.form import Section, Sections, free_letter, kind_of
from meltk.sections import boundaries
from meltk.sections.likeness import Song, likeness_of
from meltk.types import Matrix, Vector

_BOUNDARY = 1.0  # the cost of each
_BY_BARS = {4: 0.7, 8: 0.0, 12: 0.4, 16: 0.2}  # the cost of a section of so many bars
_EVEN, _ODD, _BRIEF = 1.0, 1.5, 4.0  # and of any other; the last is for under four
_USUAL_SECONDS, _LONGEST = 20.0, 48  # and bars
_FEWEST_BARS = 12  # in a song with more than one section, unless its text has headings
_ALIKE = 0.62  # the least mean likeness of two sections with one letter


def find(song: Song) -> Sections:
    alike, stanzas = likeness_of(song), boundaries.stanzas(song)
    edges = [0, len(song.lines) - 1]
    if edges[1] >= _FEWEST_BARS or sum(bool(stanza.heading) for stanza in stanzas) > 1:
        edges = _edges(boundaries.strengths(song, alike, stanzas), song.lines)
    names = [""] * (len(edges) - 1)
    for stanza in reversed(stanzas):
        index = min(int(np.searchsorted(edges, stanza.bar + 1, side="right")) - 1, len(names) - 1)
        names[index] = stanza.heading or names[index]
    letters = _letters(edges, names, alike.overall)
    times = song.lines[edges].clip(0).round(5).tolist()
    return Sections(tuple(map(Section, times, times[1:], letters, names)))


def on_bar_lines(sections: Sections, lines: Vector) -> Sections:
    """Return them with each edge on the nearest line. Of two in one bar, the later stays."""
    nearest = np.searchsorted((lines[1:] + lines[:-1]) / 2, sections.to_arrays()[0])
    spans = lines[nearest].clip(0).round(5).tolist()
    moved = (s._replace(start=a, end=b) for s, (a, b) in zip(sections, spans, strict=True))
    return Sections(tuple(section for section in moved if section.end > section.start))


def _edges(strengths: Vector, lines: Vector) -> list[int]:
    count = len(lines) - 1
    by_bars = np.array(
        [
            _BY_BARS.get(n, _BRIEF if n < 4 else _ODD if n % 2 else _EVEN)
            for n in range(_LONGEST + 1)
        ]
    )
    best, origins = np.zeros(count + 1), np.zeros(count + 1, int)
    for end in range(1, count + 1):
        starts = np.arange(max(end - _LONGEST, 0), end)
        seconds = np.log2((lines[end] - lines[starts]) / _USUAL_SECONDS)
        # A recording seldom begins or ends with a whole phrase.
        is_inner = (starts > 0) & (end < count)
        by_length = by_bars[end - starts] + 0.5 * seconds**2
        costs = np.where(
            is_inner,
            by_length,
            0.3 * by_length + 1.2 * seconds.clip(0) ** 2 + _BRIEF * (end - starts < 2),
        )
        totals = best[starts] - costs + (strengths[starts] - _BOUNDARY) * (starts > 0)
        best[end], origins[end] = totals.max(), starts[totals.argmax()]
    edges = [count]
    while edges[0]:
        edges.insert(0, int(origins[edges[0]]))
    return edges


def _letters(edges: list[int], names: list[str], alike: Matrix) -> list[str]:
    starts, lengths, letters = np.array(edges[:-1]), np.diff(edges), list[str]()
    kinds = [kind_of(name) if name else None for name in names]
    for i, kind in enumerate(kinds):
        # The mean likeness to each earlier section, bar by bar while both last.
        bars, shorter = np.arange(lengths[i]), np.minimum(lengths[:i], lengths[i])
        by_bar = alike[starts[i] + bars, starts[:i, None] + bars] * (bars < shorter[:, None])
        scores = by_bar.sum(axis=1) / np.maximum(shorter, np.maximum(lengths[:i], lengths[i]) / 2)
        if kind is not None:
            named = [j for j in range(i) if kinds[j] is not None]
            scores[named] = [kinds[j] == kind for j in named]
        is_known = scores.max(initial=0) > _ALIKE
        letters.append(letters[int(scores.argmax())] if is_known else free_letter(letters))
    return letters
