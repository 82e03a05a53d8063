"""The bundle that stages pass on. docs/bundle.md defines its format."""

import io
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import Any, BinaryIO

import numpy as np

from meltk.bundle import faults, versions
from meltk.bundle.layers import LAYERS
from meltk.bundle.versions import Record
from meltk.errors import MeltkError
from meltk.form import Sections
from meltk.io import archive, files
from meltk.io.audio import Recording
from meltk.runtime import report
from meltk.types import RATE, Beats, Candidates, Chords, Matrix, Melody, Notes, Vector
from meltk.words import Words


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
        meta = {"format_version": 1, "source": source, "rate": RATE, "start": start}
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

    @property
    def tagged_words(self) -> str:
        """The text in the source's tags; empty if it has none."""
        return self._tag("tagged_words")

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
    def recording(self) -> Recording:
        """The audio at its own rate and channels if that has been kept, and else as it is here."""
        return self.original or Recording(self.audio[:, None], RATE)

    @property
    def segments(self) -> Matrix | None:
        """The start and end of each vocal segment, in seconds of the source file."""
        return self.layer("segments")

    @property
    def candidates(self) -> Candidates | None:
        return self.layer("candidates")

    @property
    def melody(self) -> Melody | None:
        return self.layer("melody")

    @property
    def guide(self) -> Matrix | None:
        """The regions that the melody was told to keep to: start, end, lowest and highest Hz."""
        return self.layer("guide")

    @property
    def notes(self) -> Notes | None:
        return self.layer("notes")

    @property
    def beats(self) -> Beats | None:
        return self.layer("beats")

    @property
    def chords(self) -> Chords | None:
        return self.layer("chords")

    @property
    def words(self) -> Words | None:
        return self.layer("words")

    @property
    def sections(self) -> Sections | None:
        return self.layer("sections")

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

    @property
    def log(self) -> list[Record]:
        """The stages that have run, in order."""
        return versions.log_of(self.meta)

    @property
    def data(self) -> dict[str, Any]:
        """What each declared layer holds beside its arrays."""
        return versions.data_of(self.meta, self.arrays)

    def last(self, *stages: str) -> Record:
        """Return the record of the latest of these stages; it is empty if none has run."""
        return next((record for record in reversed(self.log) if record["stage"] in stages), {})

    def has(self, name: str) -> bool:
        layer = LAYERS[name]
        return next(iter(layer.entries)) in self.arrays if layer.reserved else name in self.data

    def layer(self, name: str) -> Any:
        """Return a layer's value, or None if the bundle lacks it."""
        return LAYERS[name].read(self, self.data.get(name)) if self.has(name) else None

    def is_given(self, name: str) -> bool:
        """Tell whether a layer is there, and came from the user."""
        return self.has(name) and self.last(LAYERS[name].stage).get("method") == "given"

    def with_layer(self, name: str, value: Any) -> "Bundle":
        """Replace one layer, or remove it if the value is None. Nothing else changes."""
        layer, arrays, data = LAYERS[name], dict(self.arrays), self.data
        is_ours = layer.reserved or data.pop(name, None) is not None
        for entry in [entry for entry in layer.entries if entry in arrays]:
            if is_ours:
                del arrays[entry]
            elif value is not None:
                _move_aside(arrays, entry)
        if value is not None:
            new, own_data = layer.store(value)
            arrays |= {k: np.asarray(v, np.float32) for k, v in new.items() if v is not None}
            data |= {} if layer.reserved else {name: own_data}
        return Bundle(arrays, versions.for_programs(self.meta, self.log, data), self.original)

    def with_log(self, records: Iterable[Record]) -> "Bundle":
        return replace(self, meta=versions.for_programs(self.meta, [*records], self.data))

    def after(self, record: Record, name: str, value: Any) -> "Bundle":
        """Return the bundle with a stage's new layer, and without those made from the old one."""
        bundle, replaced = self, {name}
        for other, layer in LAYERS.items():
            if replaced.intersection(layer.made_from) and not self.is_given(other):
                replaced.add(other)
                bundle = bundle.with_layer(other, None)
        return bundle.with_layer(name, value).with_log([*self.log, record])

    def with_audio(self, audio: Vector, record: Record) -> "Bundle":
        """Return the bundle after a stage has replaced its audio with a part of it."""
        residual = self.audio - audio
        if self.residual is not None:
            residual += self.residual
        return replace(self.after(record, "audio", (audio, residual)), original=None)

    def to_bytes(self) -> memoryview:
        """Return the `.npz` file, which is built in memory because a pipe cannot seek."""
        meta, buffer = versions.for_file(self.meta, self.log, self.data), io.BytesIO()
        archive.write(buffer, {"meta": np.array(json.dumps(meta)), **self.arrays})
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
        if isinstance(version, int) and version > versions.NEWEST:
            raise MeltkError(
                f"{name} has format version {version}, and this meltk reads up to "
                f"{versions.NEWEST}; upgrade meltk"
            )
        bundle = cls(arrays, meta)
        if not (fault := faults.first(bundle)):
            try:
                return bundle.with_log(bundle.log)
            except faults.MALFORMED:
                fault = "its corrections are malformed"
        raise MeltkError(f"{name} is a damaged bundle ({fault}); make it again from the audio")


def _move_aside(arrays: dict[str, Any], entry: str) -> None:
    """Rename a user's own entry, whose name a layer needs."""
    free = f"own_{entry}"
    while free in arrays:
        free = f"own_{free}"
    arrays[free] = arrays.pop(entry)
    report.warn(
        f"the bundle's own entry {entry} is now called {free}, because a layer has that name"
    )
