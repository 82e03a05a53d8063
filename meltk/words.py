"""The words of a song, with their syllables and times."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from meltk.runtime.frozen import Frozen
from meltk.types import Matrix

LINE, STANZA = "line", "stanza"  # what a word may open

# Where a word's times come from.
HEARD = "heard"  # they were found
DOUBTFUL = "doubtful"  # they were found, but its line fits the sound badly
UNHEARD = "unheard"  # its line does not seem to be sung, and takes no time
GIVEN = "given"  # from a file
FIXED = "fixed"  # by a correction
TIMINGS = HEARD, DOUBTFUL, UNHEARD, GIVEN, FIXED
# These two are only for text on its way in. Each has the whole word as its one syllable.
BOUNDED = "bounded"  # it lies somewhere between its start and its end
WHOLE = "whole"  # its start and end are given, but not its syllables

_PAUSE, _BREATH = 0.9, 0.2  # seconds that end a line where none is marked: always, and after a stop
_MOST_IN_A_LINE = 12  # words, in the same case


class Syllable(NamedTuple):
    start: float  # seconds
    end: float
    text: str  # as typed, with any punctuation or hyphen


class Word(NamedTuple):
    syllables: tuple[Syllable, ...]
    opens: str = ""  # LINE or STANZA, if it is the first word of one
    heading: str = ""  # of the stanza that it opens, such as "Verse 2"
    timing: str = HEARD

    @classmethod
    def untimed(cls, text: str, opens: str = "", heading: str = "") -> "Word":
        return cls((Syllable(0.0, np.inf, text),), opens, heading, BOUNDED)

    @property
    def text(self) -> str:
        return "".join(syllable.text for syllable in self.syllables)

    @property
    def start(self) -> float:
        return self.syllables[0].start

    @property
    def end(self) -> float:
        return self.syllables[-1].end

    @property
    def is_timed(self) -> bool:
        return self.timing in TIMINGS

    def spanning(self, start: float, end: float, timing: str) -> "Word":
        """Return it with other times, as one syllable."""
        return self._replace(syllables=(Syllable(start, end, self.text),), timing=timing)


class Words(Frozen):
    """The words in the order in which they are sung. Each has its `text`, `start` and `end`, its
    `syllables`, which have the same three, and a `timing` that says how sure those are.

    >>> line = "[00:01.00]Singing five notes now"
    >>> words = meltk.extract_words("song.wav", lyrics=[line], model="none")
    >>> [syllable.text for syllable in words[0].syllables]
    ['Sing', 'ing']
    >>> intervals, texts = words.to_arrays()
    """

    rows: tuple[Word, ...]
    language: str = ""  # as a code of ISO 639, such as en; empty if it is unknown

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Word]:
        return iter(self.rows)

    def __getitem__(self, index: int) -> Word:
        return self.rows[index]

    @property
    def are_plain(self) -> bool:
        """Whether some have no times at all, not even their line's."""
        return any(word.start == 0 and word.end == np.inf for word in self.rows)

    def lines(self) -> list[list[Word]]:
        found: list[list[Word]] = []
        for word in self.rows:
            if word.opens or not found:
                found.append([])
            found[-1].append(word)
        return found

    def sung(self) -> "Words":
        """Return them without the lines that were not heard."""
        return self.with_rows(word for word in self.rows if word.timing != UNHEARD)

    def with_rows(self, rows: Iterable[Word]) -> "Words":
        return Words(tuple(rows), self.language)

    def syllables(self) -> list[Syllable]:
        return [syllable for word in self.rows for syllable in word.syllables]

    def to_arrays(self) -> tuple[Matrix, list[str]]:
        """Return each word's start and end, and its text."""
        spans = np.array([(word.start, word.end) for word in self.rows], float).reshape(-1, 2)
        return spans, [word.text for word in self.rows]


def text_of(line: list[Word]) -> str:
    return " ".join(word.text for word in line)


def letters_of(text: str) -> str:
    """Return a text without case, spaces and punctuation, by which two are compared."""
    return "".join(filter(str.isalnum, text.casefold()))


def split_words(line: str) -> list[str]:
    """Punctuation that stands alone joins a word, with a no-break space."""
    found, opening = list[str](), ""
    for token in line.split():
        if _is_sung(token):
            found.append(opening + token)
            opening = ""
        elif found and token not in "«„“¿¡([":
            found[-1] += f"\xa0{token}"
        else:
            opening += f"{token}\xa0"
    return found


def _is_sung(token: str) -> bool:
    return token == "&" or any(map(str.isalnum, token))


class Cue(NamedTuple):
    """A timed piece of a text. Its spaces part the words, and its line breaks the lines."""

    start: float
    end: float
    text: str
    heading: str = ""  # of a stanza that begins with it
    is_line: bool = False  # whether its times are a line's, even if it has only one word


def from_cues(cues: Iterable[Cue], single: str) -> list[Word]:
    """Return the words of a timed text. single: the timing of one that is a cue of its own."""
    found, space, heading, latest = list[Word](), "\n\n", "", 0.0
    for cue in cues:
        text, heading = cue.text, cue.heading or heading
        tokens = split_words(text)
        if not tokens:
            if found and (marks := "".join(text.split())):
                *others, last = found[-1].syllables
                found[-1] = found[-1]._replace(
                    syllables=(*others, last._replace(text=last.text + marks))
                )
            space += "".join(filter(str.isspace, text))
            continue
        space += text[: len(text) - len(text.lstrip())]
        start = latest = round(max(cue.start, latest), 4)
        syllables = [Syllable(start, round(max(cue.end, start), 4), token) for token in tokens]
        if not space:
            joined = (*found[-1].syllables, syllables.pop(0))
            found[-1] = found[-1]._replace(syllables=joined, timing=GIVEN)
        for syllable in syllables:
            opens = ("", LINE, STANZA)[min(space.count("\n"), 2)]
            timing = BOUNDED if cue.is_line or len(tokens) > 1 else single
            found.append(Word((syllable,), opens, heading, timing))
            space = heading = ""
        space = text[len(text.rstrip()) :]
    return found if any(word.opens for word in found[1:]) else in_lines(found)


def in_lines(words: list[Word]) -> list[Word]:
    """Return timed words with lines that end at pauses and at punctuation."""
    lined, count = words[:1], 1
    for before, word in pairwise(words):
        gap, stops = (
            word.start - before.end,
            bool(re.search(r"(?<!^[DM]r)(?<!^Mrs)[,.;:!?]\W*$", before.text)),
        )
        is_natural = stops + (gap > _BREATH) + word.text[0].isupper()
        breaks = (
            gap > _PAUSE
            or (count >= 3 and is_natural > 1)
            or count >= _MOST_IN_A_LINE - 4 * is_natural
        )
        lined.append(word._replace(opens=word.opens or LINE * breaks))
        count = 1 if lined[-1].opens else count + 1
    return lined


def in_order(words: Iterable[Word]) -> list[Word]:
    """Return timed words in which no syllable starts before the last, or lasts into the next."""
    words = [*words]
    times = np.array([s[:2] for word in words for s in word.syllables], float).reshape(-1, 2)
    starts = np.maximum.accumulate(times[:, 0].clip(0)).round(4)
    ends = times[:, 1].round(4).clip(starts, np.r_[starts[1:], np.inf][: len(starts)])
    spans = zip(starts.tolist(), ends.tolist(), strict=True)
    return [
        word._replace(syllables=tuple(Syllable(*next(spans), s.text) for s in word.syllables))
        for word in words
    ]
