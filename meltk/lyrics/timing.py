"""From words with rough times, or none, to syllables that begin at the singer's onsets.

A word's syllables first get guesses: from the speech model, or else by spreading them over the
notes in their time. Then each moves to an onset nearby.
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from meltk.lyrics import onsets, syllables
from meltk.lyrics.onsets import NO_ONSET, SHORTEST, Guess, Singing
from meltk.lyrics.syllables import Piece
from meltk.types import Vector
from meltk.words import BOUNDED, GIVEN, UNHEARD, WHOLE, Syllable, Word, Words, in_order

_SPREAD = 6.0  # the cost of each second between a syllable and its even share of the notes
_USUAL = 0.3  # seconds in a syllable, where nothing else is known
_SQUEEZED = 0.02  # and the least in one that is not heard


class Pending:
    """A word on its way to its times."""

    def __init__(self, word: Word, language: str) -> None:
        self.word, self.timing = word, GIVEN  # the timing that it will have
        self.pieces = [] if word.is_timed else syllables.split(word.text, language)
        self.guesses: list[Guess] = []
        self.reaches: list[float] = []  # for each piece, the time of its last letter


def pending(words: Words, start: float, end: float) -> list[Pending]:
    """Return the words, with those that have no times confined between their timed neighbours."""
    rows, low, high = [*words], start, np.inf
    for i, word in enumerate(rows):
        if word.timing == BOUNDED:
            rows[i] = word.spanning(max(word.start, low), word.end, BOUNDED)
        else:
            low = word.end
    for i, word in reversed([*enumerate(rows)]):
        if word.timing == BOUNDED:
            first = min(word.start, high)
            last = min(word.end, high, end if end > first else first + 10 * _USUAL)
            rows[i] = word.spanning(first, max(last, first), BOUNDED)
        else:
            high = word.start
    return [Pending(word, words.language) for word in rows]


def placed(rows: Sequence[Pending], singing: Singing) -> list[Word]:
    """Return the timed words. Those that have no guesses yet are spread over the notes."""
    peaks = singing.peaks()
    at = 0
    for key, group in groupby(rows, lambda row: _needs_guess(row) and row.word.syllables[0][:2]):
        run, before = [*group], rows[max(at - 1, 0) : at]
        after = rows[(at := at + len(run)) : at + 1]
        if key:
            start, end = key
            if run[0].word.timing == BOUNDED:
                start = max([start, *(g.likely + SHORTEST for r in before for g in r.guesses[-1:])])
                end = min([end, *(g.likely for r in after for g in r.guesses[:1])])
            _spread(run, min(start, end), end, peaks[0][peaks[1] > 0])
    guessed = [row for row in rows if row.guesses]
    begun, odds = onsets.starts([guess for row in guessed for guess in row.guesses], peaks)
    # A syllable that may be left out is, unless it has an onset of its own.
    kept = ~np.array([p.optional for row in guessed for p in row.pieces], bool) | (
        odds > NO_ONSET + 1
    )
    reaches = np.array([time for row in guessed for time in row.reaches])
    ended = np.zeros(len(begun))
    ended[kept] = onsets.ends(begun[kept], reaches[kept], singing)
    times = zip(begun.tolist(), ended.tolist(), kept.tolist(), strict=True)
    for row in guessed:
        own: list[Syllable] = []
        for piece, (start, end, is_kept) in zip(row.pieces, times, strict=False):
            if is_kept:
                own.append(Syllable(start, min(end, row.word.end), piece.text))
            else:
                own[-1] = own[-1]._replace(text=own[-1].text + piece.text)
        if row.word.timing == WHOLE:
            own[-1] = own[-1]._replace(end=row.word.end)
        row.word = row.word._replace(syllables=tuple(own), timing=row.timing)
    return in_order(_with_unheard(rows))


def _needs_guess(row: Pending) -> bool:
    return bool(row.pieces) and not row.guesses and row.timing != UNHEARD


def _spread(run: list[Pending], start: float, end: float, notes: Vector) -> None:
    """Guess that words which share their bounds share the notes' onsets in them evenly."""
    is_whole = run[0].word.timing == WHOLE
    inside = notes[(notes > start - SHORTEST) & (notes < end - SHORTEST)].clip(start)
    if is_whole:
        inside = np.r_[start, inside[inside > start + SHORTEST]]
    pieces = [piece for row in run for piece in row.pieces]
    needed = sum(not piece.optional for piece in pieces)
    counts = np.cumsum([not p.optional or len(inside) >= len(pieces) for p in pieces])
    places = counts - 1 + 0.5 * (np.diff(counts, prepend=0) == 0)
    if len(inside) < 0.7 * needed:
        likely = start + places * min((end - start) / counts[-1], 2 * _USUAL)
    else:
        likely = np.interp(
            places * len(inside) / counts[-1],
            range(len(inside) + 1),
            np.r_[inside, min(end, inside[-1] + _USUAL)],
        )
    latest = max(end - SHORTEST / 2, start)
    guesses = [
        Guess(at, _SPREAD, _SPREAD, max(at - 1, start), min(at + 1, latest))
        for at in likely.clip(start, latest).tolist()
    ]
    if is_whole:
        guesses[0] = Guess(start, 0, 0, start, start)
    for row in run:
        row.guesses, guesses = guesses[: len(row.pieces)], guesses[len(row.pieces) :]
        row.reaches = [0.0] * len(row.pieces)


def _with_unheard(rows: Sequence[Pending]) -> list[Word]:
    """Words that are not heard go between their neighbours, so that none is lost."""
    words: list[Word] = []
    for is_timed, group in groupby(rows, lambda row: row.word.is_timed):
        run = [*group]
        if is_timed:
            words += [row.word for row in run]
            continue
        texts = [_without_optional(row.pieces) for row in run]
        count, following = sum(map(len, texts)), len(words) + len(run)
        end = rows[following].word.start if following < len(rows) else run[-1].word.end
        start = words[-1].end if words else run[0].word.start
        soonest = words[-1].syllables[-1].start + SHORTEST if words else start
        start = min(start, max(end - count * _SQUEEZED, soonest), end)
        step = min((end - start) / count, _USUAL)
        spans = ((start + i * step, start + (i + 1) * step) for i in range(count))
        for row, own in zip(run, texts, strict=True):
            timed = tuple(Syllable(*next(spans), text) for text in own)
            words.append(row.word._replace(syllables=timed, timing=UNHEARD))
    return words


def _without_optional(pieces: list[Piece]) -> list[str]:
    texts: list[str] = []
    for piece in pieces:
        texts.append((texts.pop() if piece.optional else "") + piece.text)
    return texts
