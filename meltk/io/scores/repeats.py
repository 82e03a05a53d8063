"""The order in which measures are played: repeats, endings, da capo, dal segno and coda."""

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from meltk.io import limits

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_WORDS = {  # for programs that write the words, but not what they do
    "dacapo": r"\bd\. ?c\b|\bda capo",
    "dalsegno": r"\bd\. ?s\b|\bdal segno",
    "fine": r"^fine\W*$",
    "tocoda": r"^(to|al) coda",
    "coda": r"^coda\W*$",
}


@dataclass
class Signs:
    """What one measure says about the order, in any of the parts."""

    opens: bool = False  # whether a repeat begins here
    closes: bool = False
    times: int = 0  # how often the repeat that ends here is played; 0 if unstated
    after_jump: bool = False  # whether that repeat is also taken after a da capo
    passes: frozenset[int] = frozenset()  # the numbers of the ending that begins here
    ends_ending: bool = False
    marks: dict[str, str] = field(default_factory=dict)  # such as segno, each with its label

    def read_barline(self, barline: "Element") -> None:
        for repeat in barline.iterfind("repeat"):
            if repeat.get("direction") == "forward":
                self.opens = True
            else:
                self.closes, self.after_jump = True, repeat.get("after-jump") == "yes"
                times = repeat.get("times", "").strip()[:9]
                self.times = int(times) if times.isdecimal() else 0
        for ending in barline.iterfind("ending"):
            if ending.get("type") == "start":
                self.passes = _passes(ending.get("number", "").strip() or ending.text or "")
            else:
                self.ends_ending = True
        self.marks |= {mark: label for mark, label in barline.items() if mark in ("segno", "coda")}

    def read_direction(self, direction: "Element") -> None:
        sounds = {k: v for sound in direction.iter("sound") for k, v in sound.items() if v != "no"}
        self.opens |= "forward-repeat" in sounds
        if marks := {mark: sounds[mark] for mark in (*_WORDS, "segno") if mark in sounds}:
            self.marks |= marks
            return
        words = " ".join(element.text or "" for element in direction.iter("words")).strip().lower()
        found = [mark for mark, sign in _WORDS.items() if re.search(sign, words)]
        found += [mark for mark in ("segno", "coda") if direction.find(f"*/{mark}") is not None]
        if found:
            self.marks.setdefault(found[0], "")


@dataclass
class _Repeat:
    """A stretch that is played once or more, with its endings."""

    first: int
    times: int = 1
    after_jump: bool = False


def order(signs: list[Signs], name: str) -> list[int]:
    """Return the measures' indices as they are played. After a jump, repeats are left out."""
    endings = _endings(signs)
    repeats, targets = _repeats(signs, endings), _targets(signs)
    limits.check(name, "passes of one repeat", max((repeat.times for repeat in repeats), default=0))
    played, jumps, passes = list[int](), set[int](), dict[int, int]()
    i, steps, jumped_from = 0, 0, -1
    while i < len(signs):
        steps += 1
        limits.check(name, "bars", max(len(played), steps / 20))
        marks, repeat = signs[i].marks, repeats[i]
        again = (repeat.first if endings[i] else i) <= jumped_from
        current = repeat.times if again and not repeat.after_jump else passes.get(repeat.first, 1)
        if endings[i] and current not in endings[i]:
            i += 1
            continue
        played.append(i)
        # Of two coda signs, the first is where to leave for the second.
        coda = targets.get(("coda", marks.get("tocoda", "")), targets.get(("coda", ""), 0))
        if signs[i].closes and current < repeat.times:
            passes[repeat.first], i = current + 1, repeat.first
        elif again and "fine" in marks:
            break
        elif again and marks.keys() & {"tocoda", "coda"} and coda > jumped_from >= i:
            i = coda
        elif i not in jumps and marks.keys() & {"dacapo", "dalsegno"}:
            jumps.add(jumped_from := i)
            passes.clear()
            segno = targets.get(("segno", marks.get("dalsegno", "")), targets.get(("segno", ""), 0))
            i = segno if "dalsegno" in marks else 0
        else:
            i += 1
    return played


def _passes(text: str) -> frozenset[int]:
    """Read an ending's numbers, such as "1, 2" or "1.-3."."""
    spans = re.findall(r"(\d{1,3})(?:\.? ?[-–] ?(\d{1,3}))?", text[:400])
    return frozenset(n for first, last in spans for n in range(int(first), int(last or first) + 1))


def _endings(signs: list[Signs]) -> list[frozenset[int]]:
    """Return the passes on which each measure is played; none means all."""
    found, passes = [], frozenset[int]()
    for here in signs:
        passes = here.passes or (frozenset() if here.opens else passes)
        found.append(passes)
        passes = frozenset() if here.ends_ending or here.closes else passes
    # A first ending runs to its repeat sign, although its bracket may stop earlier.
    bracket = None
    for i, here in enumerate(signs):
        bracket = i if here.passes else None if here.opens else bracket
        if here.closes and bracket is not None and i + 1 < len(signs) and signs[i + 1].passes:
            found[bracket : i + 1] = [signs[bracket].passes] * (i + 1 - bracket)
        bracket = None if here.closes else bracket
    return found


def _repeats(signs: list[Signs], endings: list[frozenset[int]]) -> list[_Repeat]:
    """Return each measure's repeat. One with no opening sign begins after the one before."""
    found: list[_Repeat] = []
    closed = False
    for i, here in enumerate(signs):
        another_ending = endings[i] and endings[i - 1] and not (1 in here.passes and closed)
        if not i or here.opens or (closed and not another_ending):
            repeat, closed = _Repeat(i), False
        if here.closes:
            asked = here.times or (max(endings[i]) + 1 if endings[i] else 2)
            repeat.times, repeat.after_jump = max(repeat.times, asked), here.after_jump
            closed = True
        if closed and here.passes:
            repeat.times = max(repeat.times if here.closes else 0, *here.passes)
        found.append(repeat)
    # Without a repeat sign, endings belong to a da capo, which takes the last of them.
    for repeat, here in zip(found, signs, strict=True):
        repeat.times = max([repeat.times, *here.passes])
    return found


def _targets(signs: list[Signs]) -> dict[tuple[str, str], int]:
    """Return the measure of each segno and coda by its label; without a label, of the last."""
    marked = ((i, *mark) for i, here in enumerate(signs) for mark in here.marks.items())
    return {(mark, name): i for i, mark, label in marked for name in ("", label)}
