"""Plain arrays, in the shapes that mir_eval takes, as meltk's own values."""

from typing import Any

import numpy as np

from meltk.errors import UsageError
from meltk.types import Chords, Matrix, Melody, Notes, Vector, semitones


def is_arrays(source: object) -> bool:
    return isinstance(source, tuple | list | np.ndarray)


def line(source: Any, wanted: str) -> Any:
    """Read times and Hz, or intervals and Hz: as a pair, or as a table's columns."""
    if not is_arrays(source):
        return source
    shape = "intervals and Hz" if wanted == "notes" else "times and Hz"
    if isinstance(source, np.ndarray) and source.ndim == 2 and source.shape[1] in (2, 3):
        source = source[:, :2] if source.shape[1] == 3 else source[:, 0], source[:, -1]
    times, hz = _pair(source, shape)
    times, hz = _numbers(times, shape), np.nan_to_num(_numbers(hz, shape, gaps=True))
    if hz.ndim == 1 and (times.ndim == 2 or not len(hz)) and (hz > 0).all():
        order = np.argsort((edges := spans(times))[:, 0], kind="stable")
        pitch = semitones(hz[order])
        onsets, offsets = edges[order].T
        return Notes(onsets, offsets, pitch, np.round(pitch).astype(int), 0 * pitch)
    if hz.ndim != 1 or not len(hz):
        raise UsageError(f"expected {shape}")
    return Melody(_rising(times), np.abs(hz), hz > 0, 1.0 * (hz > 0))


def beats(source: Any) -> tuple[Vector, Vector | None]:
    """Read times; or times and places in the bar, as a pair or as columns."""
    table = _numbers(source, "times, and perhaps places in the bar")
    if table.ndim != 2 or 2 not in table.shape:
        return _rising(table), None
    in_columns = isinstance(source, np.ndarray) and table.shape[1] == 2
    times, numbers = table.T if in_columns else table[:2]
    return _rising(times), numbers


def chords(source: Any) -> Any:
    if not is_arrays(source):
        return source
    intervals, labels = _pair(source, "intervals and labels")
    edges = spans(intervals)
    return Chords(edges[:, 0], edges[:, 1], tuple(labels))


def frames(source: Any) -> tuple[Vector, list[Vector]]:
    times, rows = _pair(source, shape := "times, and the Hz that sound at each")
    pitches = (_numbers(row, shape, gaps=True) for row in rows)
    return _rising(_numbers(times, shape)), [hz[hz > 0] for hz in pitches]


def spans(source: Any) -> Matrix:
    edges = _numbers(source, shape := "rows of a start and a later end")
    if edges.size and (edges.shape[1:] != (2,) or edges.min() < 0 or (np.diff(edges) <= 0).any()):
        raise UsageError(f"expected {shape}")
    return edges.reshape(-1, 2)


def _pair(source: Any, shape: str) -> tuple[Any, Any]:
    try:
        first, second = source
        if len(first) == len(second):
            return first, second
    except (TypeError, ValueError):
        pass
    raise UsageError(f"expected {shape}, as two arrays of the same length")


def _numbers(values: Any, shape: str, gaps: bool = False) -> Matrix:
    """gaps: whether NaN may stand for no value, as it does in librosa's pitches."""
    try:
        found = np.array(values, float)
        if ((np.abs(found) < 1e7) | (gaps & np.isnan(found))).all():
            return found
    except (TypeError, ValueError):
        pass
    raise UsageError(f"expected {shape}, as finite numbers")


def _rising(times: Vector) -> Vector:
    if times.ndim != 1 or not len(times) or times[0] < 0 or (np.diff(times) <= 0).any():
        raise UsageError("expected times in seconds that rise from 0 or later")
    return times
