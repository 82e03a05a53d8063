"""Whatever a user has, as a bundle, a melody or segments. Files are told apart by content."""

import contextlib
import os
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from meltk.bundle import Bundle
from meltk.errors import MeltkError, UsageError
from meltk.io import annotations, archive, audio, decoders, files
from meltk.io.audio import Reading, Recording
from meltk.io.files import PathLike
from meltk.runtime.params import refuse
from meltk.types import RATE, Matrix, Melody
from meltk.vad import detector

Source: TypeAlias = Bundle | PathLike | Matrix

_LONGEST = Reading().max_duration
_AUDIO = (b"RIFF", b"RF64", b"FORM", b"fLaC", b"OggS", b"ID3")


def load(
    source: Source, rate: float | None = None, *, keep: bool = False, **options: Any
) -> Bundle:
    """Return a bundle from an audio file, a bundle file, "-", or an array sampled at `rate` Hz.

    keep: hold on to the input at its own rate and channels, so that stems have them too.
    options: channel, start, end, max_duration.
    """
    p = Reading.make(options, user="reading audio")
    cuts = [name for name in options if name != "max_duration"]
    if isinstance(source, np.ndarray):
        if rate is None:
            raise UsageError("an array needs its sample rate; pass rate=...")
        mono, original = audio.read(audio.stream_of(source, rate), "the array", p, keep)
        return Bundle.of_audio(mono, "array", p.start, original)
    if rate is not None:
        raise UsageError("rate is for arrays; a file or a bundle knows its own")
    if isinstance(source, Bundle):
        refuse(cuts, "a bundle")
        return source
    name = files.display(source)
    with files.opened(source) as file:
        if archive.is_archive(file):
            refuse(cuts, f"{name}, a bundle, which the first stage has already mixed and cut")
            return Bundle.read(file, name, p.max_duration)
        with decoders.decoded(file, name) as stream:
            mono, original = audio.read(stream, name, p, keep)
    return Bundle.of_audio(mono, Path(name).name, p.start, original)


def recording(path: PathLike) -> Recording:
    """Return audio at its own rate and channels; from a bundle, its audio."""
    return as_recording(load(path, keep=True))


def as_recording(bundle: Bundle) -> Recording:
    return bundle.original or Recording(bundle.audio[:, None], RATE)


def melody_or_bundle(path: PathLike) -> tuple[Melody, Bundle | None]:
    """Return the melody in a text file or a bundle, with the bundle if it is one."""
    name = files.display(path)
    content = annotation(path)
    if isinstance(content, bytes):
        return annotations.parse_melody(content, name), None
    if content.melody is None:
        raise MeltkError(f"{name} is a bundle without a melody; pass it through meltk-track")
    return content.melody, content


def read_melody(path: PathLike) -> Melody:
    """Return the melody in a bundle, a text table, a MIR-1K `.pv` file or a JAMS file."""
    return melody_or_bundle(path)[0]


def read_segments(path: PathLike) -> Matrix:
    """Return start and end times from Audacity labels, a bundle, or a melody's voiced stretches."""
    return segments_and_end(path)[0]


def segments_and_end(path: PathLike) -> tuple[Matrix, float]:
    """Return the segments, and the recording's end if the file tells it, or else 0."""
    name = files.display(path)
    content = annotation(path)
    if isinstance(content, Bundle):
        if content.segments is None:
            raise MeltkError(f"{name} is a bundle without segments; pass it through meltk-vad")
        return content.segments, content.start + len(content.audio) / RATE
    with contextlib.suppress(MeltkError):
        melody = annotations.parse_melody(content, name)
        if melody.hop <= 0.05 and len(melody.times) >= 10:  # frames, as no labels are so dense
            return melody.voiced_segments(), float(melody.times[-1])
    return annotations.parse_segments(content, name), 0.0


def read_multipitch(path: PathLike) -> tuple[Matrix, list[Matrix]]:
    with files.opened(path) as file:
        return annotations.parse_multipitch(file.read(), files.display(path))


def read_detector(path: PathLike | None) -> detector.Model:
    path = path or detector.SHIPPED
    with files.opened(path) as file:
        arrays = archive.read(file, files.display(path), 2**28) if archive.is_archive(file) else {}
    return detector.Model.of({k: np.asarray(v) for k, v in arrays.items()}, files.display(path))


def annotation(path: PathLike) -> Bundle | bytes:
    """Return an annotation file's bytes, or the bundle that it is."""
    name = files.display(path)
    if path != "-" and os.path.isfile(path) and not os.path.getsize(path):
        return b""  # Audacity's export of no labels
    with files.opened(path) as file:
        if archive.is_archive(file):
            return Bundle.read(file, name, _LONGEST)
        file.seek(0)
        data = file.read()
    if data.startswith(_AUDIO):
        raise MeltkError(f"{name} is audio, not an annotation; pass it through meltk-track first")
    return data
