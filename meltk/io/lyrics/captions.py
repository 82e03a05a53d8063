"""Words that are timed by line or by word: LRC, SRT, and tables of start, end and text."""

import math
import re

from meltk.errors import MeltkError
from meltk.io.lyrics.plain import heading_of
from meltk.words import WHOLE, Cue, Word, from_cues

_CLOCK = r"(?:\d{1,2}:(?=\d\d:\d\d[.,]))?\d{1,3}:\d\d?(?:[.:,]\d{1,3})?"
_LINE_STAMP = re.compile(rf"\s*\[({_CLOCK})\]")
_WORD_STAMP = re.compile(rf"[<\[]({_CLOCK})[>\]]")
_SRT_TIMES = re.compile(rf"\s*({_CLOCK}) *--> *({_CLOCK}).*")
_NUMBER = r"\d{1,9}(?:[.,]\d+)?(?:[eE][-+]?0?\d)?"
_BETWEEN = r"[^\S\t]*[\t;,][^\S\t]*|\s+"
_ROW = re.compile(rf'\s*"?({_NUMBER})"?({_BETWEEN})"?({_NUMBER})"?(?:{_BETWEEN})(\S.*)')
_LONGEST = 2.0  # seconds in a word whose end is not given


def lrc(lines: list[str], name: str) -> list[Word] | None:
    """A line may have several times, at each of which it is sung."""
    offset, stamped = 0.0, list[tuple[float, float, str, bool]]()
    for i, line in enumerate(lines):
        if found := re.fullmatch(r"\s*\[offset: *([-+]?\d{1,7}) *\]\s*", line, re.I):
            offset = int(found[1]) / 1000  # which makes the words come sooner
        times, at = [], 0
        while found := _LINE_STAMP.match(line, at):
            times.append(_seconds(found[1]))
            at = found.end()
        after_blank = i > 0 and not lines[i - 1].strip()
        stamped += [(time, time - times[0], line[at:], after_blank) for time in times]
    if not stamped:
        return None
    stamped.sort(key=lambda row: row[0])
    cues, heading = list[Cue](), ""
    ends = [*(row[0] for row in stamped[1:]), math.inf]
    for (start, later, text, after_blank), end in zip(stamped, ends, strict=True):
        if (named := heading_of(text.strip(), after_blank)) and not named[1]:
            heading = named[0]
            continue
        parts = _WORD_STAMP.split(text)
        edges = [start, *(_seconds(clock) + later for clock in parts[1::2]), end]
        if len(parts) > 1:
            edges[-1] = max(min(end, edges[-2] + _LONGEST), edges[-2])
        cues.append(Cue(0, 0, "\n" * (1 + bool(after_blank or heading)), heading))
        pieces = zip(edges, edges[1:], parts[::2], strict=False)
        cues += [Cue(a - offset, b - offset, own, is_line=len(parts) == 1) for a, b, own in pieces]
        heading = ""
    return from_cues(cues, WHOLE)


def srt(lines: list[str], name: str) -> list[Word] | None:
    cues, times = list[Cue](), None
    for line in lines:
        if found := _SRT_TIMES.fullmatch(line):
            times = _seconds(found[1]), _seconds(found[2])
        elif not line.strip():
            times = None
        elif times:
            cues.append(
                Cue(*times, "\n" + re.sub(r"</?[a-z][^<>]*>|\{\\[^{}]*\}", "", line), is_line=True)
            )
    return from_cues(sorted(cues, key=lambda cue: cue.start), WHOLE) if cues else None


def table(lines: list[str], name: str) -> list[Word] | None:
    if (cues := rows(lines, name)) is None:
        return None
    return from_cues([cue._replace(text=f" {cue.text}") for cue in cues], WHOLE)


def rows(lines: list[str], name: str) -> list[Cue] | None:
    """Return a table's rows, or None if the text is none. A header may stand above them."""
    filled = [(n, _ROW.fullmatch(line)) for n, line in enumerate(lines, 1) if line.strip(" \t,;")]
    if 2 * sum(bool(row) for _, row in filled) < max(len(filled), 1):
        return None
    cues: list[Cue] = []
    for number, row in filled:
        if row:
            start, end = (float(row[i].replace(",", ".")) for i in (1, 3))
            text = row[4].strip()
            is_csv = row[2].strip() or row[0].lstrip().startswith('"')
            if is_csv and (quoted := re.fullmatch(r'"(.*)"', text)):
                text = quoted[1].replace('""', '"')
            cues.append(Cue(start, end, text))
        elif not _may_be_skipped(lines[number - 1], is_above=not cues):
            raise MeltkError(f"{name}, line {number}: expected a start, an end and a word")
    return cues


def _may_be_skipped(line: str, is_above: bool) -> bool:
    """Tell a title or a header, a row without a word, or Audacity's row of frequencies."""
    if re.fullmatch(rf"\\.*|\s*{_NUMBER}\s+{_NUMBER}\s*", line):
        return True
    return is_above and not re.search(rf"[\t;]\s*{_NUMBER}\s*[\t;]|,{_NUMBER},", line)


def _seconds(clock: str) -> float:
    """Read 1:02.5, 1:02:50 with hundredths, or 0:01:02,500."""
    *whole, fraction = re.split("[:.,]", clock if re.search("[.,]|:.*:", clock) else f"{clock}.0")
    return sum(int(part) * 60**i for i, part in enumerate(whole[::-1])) + float(f"0.{fraction}")
