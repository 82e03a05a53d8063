"""A piece in seconds, from which every written format is drawn."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from meltk import sections
from meltk.bundle import Bundle
from meltk.chords import keys
from meltk.form import Sections
from meltk.notation import lengths
from meltk.notation.grid import Grid
from meltk.notation.lengths import Written
from meltk.notation.settings import ScoreParams
from meltk.notation.symbols import Harmony
from meltk.sections.likeness import Song
from meltk.theory.key import Key, KeyChanges
from meltk.types import Beats, Chords, Matrix, Notes, Vector
from meltk.words import Words

ALL_TIME = np.array([[-np.inf, np.inf]])


@dataclass(frozen=True)
class Piece:
    """What is to be written, in seconds. The notes are one line."""

    notes: Notes
    beats: Beats
    harmony: Harmony | None = None
    keys: KeyChanges = ()  # where they are known
    title: str = ""
    composer: str = ""
    words: Words | None = None
    sections: Sections | None = None
    has_own_sections: bool = False  # whether those are a person's
    exact: Matrix = field(
        default_factory=lambda: np.zeros((0, 2))
    )  # where the notes are a person's
    is_sung: bool = False
    is_sheet_music: bool = False  # whether it was read from MusicXML

    @property
    def chords(self) -> Chords | None:
        return self.harmony.chords if self.harmony else None

    def grid(self) -> Grid:
        ends: list[Any] = [self.notes.offsets, self.chords.ends if self.chords else []]
        ends.append([word.end for word in self.words.sung()] if self.words else [])
        return Grid.of(self.beats, np.concatenate(ends).max(initial=0))

    def keys_of(self, grid: Grid, p: ScoreParams) -> list[Key]:
        """Return each bar's key, before any transposition."""
        lines = grid.lines
        known = [(0.0, Key.parse(p.key))] if p.key else [*self.keys]
        changes = known or keys.find(self.notes, self.chords, lines)
        latest = np.searchsorted([time for time, _ in changes[1:]], lines[:-1] + 1e-3).tolist()
        return [changes[i][1] for i in latest]

    def written(self, notes: Notes, grid: Grid, p: ScoreParams) -> tuple[list[Written], int]:
        """Return these notes on the grid, and their swing. Sections with one letter vote."""
        passes: dict[str, list[Vector]] = {}
        for section in self.sections or ():
            passes.setdefault(section.letter, []).append(grid.place(np.array(section[:2])).round())
        return lengths.written(
            notes, grid, p.grid, [np.array(own) for own in passes.values()], self.exact
        )

    def song(self, bundle: Bundle | None = None) -> Song:
        """Return what the sections are found from: the bars from the first sound to the last."""
        chords = self.chords.rows() if self.chords else []
        spans = [row[:2] for row in chords if row[2] != "N"] or [(np.inf, -np.inf)]
        start = min(self.notes.onsets.min(initial=np.inf), spans[0][0])
        end = max(self.notes.offsets.max(initial=-np.inf), spans[-1][1])
        lines = self.grid().lines
        if start < end:
            first, last = np.searchsorted((lines[1:] + lines[:-1]) / 2, [start, end])
            last = max(last, np.searchsorted(lines, self.notes.onsets.max(initial=0) + 0.06))
            first = min(first, len(lines) - 2)
            lines = lines[first : max(last, first + 1) + 1]
        sound = (bundle.mix, bundle.start) if bundle else ()
        return Song(lines, self.notes, self.chords, self.words, *sound)

    def with_sections(self, bundle: Bundle | None = None) -> "Piece":
        return self if self.sections else replace(self, sections=sections.find(self.song(bundle)))
