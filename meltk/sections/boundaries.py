"""How much each bar line looks like the start of a section."""

from typing import NamedTuple

import numpy as np

from meltk.sections.likeness import Likeness, Song
from meltk.types import Matrix, Vector
from meltk.words import STANZA

_CONTEXT = 4  # bars on either side
_SOUND, _STRUCTURE, _ENTRY, _REST = 0.7, 1.0, 0.9, 0.5  # the weights of the cues
_HEADED, _STANZA, _WITHIN = 8.0, 2.0, 1.0  # a stanza's start, and the cost of a boundary within one
_RECURS = 0.68  # the likeness from which a passage counts as another's repeat


class Stanza(NamedTuple):
    place: float  # of its first word, in bars
    end: float
    heading: str

    @property
    def bar(self) -> int:
        """The one that it belongs to. What comes late in a bar is an upbeat."""
        return int(self.place + 0.55)


def stanzas(song: Song) -> list[Stanza]:
    """Return the text's stanzas, if it marks more than one or has a heading."""
    rows, heading = list[Stanza](), None
    sung = {id(word) for word in song.words.sung()} if song.words else set()
    for word in song.words or ():
        heading = word.heading if word.opens == STANZA else heading
        if id(word) in sung:
            place, end = np.interp(
                [word.start, word.end], song.lines, range(len(song.lines))
            ).tolist()
            rows += [Stanza(place, end, heading)] if heading is not None else []
            rows[-1:], heading = [row._replace(end=end) for row in rows[-1:]], None
    return rows if len(rows) > 1 or any(row.heading for row in rows) else []


def strengths(song: Song, alike: Likeness, marked: list[Stanza]) -> Vector:
    """Return a strength for the line before each bar."""
    after = _along_diagonals(alike.overall)
    before = _along_diagonals(alike.overall[::-1, ::-1])[::-1, ::-1]
    before = np.pad(before, ((1, 0), (1, 0)))[:-1, :-1]
    distant = np.abs(np.subtract.outer(*[np.arange(len(after))] * 2)) >= _CONTEXT
    # A repeat that begins or ends here. Serrà, Müller, Grosche and Arcos call this a structure
    # feature.
    recurs, recurred = (((m - _RECURS + 0.1) / 0.25).clip(0, 1) * distant for m in (after, before))
    differs = np.abs(after - before) * np.maximum(recurs, recurred)
    structure = differs.sum(axis=1) / (np.maximum(recurs, recurred).sum(axis=1) + 1)
    own = _STRUCTURE * _standard(structure) + _SOUND * _standard(_novelty(alike.sound))
    own += _ENTRY * 2 * np.abs(_step(alike.sung > 0.3)) ** 2 + _REST * _rests(song)
    own[0] = own.max()
    shares = (after > _RECURS) * distant * after
    found = (own + shares @ own * 1.5 / np.maximum(shares.sum(axis=1), 1)) / 1.6
    for stanza in marked:
        found[stanza.bar + 2 : int(stanza.end)] -= _WITHIN * (1 + bool(stanza.heading))
    for stanza in marked:
        lines = np.arange(len(found))
        nearness = (1 - 0.25 * np.abs(lines - stanza.place - 0.05)) * (
            np.abs(lines - stanza.place) < 1
        )
        found += (
            (_HEADED if stanza.heading else _STANZA) * nearness * (1 - 0.6 * (lines != stanza.bar))
        )
    return found


def _along_diagonals(alike: Matrix) -> Matrix:
    """Return the mean likeness of the passages that begin at each two bars."""
    count, padded = len(alike), np.pad(alike, (0, _CONTEXT), constant_values=0.5)
    return np.mean([padded[i : i + count, i : i + count] for i in range(_CONTEXT)], axis=0)


def _novelty(alike: Matrix) -> Vector:
    """Foote, "Automatic audio segmentation using a measure of audio novelty"."""
    signs = np.r_[-np.arange(1, _CONTEXT + 1), np.arange(_CONTEXT, 0, -1)]
    padded = np.pad(alike, _CONTEXT, "edge")
    return np.array(
        [signs @ padded[i : i + len(signs), i : i + len(signs)] @ signs for i in range(len(alike))]
    )


def _step(values: Vector) -> Vector:
    """Return how much the three bars after each line differ from the three before it."""
    return np.convolve(np.pad(values * 1.0, 3, "edge"), [1, 1, 1, -1, -1, -1], "valid")[:-1] / 3


def _rests(song: Song) -> Vector:
    """Return the bars that the tune has waited for a phrase that begins near each line."""
    places = np.interp(song.notes.onsets, song.lines, range(len(song.lines)))
    waits, found = np.diff(places, prepend=-2).clip(max=1.5), np.zeros(len(song.lines) + 1)
    np.maximum.at(found, (places + 0.55).astype(int), waits)
    return found[: len(song.lines) - 1]


def _standard(values: Vector) -> Vector:
    return ((values - np.median(values)) / (values.std() + 1e-3)).clip(-1, 3)
