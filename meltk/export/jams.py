"""JAMS files: Humphrey et al., "JAMS: a JSON annotated music specification"."""

import json
from typing import Any

from meltk.types import Chords, Melody
from meltk.version import __version__


def contour(melody: Melody) -> str:
    pitches = zip(melody.pitch.tolist(), melody.voiced.tolist(), strict=True)
    data = {
        "time": melody.times.round(6).tolist(),
        "duration": [0.0] * len(melody.times),
        "value": [{"index": 0, "frequency": round(hz, 3), "voiced": on} for hz, on in pitches],
        "confidence": melody.confidence.astype(float).round(3).tolist(),
    }
    seconds = float(melody.times[-1]) + melody.hop
    return _file("pitch_contour", data, seconds, data_source="model-labelled")


def chords(found: Chords) -> str:
    rows = zip(found.starts.tolist(), found.ends.tolist(), found.labels, strict=True)
    data = [
        {"time": start, "duration": round(end - start, 6), "value": label, "confidence": None}
        for start, end, label in rows
    ]
    return _file("chord", data, float(found.ends.max(initial=0)))


def _file(namespace: str, data: Any, seconds: float, **about: str) -> str:
    duration = round(seconds, 6)
    origin = {"annotation_tools": f"meltk {__version__}", **about}
    annotation = {"namespace": namespace, "annotation_metadata": origin, "data": data}
    file = {
        "file_metadata": {"duration": duration, "jams_version": "0.3.4"},
        "annotations": [{**annotation, "time": 0.0, "duration": duration, "sandbox": {}}],
        "sandbox": {},
    }
    return json.dumps(file) + "\n"
