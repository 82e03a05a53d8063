"""Contours, notes, labels, beats, chords and guides, from the files in which people keep them.

Every text form becomes a `Table`. `columns` finds what its columns hold, and `content` reads them.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from meltk.errors import MeltkError
from meltk.form import LONGEST_NAME, Sections
from meltk.io import encodings, scores
from meltk.io.annotations import beats, chords, columns, content, jams, praat, table
from meltk.io.annotations.chords import checked as checked_chords
from meltk.io.annotations.content import Labels
from meltk.io.annotations.table import Table
from meltk.io.layout import Layout
from meltk.runtime import report
from meltk.types import Beats, Chords, Matrix, Melody, Notes, Vector, hertz

__all__ = ["Layout", "checked_chords"]

_DEFAULT_LAYOUT = Layout()
_NOT_SUNG = re.compile(
    r"(no|non|not|un)[-_ ]?(sing|vocal|voice)\w*|instrumental|sil(ence|ent)?", re.I
)
_IKALA_FRAMES, _IKALA_STEP = (937, 938), 0.032  # its clips all last 30 s
_MIR1K_FRAMES, _MIR1K_STEP = 700, 0.02  # its clips last at most 13 s


def is_annotation(head: bytes) -> bool:
    """Tell text, scores and Praat files from audio and bundles."""
    plain = not re.search(rb"[\0-\x08\x0e-\x19\x1b-\x1f]", head) and not head.startswith(b"#!AMR")
    wide = re.match(rb"\xff\xfe|\xfe\xff|\0\0\xfe\xff|([\t-~]\0){8}|(\0[\t-~]){8}", head)
    binary = head.startswith(praat.BINARY) or scores.is_midi(head) or scores.is_compressed(head)
    return bool(plain or wide or binary)


def parse(data: bytes, name: str, layout: Layout, wanted: str) -> Melody | Notes | Labels:
    """Return whatever the file holds. wanted: melody, notes or segments."""
    if score := scores.read(data, name, layout.choose):
        return score.line
    if Path(name).suffix.lower() == ".pv" and not layout.columns:
        return _pitch_vector(data, name, layout)
    rows = _table(data, name, layout, wanted)
    if not rows.rows:
        spans = re.match(r"onset|start", "".join(rows.header)) or name.endswith((".lab", ".labels"))
        if wanted == "melody" and not spans:
            raise MeltkError(f"{name} holds no rows of seconds and Hz")
        return Labels(np.zeros((0, 2)), [])
    if len(rows.rows) > 1 and _starts_with_tuning(rows):
        rows = replace(rows, rows=rows.rows[1:])
        if not layout.columns:
            return content.of(rows, {"time": 0, "duration": 1, "midi": 2}, layout)
    return content.of(rows, columns.roles_of(rows, layout, wanted), layout)


def parse_line(
    data: bytes, name: str, layout: Layout = _DEFAULT_LAYOUT, wanted: str = "melody"
) -> Melody | Notes:
    """Return the contour or the notes that the file holds."""
    found = parse(data, name, layout, wanted)
    if not isinstance(found, Labels):
        return found
    if found.texts:
        raise MeltkError(
            f"{name} holds spans of time without pitches; "
            f"if it does not, give {layout.flag('columns')}"
        )
    return Notes.none()


def parse_segments(data: bytes, name: str, layout: Layout = _DEFAULT_LAYOUT) -> Matrix:
    return segments_and_end(data, name, layout)[0]


def segments_and_end(data: bytes, name: str, layout: Layout) -> tuple[Matrix, float]:
    """Return labelled spans, notes or voiced stretches; and the recording's end, or else 0."""
    found = parse(data, name, layout, "segments")
    if isinstance(found, Melody):
        return found.voiced_segments(), float(found.times[-1])
    if isinstance(found, Notes):
        return found.to_arrays()[0], 0.0
    sung = np.array([not _NOT_SUNG.fullmatch(text.strip()) for text in found.texts], bool)
    return found.spans[sung & (found.spans[:, 1] > found.spans[:, 0])], 0.0


def parse_multipitch(
    data: bytes, name: str, layout: Layout = _DEFAULT_LAYOUT
) -> tuple[Vector, list[Vector]]:
    """Read rows of seconds followed by each sounding Hz."""
    rows = table.parse(data, name)
    if not rows.rows:
        raise MeltkError(f"{name} holds no rows of seconds and Hz")
    frames = []
    for row in rows.rows:
        hz = np.array(
            [row.number(i, "a frequency in Hz", missing=0) for i in range(1, len(row.cells))]
        )
        frames.append(hz[hz > 0])
        if ((frames[-1] < 20) | (frames[-1] > 5000)).any():
            raise row.error("pitches must lie between 20 and 5000 Hz")
    return content.rising_times(rows, 0, layout), frames


def parse_beats(
    data: bytes, name: str, layout: Layout = _DEFAULT_LAYOUT
) -> Beats | tuple[Vector, Vector | None]:
    """Return a score's beats; or a table's times, with their places in the bar if it has them."""
    if not (score := scores.read(data, name, _usual_part, for_tune=False)):
        return beats.of(_table(data, name, layout, "beats"), layout)
    if score.beats is None:
        raise MeltkError(f"{name} has no time signature, so its beats are unknown")
    return score.beats


def parse_chords(
    data: bytes, name: str, layout: Layout = _DEFAULT_LAYOUT, until: float | None = None
) -> Chords:
    if not (
        score := scores.read(
            data, name, layout.choose if layout.part else _usual_part, for_tune=False
        )
    ):
        return chords.of(_table(data, name, layout, "chords"), layout, until)
    if score.chords is None:
        raise MeltkError(f"{name} has no chord symbols")
    return score.chords


def parse_sections(data: bytes, name: str, layout: Layout, until: float) -> Sections:
    """Read rows of start, end and name; or of start and name."""
    if score := scores.read(data, name, _usual_part, for_tune=False):
        return score.sections or Sections(())
    rows = _table(encodings.decoded(data).encode(), name, layout, "segments")
    if not rows.rows:
        return Sections(())
    has_ends = all(table.is_number(row.text(1)) for row in rows.rows) and rows.width > 1
    if has_ends:
        starts, ends = content.starts_and_ends(rows, {"time": 0, "end": 1}, layout)
    else:
        starts = content.rising_times(rows, 0, layout)
        ends = starts
    rows.refuse((starts < 0) | (ends < starts), "a section must end after it starts")
    ends = np.where(ends > starts, ends, np.maximum(until, starts))  # a mark lasts up to the next
    names = [" ".join(row.cells[1 + has_ends :]).strip()[:LONGEST_NAME] for row in rows.rows]
    return Sections.named(zip(starts.tolist(), ends.tolist(), names, strict=True))


def parse_guide(data: bytes, name: str, layout: Layout = _DEFAULT_LAYOUT) -> Matrix:
    """Read rows of start, end, lowest Hz and highest Hz."""
    rows = table.parse(data, name)
    roles = columns.guide_roles(rows)
    starts, ends = content.starts_and_ends(rows, roles, layout)
    low, high = (rows.numbers(roles[role], "a frequency in Hz") for role in ("low", "high"))
    regions = np.column_stack([starts, ends, low, high])
    rows.refuse(regions[:, 1] <= regions[:, 0], "a region must end after it starts")
    wrong = (regions[:, 2] < 0) | (regions[:, 3] < regions[:, 2])
    rows.refuse(wrong, "give start, end, lowest Hz and highest Hz; 0,0 means no melody")
    return regions


def _usual_part(_name: str, _parts: list[str], usual: int) -> int:
    return usual


def _table(data: bytes, name: str, layout: Layout, wanted: str) -> Table:
    if data.startswith(praat.BINARY):
        return praat.binary_as_table(data, name)
    head = table.decode(data[:256], name)
    if head.lstrip().startswith("{"):
        return jams.as_table(table.decode(data, name), name, layout, wanted)
    if praat.is_text(head):
        return praat.as_table(table.decode(data, name), name, layout)
    return table.parse(data, name, chords.starts_data if wanted == "chords" else None)


def _starts_with_tuning(rows: Table) -> bool:
    """Tell TONAS's notes: a line with the tuning in cents, then onset, duration, pitch, energy."""
    return not any(rows.rows[0].cells[1:]) and all(len(row.cells) >= 4 for row in rows.rows[1:])


def _pitch_vector(data: bytes, name: str, layout: Layout) -> Melody:
    """Read a MIDI number a line. MIR-1K's first is at 20 ms, and iKala's at 16 ms."""
    rows = table.parse(table.decode(data, name).replace(",", ".").encode(), name)
    if not rows.rows:
        raise MeltkError(f"{name} holds no MIDI numbers")
    notes = rows.numbers(0, "a MIDI number", missing=0)
    several = np.array([any(row.cells[1:]) for row in rows.rows])
    rows.refuse((notes < 0) | (notes > 127) | several, "expected one MIDI number")
    step = layout.time_step or (_IKALA_STEP if len(notes) in _IKALA_FRAMES else _MIR1K_STEP)
    if not layout.time_step and len(notes) > _MIR1K_FRAMES:
        origin = "iKala" if step == _IKALA_STEP else "MIR-1K"
        report.warn(
            f"reading {name} with {origin}'s step of {step} s; see {layout.flag('time_step')}"
        )
    times = step * (np.arange(len(notes)) + (1 if step == _MIR1K_STEP else 0.5))
    return Melody(times, hertz(notes) * (notes > 0), notes > 0, 1.0 * (notes > 0))
