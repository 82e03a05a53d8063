"""A song's words, from plain text or from a file that times them. Content tells which it is."""

import re
import unicodedata

from meltk.errors import MeltkError
from meltk.io import encodings, limits, scores
from meltk.io.lyrics import captions, plain, ultrastar
from meltk.io.scores.parts import Chooser
from meltk.words import Word, Words

# Control characters, and the marks of hyphenation and direction that web pages hide in a text.
_INVISIBLE = (
    "\x1b\\[[0-9;]*m|"  # a terminal's colours
    "[\0-\x08\x0e-\x1f\x7f-\x9f\xad\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff"
    "\ud800-\udfff\ufffe\uffff]"
)


def parse(data: bytes, name: str, choose: Chooser) -> Words:
    if scores.is_score(data) or data.lstrip().startswith(b"<?xml"):
        score = scores.read(data, name, choose, for_tune=False)
        return checked([*score.words] if score and score.words else [], name)
    limits.check(name, "MB of words", len(data) / limits.MB)
    if "\0" in (text := encodings.decoded(data)):
        raise MeltkError(f"{name} is not a text file")
    return of_text(text, name)


def of_text(text: str, name: str) -> Words:
    limits.check(name, "MB of words", len(text) / limits.MB)
    lines = lines_of(text)
    for read in (ultrastar.words, captions.lrc, captions.srt, captions.table):
        if (found := read(lines, name)) is not None:
            return checked(found, name)
    return checked(plain.words(lines, name), name)


def lines_of(text: str) -> list[str]:
    return [
        re.sub(_INVISIBLE, "", line) for line in unicodedata.normalize("NFC", text).splitlines()
    ]


def checked(rows: list[Word], name: str) -> Words:
    if not rows:
        raise MeltkError(f"{name} has no words")
    limits.check(name, "words", len(rows))
    limits.check(name, "characters in a word", max(len(word.text) for word in rows))
    limits.check(name, "seconds", rows[-1].start)
    return Words(tuple(rows))
