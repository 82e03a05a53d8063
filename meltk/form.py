"""A song's form: its sections."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from meltk.runtime.frozen import Frozen
from meltk.types import Matrix

LONGEST_NAME = 60  # characters


class Section(NamedTuple):
    start: float  # seconds
    end: float
    letter: str  # which those that are alike share
    name: str = ""  # such as Verse 2

    @property
    def label(self) -> str:
        return self.name or self.letter


class Sections(Frozen):
    """The sections in order. Each has its `start` and `end`, a `letter`, and perhaps a `name`.

    >>> [section.letter for section in meltk.extract_sections("song.wav")]
    ['A']
    """

    rows: tuple[Section, ...]

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Section]:
        return iter(self.rows)

    def __getitem__(self, index: int) -> Section:
        return self.rows[index]

    @classmethod
    def named(cls, rows: Iterable[tuple[float, float, str]]) -> "Sections":
        """Return rows of start, end and label, with one letter for each kind, such as Verse."""
        rows = sorted(rows)
        letters = {label: label for _, _, label in rows if is_letter(label)}
        sections = []
        for (start, end, label), following in zip(rows, [*rows[1:], None], strict=False):
            kind = label if is_letter(label) else kind_of(label) or f"{start}"
            letter = letters.setdefault(kind, free_letter(letters.values()))
            end = min(end, following[0]) if following else end
            sections.append(Section(start, end, letter, "" if is_letter(label) else label))
        return cls(tuple(section for section in sections if section.end > section.start))

    def to_arrays(self) -> tuple[Matrix, list[str]]:
        """Return the intervals and their labels, as `mir_eval.segment` takes them."""
        spans = np.array([section[:2] for section in self.rows], float).reshape(-1, 2)
        return spans, [section.label for section in self.rows]


def is_letter(label: str) -> bool:
    return bool(re.fullmatch(r"([A-Z])\1*['\d]?", label))


def kind_of(name: str) -> str:
    """Return a name without its number: "verse" for "Verse 2"."""
    return re.sub(r"[\W\d_]+$| (?:[ivx]+|one|two|three|four)$", "", name.casefold())


def free_letter(taken: Iterable[str]) -> str:
    """After Z comes AA."""
    taken = set(taken)
    letters = (chr(ord("A") + i % 26) * (i // 26 + 1) for i in range(len(taken) + 1))
    return next(letter for letter in letters if letter not in taken)
