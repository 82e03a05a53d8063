"""Guessing the syllables' times with a speech model, and judging how well each line fits."""

from collections.abc import Sequence

import numpy as np

from meltk.lyrics import alignment, spelling
from meltk.lyrics.alignment import Path, Spelt
from meltk.lyrics.listening import HOP, Listener
from meltk.lyrics.onsets import Guess
from meltk.lyrics.timing import Pending
from meltk.types import Matrix, Vector
from meltk.words import BOUNDED, DOUBTFUL, HEARD, UNHEARD

# These were fitted on the validation songs. A note begins between its syllable's first letter and
# its vowel, and the model writes a letter a little late.
_TO_VOWEL, _LONGEST_CONSONANTS, _LATE = 0.35, 0.6, 0.038  # a share; seconds; seconds
_EARLY_COST, _LATE_COST = 36.0, 25.0  # of each second between that guess and an onset
_EARLIEST, _LATEST = 0.5, 0.25  # seconds before the guess, and after it
_BAD, _WORSE = 2.7, 1.3  # A line is doubtful with this misfit, if it is so far above the usual one.
_BETTER = 0.25  # by which a letter of the right text fits better than with its words reversed
_FEWEST_LETTERS = 60  # that can tell


def guess(rows: Sequence[Pending], language: str, listener: Listener, all_sung: bool) -> bool:
    """Give guesses to the words that have only bounds. Tell whether the text fits the song.

    all_sung: whether even a line that is not heard is known to lie within its bounds.
    """
    own = [i for i, row in enumerate(rows) if row.word.timing == BOUNDED]
    words = [
        _spelt(rows[i], i - 1 not in {*own[n - 1 : n]}, language, listener)
        for n, i in enumerate(own)
    ]
    bounds = np.array([rows[i].word.syllables[0][:2] for i in own])
    listener.hear_singing(bounds)
    path = _best_path(words, listener)
    line = np.repeat(
        np.cumsum([w.opens_line for w in words]) - 1, [len(w.syllables) for w in words]
    )
    lost = _around(_is_unsure(path, line)[line], path, listener.times)
    if listener.hear_speech(lost.clip(bounds.min(), bounds.max())):
        path = _best_path(words, listener)
    is_unsure, first = _is_unsure(path, line), 0
    for row in (rows[i] for i in own):
        its = slice(first, first := first + len(row.pieces))
        if path.last[its].min() < 0:
            row.timing = DOUBTFUL if all_sung else UNHEARD
        else:
            row.timing = DOUBTFUL if is_unsure[line[its.start]] else HEARD
            _take(row, *(listener.times[frames[its]] for frames in path[:3]))
    return _fits(words, path, listener)


def _spelt(row: Pending, follows_timed: bool, language: str, listener: Listener) -> Spelt:
    texts = spelling.spelt([piece.text for piece in row.pieces], language, listener.model.letters)
    first, last = np.searchsorted(
        listener.times, [row.word.start - HOP / 2, row.word.end + HOP]
    ).tolist()
    return Spelt(texts, follows_timed or bool(row.word.opens), (first, last))


def _best_path(words: Sequence[Spelt], listener: Listener) -> Path:
    return alignment.best_path(words, listener.heard, listener.model.letters, listener.model.blank)


def _is_unsure(path: Path, line: Vector) -> Vector:
    """Tell for each line whether it is left out, or fits much worse than the song's others."""
    misfit = np.bincount(line, path.misfit) / np.bincount(line)
    left_out = np.bincount(line, path.last < 0) > 0
    usual = np.median(misfit[~left_out]) if not left_out.all() else 0
    return left_out | (misfit > max(_BAD, usual + _WORSE))


def _around(unsure: Vector, path: Path, times: Vector) -> Matrix:
    """Return the times between the sure syllables on either side of each unsure one."""
    before = np.maximum.accumulate(np.where(unsure, 0, path.last))
    after = np.minimum.accumulate(np.where(unsure, len(times) - 1, path.first)[::-1])[::-1]
    return times[np.column_stack([before, after])[unsure]]


def _take(row: Pending, first: Vector, vowel: Vector, last: Vector) -> None:
    opening = np.maximum(first, vowel - _LONGEST_CONSONANTS)
    start, end = row.word.start, max(row.word.end - HOP, row.word.start)
    likely = (opening + _TO_VOWEL * (vowel - opening) - _LATE).clip(start, end).tolist()
    row.guesses = [
        Guess(at, _EARLY_COST, _LATE_COST, max(at - _EARLIEST, start), min(at + _LATEST, end))
        for at in likely
    ]
    row.reaches = last.tolist()


def _fits(words: Sequence[Spelt], path: Path, listener: Listener) -> bool:
    """How well letters fit depends on the language and the singer, so a control is needed."""
    control = [
        w._replace(syllables=other.syllables) for w, other in zip(words, words[::-1], strict=True)
    ]
    letters = sum(len("".join(a.syllables)) for a, b in zip(words, control, strict=True) if a != b)
    if letters < _FEWEST_LETTERS:
        return bool((path.last >= 0).any())
    gain = _best_path(control, listener).cost - path.cost
    return gain > _BETTER * letters
