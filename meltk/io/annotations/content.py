"""A table's rows as a contour, as notes or as labelled spans, in seconds and Hz."""

import re
from dataclasses import dataclass

import numpy as np

from meltk.errors import MeltkError
from meltk.io import limits
from meltk.io.annotations.columns import Roles, heading
from meltk.io.annotations.table import Table, is_number
from meltk.io.layout import Layout
from meltk.runtime import report
from meltk.theory import tuning
from meltk.types import Matrix, Melody, Notes, Vector, hertz, semitones

_MOST_FRAMES = 10**7
_NOTE_NAME = re.compile(r"([A-G])([#♯b♭]?)(-1|\d)(?:([+-]\d{1,2})c?)?")
_UNITS = {  # a word in a heading: the seconds that it means
    r"s|secs?|seconds?": 1,
    r"ms|msecs?|millis\w*": 1e-3,
    r"[uμ]s|usecs?|micros\w*": 1e-6,
    r"mins?|minutes?": 60,
}
_COUNTED = re.compile(r"\w (in )?(sample|frame|tick|beat|bar)s?\b")  # as in "onset (ticks)"
_UNVOICED = {"0", "0.0", "false", "no", "f", "n", "u", "unvoiced", ""}


@dataclass(frozen=True)
class Labels:
    spans: Matrix  # start and end in seconds
    texts: list[str]


def of(table: Table, roles: Roles, layout: Layout) -> Melody | Notes | Labels:
    pitched = roles.keys() & {"hz", "midi", "pitch"}
    if not roles.keys() & {"end", "duration"}:
        if not pitched or ("time" not in roles and not layout.time_step):
            raise MeltkError(f"{table.source} needs a time, and a pitch, an end or a duration")
        return _contour(table, roles, layout)
    if "time" not in roles:
        raise MeltkError(f"{table.source} needs a column of start times")
    edges = spans(table, roles, layout)
    if pitched and not np.diff(edges).any():
        return _contour(table, roles, layout)
    if pitched:
        limits.check(table.source, "notes", len(edges))
        return _notes(edges, _hz(table, roles, layout, notes=True))
    first_word = roles.get("label", max(roles.values()) + 1)
    texts = [" ".join(row.cells[first_word:]) for row in table.rows]
    midi = [_named_pitch(text.strip()) for text in texts]
    return Labels(edges, texts) if None in midi else _notes(edges, hertz(np.array(midi)))


def times(table: Table, column: int, layout: Layout) -> Vector:
    """Return a column in seconds."""
    unit = _unit(table, column, layout)
    if not unit and (counted := _COUNTED.search(heading(table, column))):
        raise table.rows[0].error(
            f"the times count {counted[2]}s; give their rate with {layout.flag('time_unit')}, "
            f"or their length with {layout.flag('time_step')}"
        )
    seconds = table.numbers(column, "a time in seconds") * (unit or 1)
    table.refuse(seconds < 0, "the time is out of range")
    table.refuse(
        seconds > limits.SECONDS, f"the time is beyond {limits.SECONDS:g} s; {_other_unit(layout)}"
    )
    return seconds


def rising_times(table: Table, column: int, layout: Layout) -> Vector:
    seconds = times(table, column, layout)
    table.refuse(np.diff(seconds, prepend=-1) < 1e-6, "the time does not come after the one before")
    return seconds


def _other_unit(layout: Layout) -> str:
    return f"if it is not in seconds, give {layout.flag('time_unit', 'ms')} or its sample rate"


def _unit(table: Table, column: int, layout: Layout) -> float | None:
    """Return the seconds in a unit of this column, if the user or the header says."""
    words = heading(table, column)
    named = (size for sign, size in _UNITS.items() if re.search(rf"\b({sign})\b", words))
    return layout.seconds() or next(named, None)


def starts_and_ends(table: Table, roles: Roles, layout: Layout) -> tuple[Vector, Vector]:
    """Return both in seconds, from a column of ends or else one of durations."""
    starts = times(table, roles["time"], layout)
    if "end" in roles:
        return starts, times(table, roles["end"], layout)
    return starts, starts + times(table, roles["duration"], layout)


def spans(table: Table, roles: Roles, layout: Layout) -> Matrix:
    starts, ends = starts_and_ends(table, roles, layout)
    for row, start, end in zip(table.rows, starts, ends, strict=True):
        if end < start:
            raise row.error(
                f"a segment cannot run from {start:g} s to {end:g} s; give start, then end"
            )
    very_long = len(ends) > 2 and np.median(ends - starts) >= 100
    if very_long and not _unit(table, roles["time"], layout):
        report.warn(f"{table.source} has very long spans; {_other_unit(layout)}")
    return np.column_stack([starts, ends])


def _hz(table: Table, roles: Roles, layout: Layout, notes: bool = False) -> Vector:
    """Return the pitches in Hz, negative where the file has them so."""
    role = next(role for role in ("hz", "midi", "pitch") if role in roles)
    named = [_named_pitch(row.text(roles[role])) for row in table.rows] if notes else [None]
    if None not in named:
        return hertz(np.array(named))
    values = table.numbers(roles[role], "a frequency in Hz", missing=0)
    table.refuse(np.abs(values) > 30000, "the frequency is beyond hearing")
    sounding = values[values > 0]
    like_midi = len(sounding) and 20 < sounding.min() <= sounding.max() <= (108 if notes else 90)
    if role == "pitch" and like_midi:
        role, other = ("midi", "hz") if notes else ("hz", "midi")
        if not notes or (sounding % 1).any():
            column = {i: name for name, i in roles.items()} | {roles["pitch"]: other}
            columns = ",".join(column.get(i, "-") for i in range(max(column) + 1))
            report.warn(
                f"reading the pitches of {table.source} as {'MIDI numbers' if notes else 'Hz'}; "
                f"if they are not, give {layout.flag('columns', columns)}"
            )
        roles = {role: roles["pitch"]}
    if role == "midi":
        table.refuse(np.abs(values) > 127, "expected a MIDI number")
        return np.sign(values) * hertz(np.abs(values))
    hz = values * (1000 if "khz" in heading(table, roles[role]) else 1)
    if len(sounding) and hz.max() < 16:
        table.refuse(hz > 0, f"the pitch is too low to be Hz; see {layout.flag('columns')}")
    return hz


def _named_pitch(text: str) -> float | None:
    if not (name := _NOTE_NAME.fullmatch(text)):
        return None
    letter, accidental, octave, cents = name.groups()
    shift = {"#": 1, "♯": 1, "b": -1, "♭": -1, "": 0}[accidental] + int(cents or 0) / 100
    return 12 * (int(octave) + 1) + "C D EF G A B".index(letter) + shift


def _notes(spans: Matrix, hz: Vector) -> Notes:
    kept = np.flatnonzero((hz > 0) & (spans[:, 1] > spans[:, 0]))
    kept = kept[np.argsort(spans[kept, 0], kind="stable")]
    (onsets, offsets), pitch = spans[kept].T, semitones(hz[kept]).round(9)
    whole = tuning.nearest(pitch, offsets - onsets)
    return Notes(onsets, offsets, pitch, whole, np.zeros(len(kept)))


def _contour(table: Table, roles: Roles, layout: Layout) -> Melody:
    if "time" in roles:
        seconds = rising_times(table, roles["time"], layout)
        if len(seconds) > 2 and np.median(np.diff(seconds)) >= 0.5:
            unsaid = not _unit(table, roles["time"], layout)
            table.refuse(np.array([unsaid]), f"the frames are far apart; {_other_unit(layout)}")
    else:
        seconds = np.arange(len(table.rows)) * layout.time_step
    hz = _hz(table, roles, layout)
    voiced = hz > 0
    if "voiced" in roles:
        flags = [_is_voiced(row.text(roles["voiced"]).lower()) for row in table.rows]
        inverted = re.match(r"(is )?(un|not? ?)voic", heading(table, roles["voiced"]))
        voiced &= np.array(flags) != bool(inverted)
    confidence = 1.0 * voiced
    if "confidence" in roles:
        confidence = table.numbers(roles["confidence"], "a confidence", missing=0)
        confidence = (confidence / 100 if 1.5 < confidence.max() <= 100 else confidence).clip(0, 1)
    melody = _without_gaps(Melody(seconds, np.abs(hz), voiced, confidence), table.source)
    least = layout.min_confidence
    unbroken = voiced.all() and melody.voiced[-len(voiced) :].all()
    if least is None and "voiced" not in roles and unbroken and confidence.min() < 0.5:
        least = 0.5  # CREPE gives a pitch in silence too
        report.warn(
            f"{table.source} marks no frame as unvoiced, so those with a confidence under 0.5 are; "
            f"see {layout.flag('min_confidence')}"
        )
    melody.voiced[melody.confidence < (least or 0)] = False
    return melody


def _is_voiced(cell: str) -> bool:
    return float(cell.replace(",", ".")) >= 0.5 if is_number(cell) else cell not in _UNVOICED


def _without_gaps(melody: Melody, name: str) -> Melody:
    """Put unvoiced frames where rows are left out, at the start too."""
    times, steps = melody.times, np.diff(melody.times)
    if not len(steps):
        return melody
    step = float(steps[steps <= 1.5 * melody.hop].mean())  # rounded times make each step uneven
    gaps = np.where(steps > 1.5 * step + 5e-4, np.round(steps / step), 1)
    leading = int(times[0] / step + 0.5) if times[0] > 1.5 * step else 0
    if leading + gaps.sum() > _MOST_FRAMES:
        raise MeltkError(f"{name} spans more than {_MOST_FRAMES} frames; are its times in seconds?")
    places = leading + np.concatenate([[0], np.cumsum(gaps)]).astype(int)
    known = (np.r_[0, places], np.r_[0, times]) if leading else (places, times)

    def spread(values: Vector) -> Vector:
        out = np.zeros(places[-1] + 1, values.dtype)
        out[places] = values
        return out

    sparse = bool(melody.voiced.all() and places[-1] >= len(times))
    filled = np.interp(np.arange(places[-1] + 1), *known)
    pitch, voiced, confidence = map(spread, (melody.pitch, melody.voiced, melody.confidence))
    late = float(times[0]) if leading and not melody.voiced.all() else 0.0
    return Melody(filled, pitch, voiced, confidence, sparse=sparse, filled_until=late)
