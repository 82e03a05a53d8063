"""JAMS files: Humphrey et al., "JAMS: a JSON annotated music specification"."""

import json
from typing import Any

from meltk.bundle import Bundle
from meltk.types import Beats, Chords, Melody, Notes, Vector
from meltk.version import __version__


def contour(melody: Melody, origin: Bundle | None = None) -> str:
    pitches = zip(melody.pitch.tolist(), melody.voiced.tolist(), strict=True)
    data = {
        "time": melody.times.round(6).tolist(),
        "duration": [0.0] * len(melody.times),
        "value": [{"index": 0, "frequency": round(hz, 3), "voiced": on} for hz, on in pitches],
        "confidence": melody.confidence.astype(float).round(3).tolist(),
    }
    seconds = float(melody.times[-1]) + melody.hop
    return _file("pitch_contour", data, seconds, origin, data_source="model-labelled")


def notes(found: Notes, origin: Bundle | None = None) -> str:
    pitches = found.pitch.astype(float).round(3).tolist()
    return _events("note_midi", found.onsets, found.offsets, pitches, origin)


def beats(found: Beats, origin: Bundle | None = None) -> str:
    return _events("beat", found.times, found.times, found.numbers.tolist(), origin)


def chords(found: Chords, origin: Bundle | None = None) -> str:
    return _events("chord", found.starts, found.ends, [*found.labels], origin)


def _events(
    namespace: str, starts: Vector, ends: Vector, values: list[Any], origin: Bundle | None
) -> str:
    rows = zip(starts.round(6).tolist(), ends.round(6).tolist(), values, strict=True)
    data = [
        {"time": start, "duration": round(end - start, 6), "value": value, "confidence": None}
        for start, end, value in rows
    ]
    return _file(namespace, data, float(ends.max(initial=0)), origin)


def _file(namespace: str, data: Any, seconds: float, origin: Bundle | None, **about: str) -> str:
    """origin: the bundle whose stages made the annotation. The annotator is their record."""
    duration = round(seconds, 6)
    metadata: dict[str, Any] = {"annotation_tools": f"meltk {__version__}", **about}
    metadata |= {"annotator": {"stages": origin.log}} if origin else {}
    annotation = {"namespace": namespace, "annotation_metadata": metadata, "data": data}
    file = {
        "file_metadata": {"duration": duration, "jams_version": "0.3.4"},
        "annotations": [{**annotation, "time": 0.0, "duration": duration, "sandbox": {}}],
        "sandbox": {},
    }
    return json.dumps(file) + "\n"
