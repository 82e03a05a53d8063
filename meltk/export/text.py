"""Melodies, notes, beats, chords and segments as text, for spreadsheets, Praat and Audacity."""

from collections.abc import Iterable

from meltk.theory.pitch import note_name
from meltk.types import Beats, Chords, Matrix, Melody, Notes, Vector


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


def pitch_tier(melody: Melody) -> str:
    """Return Praat's short text format, which holds only the voiced frames."""
    times, pitch = melody.times[melody.voiced], melody.pitch[melody.voiced]
    head = 'File type = "ooTextFile"\nObject class = "PitchTier"\n\n'
    points = "".join(f"{t}\n{hz:.3f}\n" for t, hz in zip(_seconds(times), pitch, strict=True))
    return f"{head}0\n{melody.times[-1] + melody.hop:.6f}\n{len(times)}\n{points}"


def notes(found: Notes) -> str:
    rows = zip(_seconds(found.onsets), _seconds(found.offsets), found.pitch.tolist(), strict=True)
    lines = (f"{start},{end},{pitch:.3f}\n" for start, end, pitch in rows)
    return "onset,offset,midi\n" + "".join(lines)


def note_labels(found: Notes) -> str:
    return labels(zip(found.onsets, found.offsets, map(note_name, found.keys), strict=True))


def beats(found: Beats) -> str:
    rows = zip(found.times, found.numbers, strict=True)
    return "".join(f"{time:.3f}\t{number}\n" for time, number in rows)


def chords(found: Chords) -> str:
    return labels(zip(found.starts, found.ends, found.labels, strict=True))


def labels(rows: Iterable[tuple[float, float, str]]) -> str:
    return "".join(f"{start:.6f}\t{end:.6f}\t{label}\n" for start, end, label in rows)


def segments(spans: Matrix, label: str) -> str:
    return labels((start, end, label) for start, end in spans.astype(float).round(4))


def multipitch(times: Vector, pitches: Matrix) -> str:
    """Return MIREX multi-F0 text: seconds, then each sounding Hz."""
    rows = zip(_seconds(times), pitches.tolist(), strict=True)
    return "".join(t + "".join(f"\t{hz:.3f}" for hz in row if hz > 0) + "\n" for t, row in rows)
