"""The bundle that stages pass on. docs/bundle.md defines its format."""

import io
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, BinaryIO

import numpy as np

from meltk.dsp.stft import frame_count
from meltk.errors import MeltkError
from meltk.io import archive, files
from meltk.io.audio import Recording
from meltk.types import RATE, Candidates, Matrix, Melody, Vector

FORMAT_VERSION = 1

_CANDIDATES = {f.name: f"candidate_{f.name}" for f in fields(Candidates)}
_MELODY = {f.name: f"melody_{f.name}" for f in fields(Melody) if f.name not in ("times", "sparse")}


@dataclass(frozen=True)
class Bundle:
    """Named arrays, and a record of the stages that made them. Stages return new bundles."""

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
    def hop(self) -> float:
        return float(self.last("f0cands").get("parameters", {}).get("hop", 0.01))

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
        stale = [*_CANDIDATES.values(), *_MELODY.values()]
        changed = self._with({"audio": audio, "residual": residual}, record, stale)
        return replace(changed, original=None)

    def with_segments(self, segments: Matrix, record: Mapping[str, Any]) -> "Bundle":
        return self._with({"segments": segments}, record, [])

    def with_candidates(self, found: Candidates, record: Mapping[str, Any]) -> "Bundle":
        layers = {name: getattr(found, key) for key, name in _CANDIDATES.items()}
        return self._with(layers, record, list(_MELODY.values()))

    def with_melody(self, melody: Melody, record: Mapping[str, Any]) -> "Bundle":
        return self._with({name: getattr(melody, key) for key, name in _MELODY.items()}, record, [])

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


def _fault_in_record(bundle: Bundle) -> str:
    try:
        sound = bundle.meta["format_version"] == FORMAT_VERSION and bundle.source is not None
        sound &= 0 <= bundle.start < 1e9 and 0.001 <= bundle.hop <= 0.1
        for record in [*bundle.meta["stages"]]:
            sound &= isinstance(record["stage"], str) and isinstance(record["method"], str)
            sound &= isinstance(record["parameters"], dict)
        sound &= isinstance(bundle.meta["stages"], list)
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
    }
    for name in arrays.keys() & {*shapes, *_CANDIDATES.values(), *_MELODY.values()}:
        values = arrays[name]
        if not isinstance(values, np.ndarray) or values.dtype != np.float32:
            return f"{name} is not float32"
        if values.shape not in shapes.get(name, [(frames,)]):
            return f"{name} has the shape {values.shape}"
        if values.size and not -1e20 < values.min() <= values.max() < 1e20:
            return f"{name} holds NaN or infinity"
        if (
            name.endswith(("frequencies", "pitch"))
            and not 0 <= values.min() <= values.max() <= RATE
        ):
            return f"{name} holds impossible frequencies"
    grid = arrays.get("candidate_frequencies")
    if grid is not None and grid.ndim == 1 and (np.diff(grid, prepend=0) <= 0).any():
        return "its pitch grid does not rise"
    return ""
