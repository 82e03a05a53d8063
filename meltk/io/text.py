"""Melodies, notes, beats and segments as text, for spreadsheets, JAMS, Praat and Audacity."""

import json
from collections.abc import Iterable

from meltk import __version__
from meltk.types import Beats, Matrix, Melody, Notes, Vector

_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")


def note_name(key: int) -> str:
    return f"{_NAMES[key % 12]}{key // 12 - 1}"


def printable(text: str) -> str:
    """Return a user's text with its control characters spelt out, so that it stays on one line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _seconds(times: Vector) -> list[str]:
    """Return times with the fewest decimals, from 3 to 6, that lose nothing."""
    places = next((n for n in (3, 4, 5) if abs(times - times.round(n)).max(initial=0) < 1e-7), 6)
    return [f"{time:.{places}f}" for time in times.tolist()]


def mirex(melody: Melody) -> str:
    rows = zip(_seconds(melody.times), melody.frequencies.tolist(), strict=True)
    return "".join(f"{time}\t{hz:.3f}\n" for time, hz in rows)


def csv(melody: Melody) -> str:
    columns = _seconds(melody.times), melody.frequencies.tolist(), melody.confidence.tolist()
    rows = (f"{time},{hz:.3f},{sure:.3f}\n" for time, hz, sure in zip(*columns, strict=True))
    return "time,frequency,confidence\n" + "".join(rows)


def jams(melody: Melody) -> str:
    duration = round(float(melody.times[-1]) + melody.hop, 6)
    pitches = zip(melody.pitch.tolist(), melody.voiced.tolist(), strict=True)
    data = {
        "time": melody.times.round(6).tolist(),
        "duration": [0.0] * len(melody.times),
        "value": [{"index": 0, "frequency": round(hz, 3), "voiced": on} for hz, on in pitches],
        "confidence": melody.confidence.astype(float).round(3).tolist(),
    }
    origin = {"annotation_tools": f"meltk {__version__}", "data_source": "model-labelled"}
    annotation = {"namespace": "pitch_contour", "annotation_metadata": origin, "data": data}
    file = {
        "file_metadata": {"duration": duration, "jams_version": "0.3.4"},
        "annotations": [{**annotation, "time": 0.0, "duration": duration, "sandbox": {}}],
        "sandbox": {},
    }
    return json.dumps(file) + "\n"


def pitch_tier(melody: Melody) -> str:
    """Return Praat's short text format, which holds only the voiced frames."""
    times, pitch = melody.times[melody.voiced], melody.pitch[melody.voiced]
    head = 'File type = "ooTextFile"\nObject class = "PitchTier"\n\n'
    points = "".join(f"{t}\n{hz:.3f}\n" for t, hz in zip(_seconds(times), pitch, strict=True))
    return f"{head}0\n{melody.times[-1] + melody.hop:.6f}\n{len(times)}\n{points}"


def notes(found: Notes) -> str:
    rows = zip(_seconds(found.onsets), _seconds(found.offsets), found.pitch.tolist(), strict=True)
    return "onset,offset,midi\n" + "".join(
        f"{start},{end},{pitch:.3f}\n" for start, end, pitch in rows
    )


def note_labels(found: Notes) -> str:
    return labels(zip(found.onsets, found.offsets, map(note_name, found.keys), strict=True))


def beats(found: Beats) -> str:
    rows = zip(found.times, found.numbers, strict=True)
    return "".join(f"{time:.3f}\t{number}\n" for time, number in rows)


def labels(rows: Iterable[tuple[float, float, str]]) -> str:
    return "".join(f"{start:.6f}\t{end:.6f}\t{label}\n" for start, end, label in rows)


def segments(spans: Matrix, label: str) -> str:
    return labels((start, end, label) for start, end in spans.astype(float).round(4))


def multipitch(times: Vector, pitches: Matrix) -> str:
    """Return MIREX multi-F0 text: seconds, then each sounding Hz."""
    rows = zip(_seconds(times), pitches.tolist(), strict=True)
    return "".join(t + "".join(f"\t{hz:.3f}" for hz in row if hz > 0) + "\n" for t, row in rows)
