"""Melodies, segments and multi-pitch references, from the files in which people keep them."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from meltk.errors import MeltkError
from meltk.io import table
from meltk.io.table import Row, Table
from meltk.types import Matrix, Melody, Vector, hertz

_MOST_FRAMES = 10**7
_MOST_SECONDS = 1e7
_NOT_SUNG = re.compile(r"(no|non|not|un)[-_ ]?(sing|vocal|voice)\w*|instrumental|silence", re.I)


def parse_melody(data: bytes, name: str) -> Melody:
    """Read seconds and Hz, where 0, an empty cell or a gap is unvoiced, and so is a negative Hz."""
    if table.decode(data[:64], name).lstrip().startswith("{"):
        rows = _jams(data, name)
    elif Path(name).suffix.lower() == ".pv":
        return _pitch_vector(data, name)
    else:
        rows = table.parse(data, name)
    if not rows.rows:
        raise MeltkError(f"{name} holds no rows of seconds and Hz")
    time, pitch, confidence, voiced = _melody_columns(rows)
    times = _times(rows.rows, time)
    if any(re.search(r"\bms\b|_ms|millisec", heading) for heading in rows.header[time : time + 1]):
        times /= 1000
    hz = np.array([row.number(pitch, "a frequency in Hz", missing=0) for row in rows.rows])
    _refuse(rows.rows, np.abs(hz) > 30000, "the frequency is beyond hearing")
    if any("midi" in heading for heading in rows.header[pitch : pitch + 1]):
        _refuse(rows.rows, hz > 127, "expected a MIDI number")
        hz = np.where(hz > 0, hertz(hz), 0)
    sounding = hz > 0
    if voiced is not None:
        sounding &= [
            row.text(voiced).lower() not in ("0", "0.0", "false", "no", "") for row in rows.rows
        ]
    sure = sounding.astype(float)
    if confidence is not None:
        sure = np.array([row.number(confidence, "a confidence", missing=0) for row in rows.rows])
        if not rows.header:
            cause = "column 3 is not a confidence from 0 to 1; name the columns in a header"
            _refuse(rows.rows, (sure < 0) | (sure > 1.001), cause)
    return _without_gaps(Melody(times, np.abs(hz), sounding, sure.clip(0, 1)), name)


def parse_segments(data: bytes, name: str) -> Matrix:
    """Read rows of start, end and an optional label, as Audacity exports them."""
    rows = table.parse(data, name)
    start, end = rows.column("start", "begin", "onset") or 0, rows.column("end", "stop", "offset")
    length = rows.column("dur", "length") if end is None else None
    second = next(column for column in (end, length, 1) if column is not None)
    segments = []
    for row in rows.rows:
        first, last = (row.number(column, "a time in seconds") for column in (start, second))
        last += first if length is not None else 0
        if not 0 <= first <= last < _MOST_SECONDS:
            raise row.error(
                f"a segment cannot run from {first:g} s to {last:g} s; give start, then end"
            )
        if last > first and not _NOT_SUNG.fullmatch(" ".join(row.cells[max(start, second) + 1 :])):
            segments.append((first, last))
    return np.array(segments).reshape(-1, 2)


def parse_multipitch(data: bytes, name: str) -> tuple[Vector, list[Vector]]:
    """Read rows of seconds followed by each sounding Hz."""
    rows = table.parse(data, name).rows
    if not rows:
        raise MeltkError(f"{name} holds no rows of seconds and Hz")
    frames = []
    for row in rows:
        hz = np.array(
            [row.number(i, "a frequency in Hz", missing=0) for i in range(1, len(row.cells))]
        )
        frames.append(hz[hz > 0])
        if ((frames[-1] < 20) | (frames[-1] > 5000)).any():
            raise row.error("pitches must lie between 20 and 5000 Hz")
    return _times(rows, 0), frames


def _melody_columns(rows: Table) -> tuple[int, int, int | None, int | None]:
    """Return the columns of time, pitch, confidence and voicing."""
    first = rows.rows[0]
    width = max(len(row.cells) for row in rows.rows)
    numeric = [i for i in range(width) if any(table.is_number(row.text(i)) for row in rows.rows)]
    time, pitch = (
        rows.column("time", "sec"),
        rows.column("freq", "f0", "hz", "pitch", "midi", "value"),
    )
    # Units that stand apart, as in "Time (s) Pitch (Hz)" split at spaces, shift the headings.
    aligned = max(numeric) < len(rows.header) and not any(h.startswith("(") for h in rows.header)
    if time is not None and pitch is not None and time != pitch and time in numeric and aligned:
        return time, pitch, rows.column("conf", "prob"), rows.column("voiced$", "voicing$")
    if width < 2:
        raise first.error(
            "expected seconds and Hz, and found one column; MIDI numbers need a .pv name"
        )
    if len(numeric) > 3:
        raise first.error(
            f"{len(numeric)} columns of numbers are ambiguous; name time and frequency in a "
            "header, and do not use commas both as decimal marks and between columns"
        )
    return numeric[0], numeric[0] + 1, numeric[2] if len(numeric) == 3 else None, None


def _times(rows: list[Row], column: int) -> Vector:
    times = np.array([row.number(column, "a time in seconds") for row in rows])
    _refuse(rows, (times < 0) | (times > _MOST_SECONDS), "the time is out of range")
    _refuse(rows[1:], np.diff(times) < 1e-6, "the time does not come after the one before")
    return times


def _refuse(rows: list[Row], wrong: Vector, cause: str) -> None:
    if wrong.any():
        raise rows[int(wrong.argmax())].error(cause)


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
    return Melody(filled, pitch, voiced, confidence, sparse=sparse)


def _pitch_vector(data: bytes, name: str) -> Melody:
    """Read MIR-1K's MIDI numbers, of which the i-th is at (i + 1) x 20 ms."""
    rows = table.parse(table.decode(data, name).replace(",", ".").encode(), name).rows
    if not rows:
        raise MeltkError(f"{name} holds no MIDI numbers")
    notes = np.array([row.number(0, "a MIDI number", missing=0) for row in rows])
    several = np.array([any(row.cells[1:]) for row in rows])
    _refuse(rows, (notes < 0) | (notes > 127) | several, "expected one MIDI number")
    voiced = notes > 0
    return Melody(0.02 * np.arange(1, len(rows) + 1), hertz(notes) * voiced, voiced, 1.0 * voiced)


def _jams(data: bytes, name: str) -> Table:
    """Return the first pitch annotation as a table, whose lines are its observations."""

    def cells(observation: dict[str, Any]) -> list[str]:
        value, confidence = observation["value"], observation.get("confidence")
        hz, voiced = (
            (value["frequency"], value["voiced"]) if isinstance(value, dict) else (value, True)
        )
        sure = confidence if isinstance(confidence, int | float) else float(bool(voiced))
        return [str(observation["time"]), str(hz), str(sure), str(bool(voiced))]

    try:
        annotations = json.loads(table.decode(data, name))["annotations"]
        found = next(
            a["data"] for a in annotations if a["namespace"] in ("pitch_contour", "pitch_hz")
        )
        if isinstance(found, dict):  # the dense layout has a list for each field
            found = [
                dict(zip(found, values, strict=True))
                for values in zip(*found.values(), strict=True)
            ]
        ordered = sorted(found, key=lambda observation: observation["time"])
        rows = [Row(name, i, cells(observation)) for i, observation in enumerate(ordered, 1)]
    except json.JSONDecodeError as error:
        raise MeltkError(f"{name}, line {error.lineno}: broken JSON ({error.msg})") from None
    except (KeyError, TypeError, ValueError, AttributeError, StopIteration, RecursionError):
        raise MeltkError(f"{name} is not a JAMS file with a pitch_contour annotation") from None
    return Table(["time", "frequency", "confidence", "voiced"], rows)
