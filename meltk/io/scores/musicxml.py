"""The tune, the bars, the keys and the chords of a MusicXML score, as it is played."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np

from meltk.errors import MeltkError
from meltk.form import LONGEST_NAME, Sections
from meltk.io import limits
from meltk.io.scores import parts, repeats, sung, timeline
from meltk.io.scores.measures import Measure, Note, Reader
from meltk.io.scores.parts import Chooser, Part
from meltk.io.scores.repeats import Signs
from meltk.io.scores.timeline import CLOSE, Bar, Clock
from meltk.io.transcription import Transcription
from meltk.theory.key import Key
from meltk.types import Chords

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

Played = list[tuple[int, Bar]]  # each measure's index and place, in the order of playing


def read(root: "Element", name: str, choose: Chooser) -> Transcription:
    staves, signs = _measures(root, name)
    columns: list[list[Measure]] = [[] for _ in signs]  # each measure, in all parts
    for measures in staves.values():
        for column, measure in zip(columns, measures, strict=False):
            column.append(measure)
    order = repeats.order(signs, name)
    notes = [sum(len(m.notes) for m in column) for column in columns]
    marks = [sum(len(m.chords) + len(m.tempi) for m in column) for column in columns]
    limits.check(name, "notes", sum(notes[i] for i in order))
    limits.check(name, "marks", sum(marks[i] for i in order))
    played = _laid_out(order, columns)
    clock = _clock(played, columns)
    end = played[-1][1].start + played[-1][1].length if played else 0
    limits.check(name, "seconds", float(clock.seconds(np.array(end))))

    names = {p.get("id", ""): p.findtext("part-name") or "" for p in root.iter("score-part")}
    visits: list[list[float]] = [[] for _ in signs]
    for index, bar in played:
        visits[index].append(bar.start)
    found = [
        (part, measures)
        for part_id, measures in staves.items()
        for part in _parts(names.get(part_id, ""), measures, visits)
    ]
    if found:
        part, measures = found[parts.tune([part for part, _ in found], name, choose)]
    else:
        part, measures = parts.SILENCE, next(iter(staves.values()), [])
    with_chords = next((ms for ms in (measures, *staves.values()) if any(m.chords for m in ms)), [])
    beats = None
    if played:
        beats = timeline.beats_of(_whole_bars([bar for _, bar in played]), clock, name)
    line = part.notes(clock.seconds)
    return Transcription(
        line,
        _credit(root, "title", "work/work-title", "movement-title") or PurePath(name).stem,
        beats=beats,
        composer=_credit(root, "composer", "identification/creator[@type='composer']"),
        chords=_chords(with_chords, visits, end, clock),
        keys=_keys(measures, played, clock),
        performed=False,
        sections=_sections(played, columns, end, clock),
        is_score=True,
        words=sung.of_part([measure.lyrics for measure in measures], visits, line, clock.seconds),
    )


def _measures(root: "Element", name: str) -> tuple[dict[str, list[Measure]], list[Signs]]:
    """Return each part's measures, by its id, and each measure's signs."""
    if root.tag == "score-partwise":
        cells = [(p, m, m) for p in root.iterfind("part") for m in p.iterfind("measure")]
    else:
        cells = [(p, m, p) for m in root.iterfind("measure") for p in m.iterfind("part")]
    limits.check(name, "marks", len(cells))
    staves: dict[str, list[Measure]] = defaultdict(list)
    readers: dict[str, Reader] = defaultdict(Reader)
    signs: list[Signs] = []
    for part, measure, content in cells:
        measures = staves[part_id := part.get("id", "")]
        if len(measures) == len(signs):
            signs.append(Signs())
        try:
            measures.append(readers[part_id].measure(content, signs[len(measures)]))
        except ValueError as error:
            number = measure.get("number", "?")[:10]
            raise MeltkError(f"{name}, bar {number}: cannot read {error}") from None
    return staves, signs


def _laid_out(order: list[int], columns: list[list[Measure]]) -> Played:
    """Return the measures end to end. A pickup comes at the end of a silent bar."""
    bars = []
    for column in columns:
        nominal = timeline.length_of(metre) if (metre := column[0].metre) else 0
        length = max(m.length for m in column) or max(m.rest for m in column) or nominal or 4
        # Durations of tuplets are often rounded.
        bars.append(Bar(0, nominal if abs(length - nominal) < 0.04 else length, metre))
    played, now = [], 0.0
    if len(order) > 1 and (metre := bars[order[0]].metre):
        now = max(timeline.length_of(metre) - bars[order[0]].length, 0)
    for index in order:
        played.append((index, bars[index]._replace(start=now)))
        now += bars[index].length
    return played


def _whole_bars(measures: list[Bar]) -> list[Bar]:
    """Fill the first bar and the last, and join the halves of one that a repeat sign cuts."""
    bars = [Bar(0, measures[0].start + measures[0].length, measures[0].metre)]
    for measure in measures[1:]:
        joined, metre = bars[-1].length + measure.length, measure.metre
        if metre and metre == bars[-1].metre and abs(joined - timeline.length_of(metre)) < CLOSE:
            bars[-1] = bars[-1]._replace(length=joined)
        else:
            bars.append(measure)
    if last := bars[-1].metre:
        bars[-1] = bars[-1]._replace(length=max(bars[-1].length, timeline.length_of(last)))
    return bars


def _clock(played: Played, columns: list[list[Measure]]) -> Clock:
    """Return the tempo map, in playing order.

    A repeated bar has the tempo that holds at its place on the page. A pickup has the tempo of the
    first full bar.
    """
    marks = [sorted(mark for measure in column for mark in measure.tempi) for column in columns]
    rate = next((own[0][1] for own in marks[:2] if own), timeline.USUAL_QUARTER)
    changes, opening = {0.0: rate}, []
    for own in marks:
        opening.append(rate)
        rate = own[-1][1] if own else rate
    for index, bar in played:
        changes |= {bar.start + at: rate for at, rate in [(0, opening[index]), *marks[index]]}
    return Clock(changes)


def _parts(name: str, measures: list[Measure], visits: list[list[float]]) -> Iterator[Part]:
    """Yield a part for each staff that has notes."""
    by_staff: dict[str, list[Note]] = defaultdict(list)
    for measure, starts in zip(measures, visits, strict=False):
        for note in measure.notes:
            by_staff[note.staff] += [
                note._replace(start=at + note.start, end=at + note.end) for at in starts
            ]
    for staff, notes in sorted(by_staff.items()):
        if notes:
            title = name.strip()[:80] + (f", staff {staff[:10]}" if len(by_staff) > 1 else "")
            has_words = 4 * sum(note.has_word for note in notes) > len(notes)
            yield Part(title, np.array(_untied(sorted(notes))), has_words)


def _untied(notes: list[Note]) -> list[list[float]]:
    """Join tied notes. Some programs mark only the start of a tie."""
    marks_ends = any(note.tied_back for note in notes)
    rows, waiting = list[list[float]](), dict[float, list[float]]()
    for note in notes:
        row = waiting.get(note.pitch)
        if row and abs(row[1] - note.start) < 0.04 and (note.tied_back or not marks_ends):
            row[1] = note.end
            del waiting[note.pitch]
        else:
            rows.append(row := [note.start, note.end, note.pitch, note.velocity])
        if note.tied_on:
            waiting[note.pitch] = row
    return rows


def _chords(
    measures: list[Measure], visits: list[list[float]], end: float, clock: Clock
) -> Chords | None:
    pairs = zip(measures, visits, strict=False)
    changes = {
        min(start + at, end): label
        for m, starts in pairs
        for start in starts
        for at, label in m.chords
    }
    if not changes:
        return None
    times = clock.seconds(np.array([*(places := sorted(changes)), end])).tolist()
    return Chords.of(zip(times, times[1:], map(changes.__getitem__, places), strict=False))


def _keys(measures: list[Measure], played: Played, clock: Clock) -> tuple[tuple[float, Key], ...]:
    changes: list[tuple[float, Key]] = []
    for index, bar in played:
        key = measures[index].key if index < len(measures) else None
        if key and not (changes and changes[-1][1] == key):
            changes.append((float(clock.seconds(np.array(bar.start))), key))
    return tuple(changes)


def _sections(
    played: Played, columns: list[list[Measure]], end: float, clock: Clock
) -> Sections | None:
    marks = {bar.start: m.mark[:LONGEST_NAME] for i, bar in played for m in columns[i] if m.mark}
    times = clock.seconds(np.array([*marks, end])).tolist()
    return Sections.named(zip(times, times[1:], marks.values(), strict=False)) or None


def _credit(root: "Element", kind: str, *paths: str) -> str:
    """Return the first of these fields that is filled, or else what the page shows."""
    printed = f"credit[credit-type='{kind}']/credit-words"
    fields = (root.findtext(path) or "" for path in (*paths, printed))
    texts = (re.sub(r"[\t\n ]+", " ", text).strip(" ") for text in fields)
    return next(filter(None, texts), "")[:500]
