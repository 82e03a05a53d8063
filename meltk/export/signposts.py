"""What leads a player through a MusicXML score: rehearsal letters, repeats, endings and jumps."""

from meltk.export.tags import Lines, if_any, tag
from meltk.notation.score import Ending, Measure
from meltk.runtime.spelling import printable

_SOUNDS = {
    "To Coda": {"tocoda": "coda"},
    "Fine": {"fine": "yes"},
    "D.S. al Coda": {"dalsegno": "segno"},
    "D.S. al Fine": {"dalsegno": "segno"},
}


def words(text: str, *more: Lines, **style: str) -> Lines:
    return tag(
        "direction", tag("direction-type", tag("words", text, **style)), *more, placement="above"
    )


def left_barline(measure: Measure) -> Lines:
    signs = measure.signs
    content = [
        tag("bar-style", "heavy-light") if signs.repeat_from else [],
        _ending(signs.ending, "start") if signs.ending and signs.ending.opens else [],
        tag("repeat", direction="forward") if signs.repeat_from else [],
    ]
    return tag("barline", *content, location="left") if any(content) else []


def opening(measure: Measure, is_engraved: bool) -> list[Lines]:
    """Verovio would print nothing of the words that stand beside a letter, so it gets one mark."""
    found = []
    if target := measure.signs.target:
        sign = tag("direction-type", tag(target))
        found.append(tag("direction", sign, tag("sound", **{target: target}), placement="above"))
    if section := measure.section:
        letter, name = printable(section.letter), printable(section.name)
        if is_engraved:
            letter, name = f"{letter}: {name}" if name else letter, ""
        mark = tag("direction-type", tag("rehearsal", letter, enclosure="square"))
        beside = if_any("direction-type", tag("words", name, font_weight="bold") if name else [])
        found.append(tag("direction", mark, beside, placement="above"))
    return found


def closing(measure: Measure, following: Measure | None) -> list[Lines]:
    signs, found = measure.signs, []
    if signs.times > 2 and not signs.ending:
        found.append(words(f"{signs.times} times", justify="right"))
    if signs.jump:
        found.append(
            words(
                signs.jump, tag("sound", **_SOUNDS[signs.jump]), justify="right", font_weight="bold"
            )
        )
    style = "light-heavy" if signs.times or not following else ""
    if following and not style and not following.signs.repeat_from:
        is_new = following.section or following.key.sharps != measure.key.sharps
        style = "light-light" if (is_new and measure.number) or signs.jump else ""
    content = [tag("bar-style", style) if style else []]
    if signs.ending and signs.ending.closes:
        content.append(_ending(signs.ending, "stop" if signs.times else "discontinue"))
    if signs.times:
        content.append(
            tag(
                "repeat",
                direction="backward",
                **({"times": signs.times} if signs.times > 2 else {}),
            )
        )
    return [*found, tag("barline", *content, location="right") if any(content) else []]


def _ending(ending: Ending, kind: str) -> Lines:
    return tag("ending", number=", ".join(map(str, ending.passes)), type=kind)
