"""The bundle that stages pass on. docs/bundle.md defines its format."""

import io
import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, BinaryIO

import numpy as np

from meltk.dsp.stft import frame_count
from meltk.errors import MeltkError
from meltk.io import archive, files
from meltk.io.audio import Recording
from meltk.types import RATE, Beats, Candidates, Matrix, Melody, Notes, Vector

FORMAT_VERSION = 1

_CANDIDATES = {f.name: f"candidate_{f.name}" for f in fields(Candidates)}
_MELODY = {f.name: f"melody_{f.name}" for f in fields(Melody) if f.name not in ("times", "sparse")}
_NOTES = {f.name: f"note_{f.name}" for f in fields(Notes)}
_BEATS = ("beat_times", "beat_numbers")
METRE = re.compile(r"([1-9]|1\d|2[0-4])/(2|4|8)")


@dataclass(frozen=True)
class Bundle:
    """Named arrays, and a record of the stages that made them. Stages return new bundles.

    >>> bundle = meltk.stages.track("song.wav")
    >>> [record["stage"] for record in bundle.meta["stages"]]
    ['f0cands', 'track']
    >>> bundle.save("song.npz")
    """

    arrays: Mapping[str, Any]
    meta: Mapping[str, Any]
    # The input at its own rate and channels, while it is still what `audio` was made from.
    # It is never saved.
    original: Recording | None = field(default=None, repr=False, compare=False)

    @classmethod
    def of_audio(
        cls, audio: Vector, source: str, start: float = 0.0, original: Recording | None = None
    ) -> "Bundle":
        meta = {"format_version": FORMAT_VERSION, "source": source, "rate": RATE, "start": start}
        return cls({"audio": audio}, {**meta, "stages": []}, original)

    @property
    def source(self) -> str:
        return str(self.meta["source"])

    @property
    def start(self) -> float:
        """The time, in the source file, of the first sample and the first frame."""
        return float(self.meta.get("start", 0))

    @property
    def audio(self) -> Vector:
        return self.arrays["audio"]

    @property
    def residual(self) -> Vector | None:
        """What enhancement and separation took out: with `audio`, it adds up to the mix."""
        return self.arrays.get("residual")

    @property
    def mix(self) -> Vector:
        """The audio before any enhancement or separation."""
        return self.audio if self.residual is None else self.audio + self.residual

    @property
    def segments(self) -> Matrix | None:
        """The start and end of each vocal segment, in seconds of the source file."""
        return self.arrays.get("segments")

    @property
    def candidates(self) -> Candidates | None:
        if _CANDIDATES["scores"] not in self.arrays:
            return None
        return Candidates(**{k: self.arrays[v] for k, v in _CANDIDATES.items() if v in self.arrays})

    @property
    def melody(self) -> Melody | None:
        if _MELODY["pitch"] not in self.arrays:
            return None
        layers = {k: self.arrays[v] for k, v in _MELODY.items() if v in self.arrays}
        layers["voiced"] = layers["voiced"] > 0
        return Melody(self.times(len(layers["pitch"])), **layers)

    @property
    def guide(self) -> Matrix | None:
        """The regions that the melody was told to keep to: start, end, lowest and highest Hz."""
        guided = self.melody is not None and "guide" in self.last("track").get("parameters", {})
        return self.arrays.get("melody_guide") if guided else None

    @property
    def notes(self) -> Notes | None:
        # Entries count only beside their stage's record: these names were once free for users' own.
        latest = self.last("hpss", "sep", "f0cands", "track", "notes", "edit").get("stage")
        if latest not in ("notes", "edit") or not self.arrays.keys() >= {*_NOTES.values()}:
            return None
        onsets, offsets, pitch, keys, loudness = (self.arrays[name] for name in _NOTES.values())
        return Notes(_exact(onsets), _exact(offsets), pitch, keys.astype(int), loudness)

    @property
    def beats(self) -> Beats | None:
        found = self.last("beats").get("found")
        if not found or not self.arrays.keys() >= {*_BEATS}:
            return None
        times, numbers = (self.arrays[name] for name in _BEATS)
        return Beats(_exact(times), numbers.astype(int), found["metre"], found["steady"])

    @property
    def end(self) -> float:
        """The time, in the source file, after the last sample."""
        return self.start + len(self.audio) / RATE

    @property
    def hop(self) -> float:
        return float(self.last("f0cands").get("parameters", {}).get("hop", 0.01))

    @property
    def candidates_method(self) -> str:
        """The method that made the candidates; empty if there are none."""
        return str(self.last("f0cands").get("method", ""))

    def times(self, frames: int) -> Vector:
        return self.start + np.arange(frames) * self.hop

    def last(self, *stages: str) -> Mapping[str, Any]:
        """Return the record of the latest of these stages; it is empty if none has run."""
        return next((s for s in reversed(self.meta["stages"]) if s["stage"] in stages), {})

    def with_audio(self, audio: Vector, record: Mapping[str, Any]) -> "Bundle":
        """Replace the audio, and drop what was made from the old audio."""
        residual = self.audio - audio
        if self.residual is not None:
            residual += self.residual
        stale = [*_CANDIDATES.values(), *self._from_candidates()]
        changed = self._with({"audio": audio, "residual": residual}, record, stale)
        return replace(changed, original=None)

    def with_segments(self, segments: Matrix, record: Mapping[str, Any]) -> "Bundle":
        return self._with({"segments": segments}, record, [])

    def with_candidates(self, found: Candidates, record: Mapping[str, Any]) -> "Bundle":
        layers = {name: getattr(found, key) for key, name in _CANDIDATES.items()}
        return self._with(layers, record, self._from_candidates())

    def with_melody(
        self, melody: Melody, record: Mapping[str, Any], guide: Matrix | None = None
    ) -> "Bundle":
        layers = {name: getattr(melody, key) for key, name in _MELODY.items()}
        return self._with({**layers, "melody_guide": guide}, record, self._from_candidates())

    def with_notes(self, notes: Notes, record: Mapping[str, Any]) -> "Bundle":
        return self._with(dict(zip(_NOTES.values(), notes.columns(), strict=True)), record, [])

    def with_edits(self, melody: Melody, notes: Notes, record: Mapping[str, Any]) -> "Bundle":
        layers = {name: getattr(melody, key) for key, name in _MELODY.items()}
        return self._with(
            layers | dict(zip(_NOTES.values(), notes.columns(), strict=True)), record, []
        )

    def with_beats(self, beats: Beats, record: Mapping[str, Any]) -> "Bundle":
        found = {"metre": beats.metre, "steady": beats.steady}
        layers = dict(zip(_BEATS, (beats.times, beats.numbers), strict=True))
        return self._with(layers, {**record, "found": found}, [])

    def _from_candidates(self) -> list[str]:
        notes = _NOTES.values() if self.notes is not None else ()
        return [*_MELODY.values(), "melody_guide", *notes]

    def _with(
        self, layers: dict[str, Any], record: Mapping[str, Any], stale: list[str]
    ) -> "Bundle":
        arrays = {k: v for k, v in self.arrays.items() if k not in stale and k not in layers}
        arrays |= {k: np.asarray(v, np.float32) for k, v in layers.items() if v is not None}
        return Bundle(
            arrays, {**self.meta, "stages": [*self.meta["stages"], record]}, self.original
        )

    def to_bytes(self) -> memoryview:
        """Return the `.npz` file, which is built in memory because a pipe cannot seek."""
        buffer = io.BytesIO()
        archive.write(buffer, {"meta": np.array(json.dumps(self.meta)), **self.arrays})
        return buffer.getbuffer()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the bundle to `path`, whole or not at all."""
        files.write({path: self.to_bytes()})

    @classmethod
    def read(cls, file: BinaryIO, name: str, max_duration: float) -> "Bundle":
        arrays = archive.read(file, name, limit=max(max_duration, 60) * 2**20)
        try:
            meta = json.loads(arrays.pop("meta").item())
            version = meta["format_version"]
        except (KeyError, ValueError, TypeError, AttributeError, RecursionError):
            raise MeltkError(f"{name} is an archive, but not a meltk bundle") from None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise MeltkError(
                f"{name} has format version {version}, and this meltk reads up to "
                f"{FORMAT_VERSION}; upgrade meltk"
            )
        bundle = cls(arrays, meta)
        if fault := _fault_in_record(bundle) or _fault_in_layers(bundle):
            raise MeltkError(f"{name} is a damaged bundle ({fault}); make it again from the audio")
        return bundle


def _exact(times: Vector) -> Vector:
    """Return float32 seconds as float64, without the noise in their last digits."""
    return times.astype(float).round(5)


def _fault_in_record(bundle: Bundle) -> str:
    try:
        sound = bundle.meta["format_version"] == FORMAT_VERSION and bundle.source is not None
        sound &= 0 <= bundle.start < 1e9 and 0.001 <= bundle.hop <= 0.1
        for record in [*bundle.meta["stages"]]:
            sound &= isinstance(record["stage"], str) and isinstance(record["method"], str)
            sound &= isinstance(record["parameters"], dict)
        sound &= isinstance(bundle.meta["stages"], list)
        if found := bundle.last("beats").get("found"):
            sound &= bool(METRE.fullmatch(found["metre"])) and isinstance(found["steady"], bool)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        sound = False
    return "" if sound else "its record of stages is malformed"


def _fault_in_layers(bundle: Bundle) -> str:
    arrays = bundle.arrays
    groups = [["audio"], list(_CANDIDATES.values())[:2], list(_MELODY.values())[:3]]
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
    for stages, names in ((("notes", "edit"), [*_NOTES.values()]), (("beats",), [*_BEATS])):
        if bundle.last(*stages):
            shapes |= {name: [(max(size(names[0], 0), 0),)] for name in names}
    for name in arrays.keys() & {*shapes, *_CANDIDATES.values(), *_MELODY.values()}:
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
    return _fault_in_events(bundle)


def _fault_in_events(bundle: Bundle) -> str:
    if (notes := bundle.notes) is not None:
        edges = np.column_stack([notes.onsets, notes.offsets]).ravel()
        if (np.diff(edges, prepend=0, append=bundle.end + 1) < 0).any():
            return "its notes overlap, or lie outside the audio"
        if (np.abs(np.r_[notes.keys, notes.pitch] - 63.5) > 64).any():
            return "its notes hold impossible pitches"
    if (beats := bundle.beats) is not None and (
        len(beats.times) < 2
        or not 0 <= beats.times[0] <= beats.times[-1] < 1e7
        or (np.diff(beats.times) <= 0).any()
    ):
        return "its beats do not follow each other"
    return ""
