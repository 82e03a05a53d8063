"""The bundle that stages pass on. docs/bundle.md defines its format."""

import io
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any, BinaryIO

import numpy as np

from meltk.bundle import faults
from meltk.bundle.entries import BEATS, CANDIDATES, CHORDS, FORMAT_VERSION, MELODY, NOTES
from meltk.errors import MeltkError
from meltk.io import archive, files
from meltk.io.audio import Recording
from meltk.types import RATE, Beats, Candidates, Chords, Matrix, Melody, Notes, Vector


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
    def title(self) -> str:
        """As the source's tags have it, or else the source's name without its suffix."""
        return self._tag("title") or PurePath(self.source).stem

    @property
    def composer(self) -> str:
        """As the source's tags have it, or else its artist; empty if it has neither."""
        return self._tag("composer")

    def _tag(self, name: str) -> str:
        value = self.meta.get(name)  # a user's own field of this name may hold anything
        return value if isinstance(value, str) else ""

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
        if CANDIDATES["scores"] not in self.arrays:
            return None
        return Candidates(**{k: self.arrays[v] for k, v in CANDIDATES.items() if v in self.arrays})

    @property
    def melody(self) -> Melody | None:
        if MELODY["pitch"] not in self.arrays:
            return None
        layers = {k: self.arrays[v] for k, v in MELODY.items() if v in self.arrays}
        layers["voiced"] = layers["voiced"] > 0
        return Melody(self.times(len(layers["pitch"])), **layers)

    @property
    def guide(self) -> Matrix | None:
        """The regions that the melody was told to keep to: start, end, lowest and highest Hz."""
        guided = self.melody is not None and "guide" in self.last("track").get("parameters", {})
        return self.arrays.get("melody_guide") if guided else None

    @property
    def notes(self) -> Notes | None:
        # Older bundles may hold a user's arrays under these names, so a layer needs its stage's
        # record.
        latest = self.last("hpss", "sep", "f0cands", "track", "notes", "edit").get("stage")
        if latest not in ("notes", "edit") or not self.arrays.keys() >= {*NOTES.values()}:
            return None
        onsets, offsets, pitch, keys, loudness = (self.arrays[name] for name in NOTES.values())
        return Notes(_exact(onsets), _exact(offsets), pitch, keys.astype(int), loudness)

    @property
    def beats(self) -> Beats | None:
        found = self.last("beats").get("found")
        if not found or not self.arrays.keys() >= {*BEATS}:
            return None
        times, numbers = (self.arrays[name] for name in BEATS)
        changes = tuple((index, metre) for index, metre in found.get("changes", []))
        return Beats(_exact(times), numbers.astype(int), found["metre"], found["steady"], changes)

    @property
    def chords(self) -> Chords | None:
        found = self.last("chords").get("found")
        if not found or not self.arrays.keys() >= {*CHORDS}:
            return None
        starts, ends = (_exact(self.arrays[name]) for name in CHORDS)
        return Chords(starts, ends, tuple(found.get("labels", [])))

    @property
    def duration(self) -> float:
        return len(self.audio) / RATE

    @property
    def end(self) -> float:
        """The time, in the source file, after the last sample."""
        return self.start + self.duration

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
        stale = [*CANDIDATES.values(), *self._from_candidates()]
        changed = self._with({"audio": audio, "residual": residual}, record, stale)
        return replace(changed, original=None)

    def with_segments(self, segments: Matrix, record: Mapping[str, Any]) -> "Bundle":
        return self._with({"segments": segments}, record, [])

    def with_candidates(self, found: Candidates, record: Mapping[str, Any]) -> "Bundle":
        layers = {name: getattr(found, key) for key, name in CANDIDATES.items()}
        return self._with(layers, record, self._from_candidates())

    def with_melody(
        self, melody: Melody, record: Mapping[str, Any], guide: Matrix | None = None
    ) -> "Bundle":
        layers = {name: getattr(melody, key) for key, name in MELODY.items()}
        return self._with({**layers, "melody_guide": guide}, record, self._from_candidates())

    def with_notes(self, notes: Notes, record: Mapping[str, Any]) -> "Bundle":
        return self._with(dict(zip(NOTES.values(), notes.columns(), strict=True)), record, [])

    def with_edits(self, melody: Melody, notes: Notes, record: Mapping[str, Any]) -> "Bundle":
        layers = {name: getattr(melody, key) for key, name in MELODY.items()}
        layers |= dict(zip(NOTES.values(), notes.columns(), strict=True))
        return self._with(layers, record, [])

    def with_beats(self, beats: Beats, record: Mapping[str, Any]) -> "Bundle":
        """Replace the beats, and drop chords that were found on the old ones."""
        found: dict[str, Any] = {"metre": beats.metre, "steady": beats.steady}
        found |= {"changes": [list(change) for change in beats.changes]} if beats.changes else {}
        layers = dict(zip(BEATS, (beats.times, beats.numbers), strict=True))
        stale = [*CHORDS] if self.last("chords").get("method") not in (None, "given") else []
        return self._with(layers, {**record, "found": found}, stale)

    def with_chords(self, chords: Chords, record: Mapping[str, Any]) -> "Bundle":
        layers = dict(zip(CHORDS, (chords.starts, chords.ends), strict=True))
        return self._with(layers, {**record, "found": {"labels": [*chords.labels]}}, [])

    def with_records(self, records: Iterable[Mapping[str, Any]]) -> "Bundle":
        return replace(self, meta={**self.meta, "stages": [*records]})

    def _from_candidates(self) -> list[str]:
        notes = NOTES.values() if self.notes is not None else ()
        return [*MELODY.values(), "melody_guide", *notes]

    def _with(
        self, layers: dict[str, Any], record: Mapping[str, Any], stale: list[str]
    ) -> "Bundle":
        arrays = {k: v for k, v in self.arrays.items() if k not in stale and k not in layers}
        arrays |= {k: np.asarray(v, np.float32) for k, v in layers.items() if v is not None}
        meta = {**self.meta, "stages": [*self.meta["stages"], record]}
        return Bundle(arrays, meta, self.original)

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
        if fault := faults.first(bundle):
            raise MeltkError(f"{name} is a damaged bundle ({fault}); make it again from the audio")
        return bundle


def _exact(times: Vector) -> Vector:
    """Return float32 seconds as float64, without the noise in their last digits."""
    return times.astype(float).round(5)
