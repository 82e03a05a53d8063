"""Timed words as text: tables, LRC, ASS and SRT.

None of these has an escape that all players know, so a character that would be markup is replaced
by its full-width form.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from meltk.export import text as tables
from meltk.runtime.spelling import printable
from meltk.words import STANZA, Word, Words, text_of

_AHEAD, _AFTER = 1.0, 0.4  # seconds for which a line is shown before it is sung, and after
_ASS_HEAD = """[Script Info]
Title: {title}
ScriptType: v4.00+
PlayResX: 1280
PlayResY: 720
WrapStyle: 0
ScaledBorderAndShadow: yes

[V4+ Styles]
Format: Name, Fontname, Fontsize, PrimaryColour, SecondaryColour, OutlineColour, BackColour, \
Bold, Italic, Underline, StrikeOut, ScaleX, ScaleY, Spacing, Angle, BorderStyle, Outline, Shadow, \
Alignment, MarginL, MarginR, MarginV, Encoding
{styles}

[Events]
Format: Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text
"""
_ASS_STYLE = (
    "Style: {},Arial,52,&H0000D7FF,&H00FFFFFF,&H00000000,&H80000000,"
    "-1,0,0,0,100,100,0,0,1,3,1,2,40,40,{},1"
)
_ROWS = {"Upper": 170, "Lower": 50}  # Lines take turns in these, so the next can be read ahead.


def inert(text: str, markup: str) -> str:
    """Return a text on one line, with a full-width form for each match of a pattern."""
    return re.sub(markup, lambda found: chr(ord(found[0]) + 0xFEE0), printable(text))


def word_table(words: Words) -> str:
    return tables.labels((word.start, word.end, printable(word.text)) for word in words)


def syllable_table(words: Words) -> str:
    return tables.labels((start, end, printable(text)) for start, end, text in words.syllables())


def lrc(words: Words, title: str, artist: str) -> str:
    """Return enhanced LRC: a time for each line, for each word, and for the line's end."""

    def plain(text: str) -> str:
        return inert(text, r"[][<>]")

    def clock(seconds: float) -> str:
        minutes, hundredths = divmod(round(100 * seconds), 6000)
        return f"{minutes:02}:{hundredths / 100:05.2f}"

    rows = [f"[{tag}:{plain(text)}]" for tag, text in (("ti", title), ("ar", artist)) if text]
    for line in words.lines():
        timed = " ".join(f"<{clock(word.start)}>{plain(word.text)}" for word in line)
        rows += [""] * (line[0].opens == STANZA and bool(rows))
        rows.append(f"[{clock(line[0].start)}]{timed} <{clock(line[-1].end)}>")
    return "\n".join(rows) + "\n"


def srt(words: Words) -> str:
    def clock(milliseconds: int) -> str:
        return f"{_clock(milliseconds // 1000):0>8},{milliseconds % 1000:03}"

    cues, free = [], 0
    for number, (line, following) in enumerate(_with_next_start(words), 1):
        start = max(round(1000 * line[0].start), free)
        free = max(round(1000 * min(line[-1].end + _AFTER, following)), start + 1)
        shown = inert(text_of(line), r"[<>{}\\]|&(?=#?\w+;)")
        cues.append(f"{number}\n{clock(start)} --> {clock(free)}\n{shown}\n\n")
    return "".join(cues)


def ass(words: Words, title: str) -> str:
    """Return subtitles in which each syllable fills with colour while it is sung."""

    def clock(hundredths: int) -> str:
        return f"{_clock(hundredths // 100)}.{hundredths % 100:02}"

    events, lines = [], words.lines()
    free = dict.fromkeys(_ROWS, 0)
    for i, line in enumerate(lines):
        row = [*_ROWS][i % 2]
        now = start = max(round(100 * (line[0].start - _AHEAD)), free[row])
        text = ""
        for word in line:
            for begins, ends, syllable in word.syllables:
                wait, until = round(100 * begins) - now, round(100 * ends)
                text += rf"{{\k{wait}}}" * (wait > 0) + rf"{{\kf{until - now - wait}}}"
                text, now = text + inert(syllable, r"[{}\\]"), until
            text += " "
        next_in_row = lines[i + 2][0].start if i + 2 < len(lines) else float("inf")
        free[row] = round(100 * min(line[-1].end + _AFTER, next_in_row))
        end = max(free[row], start + 1)
        events.append(f"Dialogue: 0,{clock(start)},{clock(end)},{row},,0,0,0,,{text.rstrip()}\n")
    styles = "\n".join(_ASS_STYLE.format(*row) for row in _ROWS.items())
    return _ASS_HEAD.format(title=printable(title), styles=styles) + "".join(events)


def _clock(seconds: int) -> str:
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _with_next_start(words: Words) -> Iterator[tuple[list[Word], float]]:
    for line, following in pairwise([*words.lines(), []]):
        yield line, following[0].start if following else float("inf")
