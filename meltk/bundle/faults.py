"""What can be wrong in a bundle that is read. Each check returns the fault in words, or nothing."""

from typing import TYPE_CHECKING

import numpy as np

from meltk.bundle.entries import BEATS, CANDIDATES, CHORDS, FORMAT_VERSION, MELODY, NOTES
from meltk.dsp.stft import frame_count
from meltk.theory import chord
from meltk.theory.metre import METRE
from meltk.types import RATE

if TYPE_CHECKING:
    from meltk.bundle import Bundle


def first(bundle: "Bundle") -> str:
    return _in_record(bundle) or _in_layers(bundle) or _in_events(bundle)


def _in_record(bundle: "Bundle") -> str:
    try:
        valid = bundle.meta["format_version"] == FORMAT_VERSION and bundle.source is not None
        valid &= 0 <= bundle.start < 1e9 and 0.001 <= bundle.hop <= 0.1
        for record in [*bundle.meta["stages"]]:
            valid &= isinstance(record["stage"], str) and isinstance(record["method"], str)
            valid &= isinstance(record["parameters"], dict)
        valid &= isinstance(bundle.meta["stages"], list)
        if found := bundle.last("beats").get("found"):
            valid &= bool(METRE.fullmatch(found["metre"])) and isinstance(found["steady"], bool)
            for index, metre in found.get("changes", []):
                valid &= isinstance(index, int) and index >= 0 and bool(METRE.fullmatch(metre))
        for label in bundle.last("chords").get("found", {}).get("labels", []):
            chord.parse(label)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        valid = False
    return "" if valid else "its record of stages is malformed"


def _in_layers(bundle: "Bundle") -> str:
    arrays = bundle.arrays
    groups = [["audio"], list(CANDIDATES.values())[:2], list(MELODY.values())[:3]]
    for group in groups:
        missing = [name for name in group if name not in arrays]
        if missing and (group == ["audio"] or missing != group):
            return f"{missing[0]} is missing"

    def size(name: str, axis: int) -> int:
        shape = np.shape(arrays.get(name, ()))
        return (shape[axis] if len(shape) > axis else 0) or -1

    samples, count = size("audio", 0), size("candidate_scores", 1)
    frames = frame_count(samples, bundle.hop)
    shapes: dict[str, list[tuple[int, ...]]] = {
        "audio": [(samples,)],
        "residual": [(samples,)],
        "segments": [(max(size("segments", 0), 0), 2)],
        "candidate_scores": [(frames, count)],
        "candidate_frequencies": [(count,), (frames, count)],
        "candidate_energy": [(frames, count)],
        "candidate_likelihood": [(size("candidate_likelihood", 0),)],
        "melody_contours": [(frames, 2)],
        "melody_guide": [(max(size("melody_guide", 0), 0), 4)],
    }
    for stages, names in (("notes edit", [*NOTES.values()]), ("beats", BEATS), ("chords", CHORDS)):
        if bundle.last(*stages.split()):
            shapes |= {name: [(max(size(names[0], 0), 0),)] for name in names}
    for name in arrays.keys() & {*shapes, *CANDIDATES.values(), *MELODY.values()}:
        values = arrays[name]
        if not isinstance(values, np.ndarray) or values.dtype != np.float32:
            return f"{name} is not float32"
        if values.shape not in shapes.get(name, [(frames,)]):
            return f"{name} has the shape {values.shape}"
        if values.size and not -1e20 < values.min() <= values.max() < 1e20:
            return f"{name} holds NaN or infinity"
        pitched = name.endswith(("frequencies", "pitch")) and values.size
        if pitched and not 0 <= values.min() <= values.max() <= RATE:
            return f"{name} holds impossible frequencies"
    grid = arrays.get("candidate_frequencies")
    if grid is not None and grid.ndim == 1 and (np.diff(grid, prepend=0) <= 0).any():
        return "its pitch grid does not rise"
    return ""


def _in_events(bundle: "Bundle") -> str:
    if (notes := bundle.notes) is not None:
        edges = np.column_stack([notes.onsets, notes.offsets]).ravel()
        if (np.diff(edges, prepend=0, append=bundle.end + 1) < 0).any():
            return "its notes overlap, or lie outside the audio"
        if (np.abs(np.r_[notes.keys, notes.pitch] - 63.5) > 64).any():
            return "its notes hold impossible pitches"
    if (beats := bundle.beats) is not None:
        rising = len(beats.times) >= 2 and (np.diff(beats.times) > 0).all()
        if not (rising and beats.times[0] >= 0 and beats.times[-1] < 1e7):
            return "its beats do not follow each other"
    if (chords := bundle.chords) is not None:
        edges = np.column_stack([chords.starts, chords.ends]).ravel()
        if len(chords) != len(chords.starts) or (np.diff(edges, prepend=0, append=1e7) < 0).any():
            return "its chords do not follow each other"
    return ""
