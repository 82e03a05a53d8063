"""Timed words: the share that start on time, and the word error rate.

Words are paired by their texts, in order. Syllables are paired by their first letter's place in the
text, so that two ways of splitting a word are compared only where they agree.
"""

import difflib
from collections.abc import Sequence

import numpy as np

from meltk.dsp.edits import edit_distance
from meltk.errors import MeltkError
from meltk.words import Syllable, letters_of

TOLERANCES = {"starts_within_300_ms": 0.3, "starts_within_100_ms": 0.1}


def score_words(reference: Sequence[Syllable], estimate: Sequence[Syllable]) -> dict[str, float]:
    """A word of the reference that the estimate lacks counts as late."""
    truth, found = ([letters_of(row.text) for row in rows] for rows in (reference, estimate))
    pairs = _pairs(truth, found)
    off = [
        estimate[pairs[i]].start - row.start if i in pairs else np.inf
        for i, row in enumerate(reference)
    ]
    return _shares(off) | {"word_error_rate": edit_distance(truth, found) / len(truth)}


def score_syllables(
    reference: Sequence[Syllable], estimate: Sequence[Syllable]
) -> dict[str, float]:
    """Pieces of the reference that have no vowel, such as _ for a further note, are skipped."""
    from anyascii import anyascii

    truth, found = ([letters_of(row.text) for row in rows] for rows in (reference, estimate))
    pairs = _pairs("".join(truth), "".join(found))
    firsts = (np.cumsum([0, *map(len, texts)]).tolist() for texts in (truth, found))
    ours, begun = (
        next(firsts),
        dict(zip(next(firsts), (row.start for row in estimate), strict=False)),
    )
    off = [
        begun.get(pairs.get(first, -1), np.inf) - row.start
        for first, text, row in zip(ours, truth, reference, strict=False)
        if {*anyascii(text).lower()} & {*"aeiouy"}
    ]
    return _shares(off)


def _shares(off: list[float]) -> dict[str, float]:
    if not off:
        raise MeltkError("the reference has no words, so nothing can be scored against it")
    shares = {name: float(np.mean(np.abs(off) <= most + 1e-6)) for name, most in TOLERANCES.items()}
    return shares | {"paired": float(np.isfinite(off).mean())}


def _pairs(ours: Sequence[str], theirs: Sequence[str]) -> dict[int, int]:
    if ours == theirs:
        return {i: i for i in range(len(ours))}
    blocks = difflib.SequenceMatcher(None, ours, theirs, autojunk=False).get_matching_blocks()
    return {i + n: j + n for i, j, count in blocks for n in range(count)}
