"""JAMS files, as tables."""

import json
from typing import Any

from meltk.errors import MeltkError
from meltk.io.annotations.table import Table
from meltk.io.layout import Layout
from meltk.runtime import report

_CONTOURS = ["pitch_contour", "pitch_hz", "pitch_midi"]
_NOTES = ["note_midi", "note_hz"]
_NAMESPACES = {  # for what is wanted, in order of preference
    "melody": [_CONTOURS, _NOTES],
    "notes": [_NOTES, _CONTOURS],
    "segments": [["segment_open", "tag_open"], _CONTOURS, _NOTES],
    "beats": [["beat", "beat_position"]],
    "chords": [["chord", "chord_harte"]],
}


def as_table(text: str, name: str, layout: Layout, wanted: str) -> Table:
    """Return the annotation that suits. The table's lines are its observations."""
    try:
        annotations = json.loads(text)["annotations"]
        for namespaces in _NAMESPACES[wanted]:
            fitting = [a for a in annotations if a["namespace"] in namespaces and _observations(a)]
            if fitting:
                chosen = fitting[layout.choose(name, [a["namespace"] for a in fitting])]
                return _table(chosen["namespace"], _observations(chosen), name)
        if any(a["namespace"] in _NAMESPACES[wanted][0] for a in annotations):
            return Table.of(name, "time,hz", [(0, 0)] if wanted == "melody" else [])
    except json.JSONDecodeError as error:
        raise MeltkError(f"{name}, line {error.lineno}: broken JSON ({error.msg})") from None
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
        pass
    raise MeltkError(f"{name} is not a JAMS file with a {_NAMESPACES[wanted][0][0]} annotation")


def _observations(annotation: dict[str, Any]) -> list[dict[str, Any]]:
    data = annotation["data"]
    if isinstance(data, dict):  # the dense layout has a list for each field
        return [dict(zip(data, row, strict=True)) for row in zip(*data.values(), strict=True)]
    return list(data)


def _table(namespace: str, observations: list[dict[str, Any]], name: str) -> Table:
    observations.sort(key=lambda observation: observation["time"])
    unit = "midi" if namespace.endswith("midi") else "hz"
    if namespace == "beat":
        places = ((o["time"], "" if o["value"] is None else o["value"]) for o in observations)
        return Table.of(name, "time,beat", places)
    if namespace == "beat_position":
        places = ((o["time"], o["value"]["position"]) for o in observations)
        return Table.of(name, "time,beat", places)
    if namespace not in _CONTOURS:
        spans = ((o["time"], o["duration"], o["value"]) for o in observations)
        return Table.of(name, f"time(s),duration,{unit if namespace in _NOTES else 'label'}", spans)
    frames: dict[float, tuple[bool, float, float]] = {}
    overlapping = False
    for observation in observations:
        value, sure, time = observation["value"], observation.get("confidence"), observation["time"]
        if isinstance(value, dict):
            pitch, voiced = value["frequency"], value["voiced"]
        else:
            pitch, voiced = value, value > 0
        frame = bool(voiced), sure if isinstance(sure, int | float) else float(bool(voiced)), pitch
        overlapping |= time in frames and frames[time][0] and frame[0]
        frames[time] = max(frame, frames.get(time, frame))
    if overlapping:
        report.warn(f"{name} has contours that overlap; reading the surer, or else the higher")
    return Table.of(name, f"time(s),voiced,confidence,{unit}", ((t, *f) for t, f in frames.items()))
