"""What each column of a table holds: as the user says, as its header says, or as is evident."""

import re

import numpy as np

from meltk.io.annotations.table import Table, is_number
from meltk.io.layout import ROLES, Layout
from meltk.runtime import report
from meltk.types import Matrix, Vector

Roles = dict[str, int]  # the column of each

# role: the headings that mean it. A heading takes the first role that fits.
_HEADINGS = {
    "confidence": r"conf|prob|periodicity|certainty",
    "voiced": r"voic|vuv|^uv$|^flag",
    "duration": r"dur|length",
    "end": r"\b(end|stop|off(set)?|t2|tmax|xmax)\b",
    "midi": r"midi|semitone|\bkey\b",
    "hz": r"freq|f0|hz|hertz",
    "time": r"time|\b(sec\w*|t|s|ms|msec|on(set)?|start|begin|t1|tmin|xmin|instant)\b",
    "pitch": r"pitch|value|\bnote\b",
    "label": r"label|text|name|lyric",
    "frame": r"\b(frame|sample)s?\b",
}
_GUIDE_HEADINGS = {
    "time": r"start|begin|onset|\bfrom$",
    "end": r"end|stop|offset|\bto$",
    "duration": r"dur|length",
    "low": r"low|min|bottom",
    "high": r"high|max|top",
}
_DENSE = 0.051  # seconds: rows this close together are frames, not notes or labels
_FLAGS = {"true", "false", "yes", "no"}


def roles_of(table: Table, layout: Layout, wanted: str) -> Roles:
    """Return the column of each role. `wanted` (melody, notes or segments) only breaks ties."""
    if layout.columns:
        return {ROLES[name]: i for i, name in enumerate(layout.names()) if ROLES[name]}
    return _by_header(table, layout, wanted) or _by_content(table, layout, wanted)


def guide_roles(table: Table) -> Roles:
    """Return the columns of a guide's regions: by their headings, or else in the usual order."""
    roles: Roles = {}
    for column in range(table.width):
        roles.setdefault(_role(heading(table, column), _GUIDE_HEADINGS), column)
    if {"time", "low", "high"} <= roles.keys() and roles.keys() & {"end", "duration"}:
        return roles
    second = "duration" if roles.get("duration") == 1 else "end"
    return {"time": 0, second: 1, "low": 2, "high": 3}


def heading(table: Table, column: int) -> str:
    """Return a column's heading as words. R leaves the heading out over its row names."""
    numbered = [row.text(0) for row in table.rows[:2]] == ["1", "2"]
    unnamed = numbered and table.width == len(table.header) + 1
    return re.sub(r"[\W_]+", " ", "".join(([""] * unnamed + table.header)[column : column + 1]))


def _role(words: str, headings: dict[str, str]) -> str:
    """Return the first role whose pattern these words match, or an empty text."""
    return next((role for role, sign in headings.items() if re.search(sign, words)), "")


def _by_header(table: Table, layout: Layout, wanted: str) -> Roles:
    found: dict[str, list[int]] = {}
    for column in range(table.width):
        words = heading(table, column)
        role = _role(words, _HEADINGS)
        if "cent" in words.split() or "cents" in words.split():
            role = "cents"
        found.setdefault(role, []).append(column)
    roles = {role: columns[0] for role, columns in found.items() if role}
    pitches = found.get("hz") or found.get("midi") or found.get("pitch") or []
    if "time" not in roles and "frame" in roles:
        roles["time"] = roles["frame"]
        if not layout.seconds():
            raise table.rows[0].error(
                f"the times count frames or samples; give their rate, as in "
                f"{layout.flag('time_unit', 44100)}, or {layout.flag('time_step')}"
            )
    if "cents" in roles and not pitches:
        raise table.rows[0].error(
            "cents need a reference pitch; convert them to Hz or MIDI numbers"
        )
    if len(pitches) > 1 and wanted != "segments":
        names = " and ".join(repr(heading(table, column)) for column in pitches[:2])
        raise table.rows[0].error(
            f"both {names} are pitches; pick one with {layout.flag('columns')}"
        )
    timed = "time" in roles or layout.time_step
    return roles if timed and (pitches or roles.keys() & {"end", "duration"}) else {}


def _by_content(table: Table, layout: Layout, wanted: str) -> Roles:
    first, sample = table.rows[0], table.rows[:: len(table.rows) // 500 + 1]
    numeric = [i for i in range(table.width) if any(is_number(row.text(i)) for row in sample)]
    numeric = numeric or [0]
    if table.width < 2:
        if layout.time_step:
            return {"pitch": 0}
        raise first.error(
            f"expected seconds and Hz, and found one column; give {layout.flag('time_step')}"
        )
    if len(numeric) < 2 or numeric[1] != numeric[0] + 1:
        numeric = [numeric[0], numeric[0] + 1]
    values = np.array([[_or_nan(row.text(i)) for i in numeric] for row in table.rows[:2000]])
    if len(numeric) > 2 and _starts_with_index(values):
        numeric, values = numeric[1:], values[:, 1:]
    values[:, 0] *= (scale := layout.seconds() or 1)
    dense = (np.diff(values[:, 0]) <= _DENSE).sum() > (len(values) - 1) / 2
    after = numeric[-1] + 1
    flagged = {row.text(after).lower() for row in sample} <= _FLAGS
    contour = {"time": numeric[0], "pitch": numeric[1]} | ({"voiced": after} if flagged else {})
    spans = {"time": numeric[0], "end": numeric[1], "label": numeric[1] + 1}
    labelled = any(row.text(after) for row in sample) and not flagged
    framed = dense and len(values) >= 10
    if labelled:  # dense labels are not frames: frames have distinct times, and pitches over 20
        framed = framed and np.diff(values[:, 0]).min() > 1e-3 and values[:, 1].max() > 20
    if wanted == "segments" and not framed:
        readings = _note_readings(values, scale) if len(numeric) > 2 else []
        if len(readings) != 1 or "end" in readings[0]:
            return spans
    if len(numeric) == 2:
        sure = labelled or len(values) > 1 or wanted == "notes"
        return spans if sure and _follow(values[:, 0], values[:, 1] * scale) else contour
    readings = [] if dense else _note_readings(values, scale)
    if len(readings) == 1:
        return {role: numeric[i] for i, role in enumerate(readings[0])}
    confident = not ((values[:, 2] < 0) | (values[:, 2] > 1.001)).any()
    if len(numeric) == 3 and confident and not readings:
        return contour | {"confidence": numeric[2]}
    if len(numeric) == 4 and dense and _is_tonas(values):
        report.warn(f"{table.source} looks like TONAS; reading its corrected pitch, in column 4")
        return {"time": numeric[0], "hz": numeric[3]}
    if len(numeric) == 4 and dense and set(values[:, 2]) <= {0, 1} and _are_fractions(values[:, 3]):
        return contour | {"voiced": numeric[2], "confidence": numeric[3]}  # as pYIN returns them
    cause = "column 3 is not a confidence from 0 to 1"
    if len(numeric) > 3 or readings:
        cause = f"{len(numeric)} columns of numbers are ambiguous"
    advice = f"name the columns with {layout.flag('columns')}"
    if len(numeric) > 3:
        advice += ", and do not use commas both as decimal marks and between columns"
    raise first.error(f"{cause}; {advice}")


def _note_readings(values: Matrix, scale: float) -> list[tuple[str, str, str]]:
    """Return the usual orders of onset, length and pitch under which these rows are one line."""
    onsets, second, third = values.T[:3]
    orders = {
        ("time", "end", "pitch"): (second * scale, third),
        ("time", "duration", "pitch"): (onsets + second * scale, third),
        ("time", "pitch", "duration"): (onsets + third * scale, second),
    }
    fitting = [
        o for o, (ends, pitch) in orders.items() if _follow(onsets, ends) and pitch.min() > 20
    ]
    even = len(onsets) > 9 and np.ptp(np.diff(onsets)) < 0.002 and np.diff(onsets)[0] < 0.11
    return [] if even else fitting


def _follow(starts: Vector, ends: Vector) -> bool:
    """Tell whether these could be spans of time that mostly follow each other."""
    lasting = (ends >= starts).all() and (ends > starts).any() and (ends - starts).min() < 20
    room = np.diff(starts) * 0.5 + starts[1:] + 0.05
    return bool(lasting and (ends[:-1] > room).sum() <= 0.2 * len(room))


def _starts_with_index(values: Matrix) -> bool:
    """Tell whether the first column only counts the rows, and the second has the times."""
    counts, steps = np.diff(values[:, :2], axis=0).T
    return bool(len(steps) > 1 and ((counts == 1) & (steps > 0) & (steps < _DENSE)).all())


def _is_tonas(values: Matrix) -> bool:
    """Its columns are time, energy, the estimated Hz and the corrected Hz."""
    pitches = values[:, 2:]
    return bool(
        _are_fractions(values[:, 1]) and ((pitches == 0) | (pitches > 30)).all() and pitches.any()
    )


def _are_fractions(values: Vector) -> bool:
    return bool(((values >= 0) & (values <= 1.001)).all())


def _or_nan(cell: str) -> float:
    return max(min(float(cell.replace(",", ".")), 1e30), -1e30) if is_number(cell) else np.nan
