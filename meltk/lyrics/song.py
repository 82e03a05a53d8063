"""Timing the words of one song, with a speech model if that is needed and at hand."""

import difflib
import functools
import re
from dataclasses import replace

import numpy as np

from meltk.bundle import Bundle
from meltk.errors import MeltkError
from meltk.lyrics import language, timing
from meltk.lyrics.onsets import Singing
from meltk.lyrics.settings import DEFAULT_MODEL, NO_MODEL, DraftParams, LyricParams
from meltk.models.speech import hub
from meltk.runtime import report
from meltk.runtime.spelling import counted, printable
from meltk.types import RATE, Notes, Vector
from meltk.words import (
    BOUNDED,
    DOUBTFUL,
    FIXED,
    HEARD,
    LINE,
    UNHEARD,
    Syllable,
    Word,
    Words,
    in_lines,
    letters_of,
    split_words,
    text_of,
)

_BACKING = 0.25  # of it stays in what the model hears, because the lead alone lacks consonants
_MOST_NAMED = 12  # lines in a message


class Song:
    """What the words are timed by. Without a bundle, that is only the notes."""

    def __init__(self, singing: Singing, bundle: Bundle | None = None) -> None:
        self.singing, self.bundle = singing, bundle

    @classmethod
    def of_notes(cls, notes: Notes, bundle: Bundle | None = None) -> "Song":
        start, end = (bundle.start, bundle.end) if bundle else (0, notes.offsets.max(initial=0))
        return cls(Singing.of_notes(notes, start, end), bundle)

    @functools.cached_property
    def voice(self) -> Vector:
        from meltk.models import mask

        assert self.bundle is not None
        assert self.bundle.melody is not None
        mix, lead, melody = self.bundle.mix, self.bundle.audio, self.bundle.melody
        if not self.bundle.last("sep"):
            from_zero = replace(melody, times=melody.times - self.bundle.start)
            lead = mask.applied(mix, mask.predict(mix, from_zero, mask.shipped()))
        return lead + np.float32(_BACKING) * (mix - lead)

    def timed(self, words: Words, p: LyricParams) -> Words:
        """Return the words with times for each syllable. Those that have them keep them."""
        needs_language = not (p.language or words.language or all(w.is_timed for w in words))
        words = Words(
            words.rows, language.of(words) if needs_language else p.language or words.language
        )
        rows = timing.pending(words, *self.singing.times[[0, -1]].tolist())
        if self.bundle and (name := model_for(words, p)):
            from meltk.lyrics import hearing, listening
            from meltk.models.speech import ctc

            listener = listening.Listener(ctc.load(name), self.voice, self.singing)
            if not hearing.guess(rows, words.language, listener, all_sung=not words.are_plain):
                report.warn("the words fit the singing badly; are they those of another song?")
        elif words.are_plain:
            report.warn("no model has heard the words, so they are only spread over the notes")
        return words.with_rows(timing.placed(rows, self.singing))

    def drafted(self, p: DraftParams) -> Words:
        """Return the words that Whisper hears in the sung stretches."""
        from meltk.lyrics import listening
        from meltk.models.speech import whisper

        assert self.bundle is not None
        if not (spans := listening.sung_stretches(self.singing, whisper.LONGEST)):
            raise MeltkError("found no singing, so there are no words to draft")
        edges = np.round((np.array(spans) - self.bundle.start) * RATE).astype(int)
        pieces = [self.bundle.mix[first:last] for first, last in edges]
        texts, code = whisper.transcribe(p.whisper, pieces, p.language)
        rows = [
            Word((Syllable(*span, token),), "" if i else LINE, timing=BOUNDED)
            for span, text in zip(spans, texts, strict=True)
            for sentence in re.split(
                r"(?<=[.!?,♪])(?<![DM]r\.)\s", re.sub(r"\[.*?\]|\(.*?\)", "", text)
            )
            for i, token in enumerate(split_words(sentence.replace("♪", "")))
        ]
        if not rows:
            raise MeltkError("Whisper heard no words in the singing")
        timed = self.timed(Words(tuple(rows), code), p)
        return timed.with_rows(
            in_lines([w._replace(opens=w.opens * (not i)) for i, w in enumerate(timed)])
        )


def model_for(words: Words, p: LyricParams) -> str | None:
    """Return the model to use. Words that are timed by line take one only if it is at hand."""
    if p.model == NO_MODEL or all(word.timing != BOUNDED for word in words):
        return None
    if p.model or words.are_plain:
        return p.model or DEFAULT_MODEL
    return DEFAULT_MODEL if hub.is_installed() and hub.on_disk(DEFAULT_MODEL) else None


def check_model(name: str | None, task: str = "timing plain words", option: str = "model") -> None:
    """Raise if the lyrics extra is not there, or the model cannot be had."""
    if name:
        hub.check_installed(task)
        hub.folder_of(name, option)


def untimed(words: Words) -> Words:
    """Return them to be timed anew, but for those that a person has timed."""
    found = (HEARD, DOUBTFUL, UNHEARD)
    return words.with_rows(
        w.spanning(0, np.inf, BOUNDED) if w.timing in found else w for w in words
    )


def with_fixed(new: Words, old: Words) -> Words:
    """Return a new text in which the words that a person has fixed keep their times."""
    rows, texts = [*new], [[letters_of(word.text) for word in words] for words in (new, old)]
    matcher = difflib.SequenceMatcher(None, texts[0], texts[1], autojunk=False)
    for i, j, count in matcher.get_matching_blocks():
        for at, word in enumerate(old.rows[j : j + count], i):
            if word.timing == FIXED and rows[at].text == word.text:
                rows[at] = rows[at]._replace(syllables=word.syllables, timing=FIXED)
    return new.with_rows(rows)


def say_if_unsure(words: Words) -> None:
    for own, verdict in ((DOUBTFUL, "doubtful"), (UNHEARD, "not heard")):
        if lines := [line for line in words.lines() if any(w.timing == own for w in line)]:
            named = [
                f'"{printable(text_of(line)[:40])}" at {_clock(line[0].start)}'
                for line in lines[:_MOST_NAMED]
            ]
            named += [f"and {len(lines) - _MOST_NAMED} more"] * (len(lines) > _MOST_NAMED)
            verb = "is" if len(lines) == 1 else "are"
            report.warn(f"{counted(len(lines), 'line')} {verb} {verdict}: {', '.join(named)}")


def _clock(seconds: float) -> str:
    return f"{int(seconds // 60)}:{int(seconds % 60):02}"
