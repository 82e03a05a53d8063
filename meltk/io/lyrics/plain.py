"""Words as people paste them, with headings, marks for repeats, and chords between the lines."""

import re
from dataclasses import dataclass, field

from meltk.io import limits
from meltk.words import LINE, STANZA, Word, split_words

_REFRAINS = (
    "(?:pre|post|pré)[- ]?(?:chorus|refrain|coro|estribillo|hook)|chorus|refrain|refrein|refrão"
    "|refräng|refren|hook|coro|estribillo|ritornello|припев|サビ|副歌|후렴"
)
_OTHERS = (
    "verse?|vs|couplet|strophe|strofa|verso|estrofa|куплет|bridge|pont|puente|ponte|brücke|intro"
    "|outro|coda|tag|ending|interlude|instrumental|(?:guitar |piano |sax )?solo|middle (?:8|eight)"
)
_NAME = rf"(?:(?:final|last|first|second|third|\d(?:st|nd|rd|th|\.)) )?(?:{_REFRAINS}|{_OTHERS})"
_NUMBER = r"(?: ?\d{1,2}| [ivx]{1,4}| one| two| three| four)?"
# The name, and any words after its colon.
_HEADING = re.compile(
    rf"[(*#_{{ ]*(?:repeat (?:the )?)?({_NAME}{_NUMBER})[)*_.}} ]*(?::[)*_ ]*(.*))?", re.I
)
_COUNT = r"[x×] ?(\d\d?)|(\d\d?) ?(?:[x×]|times|fois|veces|mal)"
_TIMES = re.compile(
    rf"(?:[(\[] ?(?:(?:repeat )?(?:{_COUNT})|repeat|bis|(?:repeat )?twice) ?[)\]]"
    rf"|(?<![^ ])(?:repeat )?(?:[x×] ?(\d\d?)|(\d\d?)[x×]))(?=[\]):]*$)",
    re.I,
)
_CHORD = r"[A-H][#b♯♭]?(?:maj|min|dim|aug|sus|add|[mM°ø+Δ#b()\d-])*(?:/(?:[A-H][#b♯♭]?|9))?\*?"
_CHORD_LINE = re.compile(rf"(?:\(?{_CHORD}\)?|N\.?C\.?|[|:/%.-]+)")
_NOT_SUNG = re.compile(  # a lyrics site's own lines, a guitarist's notes, and ChordPro's directives
    r"\d+ Contributors?.*|You might also like|See .* Live(?:Get tickets.*)?|Get tickets as low.*"
    r"|\d*Embed|(?i:capo:? (?:on )?\d.*|(?:key|tuning|tempo|title|artist|capo) ?:.*)"
    r"|[A-Ga-g]? ?\|[-\d|hpbrx/\\~ ]{8,}"
    r"|\{(?:t|st|c|title|subtitle|artist|composer|key|time|tempo|capo|comment|define):.*\}"
    r"|\{(?:e|s)o[cvb]\}|\{(?:start|end)_of_\w+(?::.*)?\}"
)
_LONGEST_HEADING = 40  # characters


@dataclass
class _Stanza:
    heading: str = ""
    lines: list[list[str]] = field(default_factory=list)
    times: int = 1


def words(lines: list[str], name: str) -> list[Word]:
    """Return the words in the order in which they are sung, with repeats written out."""
    found: list[Word] = []
    for stanza in _with_refrains(_stanzas(_single_spaced(_without_chords(lines)))):
        limits.check(name, "words", len(found) + stanza.times * sum(map(len, stanza.lines)))
        for i, line in enumerate(stanza.lines * stanza.times):
            first = (
                Word.untimed(line[0], LINE) if i else Word.untimed(line[0], STANZA, stanza.heading)
            )
            found += [first, *map(Word.untimed, line[1:])]
    return found


def heading_of(line: str, opens_stanza: bool) -> tuple[str, str] | None:
    """Return the name in a line that is a heading, and any words that follow it.

    Within a stanza, a line in brackets is a heading only if it has a section's usual name.
    """
    if bracketed := re.fullmatch(r"\[([^][]*)\]:?", line):  # a singer's name may follow a colon
        inside = bracketed[1].partition(":")[0].strip()
        if known := _HEADING.fullmatch(inside):
            return known[1], ""
        is_heading = opens_stanza or re.search(rf"\b{_NAME}\b", inside, re.I)
        return (inside[:_LONGEST_HEADING], "") if is_heading else None
    found = _HEADING.fullmatch(re.sub(r"^\[([^][]*)\]:? ", r"\1: ", line))
    return found and (found[1], found[2] or "")


def _without_chords(lines: list[str]) -> list[str]:
    lines = [" ".join(line.split()) for line in lines]
    lines = [line for line in lines if not _NOT_SUNG.fullmatch(line)]
    if filled := [i for i, line in enumerate(lines) if line]:
        lines[filled[-1]] = re.sub(r"(?<=\S)\d*Embed$", "", lines[filled[-1]]).rstrip()
    if len(re.findall(inline := rf"\[(?:{_CHORD}|N\.C\.)\]", "\n".join(lines))) > 1:
        bare = [" ".join(re.sub(inline, "", line).split()) for line in lines]
        lines = [new for new, old in zip(bare, lines, strict=True) if new or not old]
    chords = {line for line in lines if _is_chords(line)}
    is_a_word = chords <= {"A", "E", "Am", "Em"} and len(chords) < 2
    return [line for line in lines if line not in chords or is_a_word]


def _is_chords(line: str) -> bool:
    tokens = _without_times(line)[0].replace("|", " | ").split()
    return any(map(str.isalpha, "".join(tokens))) and all(map(_CHORD_LINE.fullmatch, tokens))


def _single_spaced(lines: list[str]) -> list[str]:
    """Some pages put a blank line after every line, and more between stanzas."""
    text = "\n".join(lines).strip()
    is_double = text.count("\n\n") > 3 and not re.search(r"[^\n]\n[^\n]", text)
    return (text.replace("\n\n", "\n") if is_double else text).split("\n")


def _without_times(line: str) -> tuple[str, int]:
    """Return a line without a mark such as (x2), and how often that has it sung."""
    if not (mark := _TIMES.search(line)):
        return line, 1
    times = int(next(filter(None, mark.groups()), 2))
    return line[: mark.start()].rstrip() + line[mark.end() :], max(times, 1)


def _stanzas(lines: list[str]) -> list[_Stanza]:
    stanzas = [_Stanza()]
    for line in lines:
        text, times = _without_times(line)
        if heading := heading_of(text, opens_stanza=not stanzas[-1].lines):
            stanzas.append(_Stanza(heading[0], times=1 if heading[1] else times))
            if not (text := heading[1]) or _is_chords(text):
                continue
        if sung := split_words(text):
            stanzas[-1].lines += [sung] * times
        elif times > 1:  # on a line of its own, the mark is for the stanza
            next((s for s in stanzas[::-1] if s.lines or s.heading), stanzas[-1]).times = times
        elif stanzas[-1].lines or stanzas[-1].heading:
            stanzas.append(_Stanza())
    return [stanza for stanza in stanzas if stanza.lines or stanza.heading]


def _with_refrains(stanzas: list[_Stanza]) -> list[_Stanza]:
    """A heading without lines stands for an earlier stanza, or else it heads the next."""
    written: dict[str, list[list[str]]] = {}
    for stanza, following in zip(stanzas, [*stanzas[1:], _Stanza("end")], strict=False):
        name, refrain = stanza.heading.lower(), re.search(_REFRAINS, stanza.heading.lower())
        kind = refrain[0] if refrain else name
        if not stanza.lines:
            recurs = refrain or re.search(r"\d|bridge", name)
            earlier = written.get(name) or written.get(kind, []) if recurs else []
            if not following.heading and (not earlier or earlier[0] == following.lines[0]):
                following.heading = stanza.heading
                following.times = max(stanza.times, following.times)
            else:
                stanza.lines = earlier
        if name and stanza.lines:
            written |= {kind: stanza.lines, name: stanza.lines}
    return stanzas
