"""A recording or a saved bundle, as a bundle. Content tells which it is."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias, Unpack

import numpy as np

from meltk.bundle import Bundle
from meltk.errors import MeltkError, UsageError
from meltk.io import archive, audio, decoders, files, tags
from meltk.io.audio import Reading
from meltk.io.files import PathLike
from meltk.options import ReadingOptions
from meltk.runtime.params import refuse
from meltk.types import Matrix

Source: TypeAlias = Bundle | PathLike | Matrix


def load(
    source: Source,
    rate: float | None = None,
    *,
    keep: bool = False,
    **options: Unpack[ReadingOptions],
) -> Bundle:
    """Return a bundle of the audio, mixed to mono at 16 kHz; or a saved bundle as it is.

    Parameters
    ----------
    source
        An audio or video file, a bundle or its file, "-" for standard input, or an array of
        samples or of samples x channels.
    rate
        The array's sample rate in Hz.
    keep
        Hold on to the input at its own rate and channels, so that stems have them too.
    **options
        `channel`: "mix", "left", "right" or a number from 1. `start`, `end`: the part to read, in
        seconds. `max_duration`: the most seconds to accept. `salvage`: read what there is of a
        damaged file.

    Examples
    --------
    >>> bundle = meltk.load("song.wav", start=1, end=3)
    >>> bundle.start, len(bundle.audio)
    (1.0, 32000)
    """
    p = Reading.make(options, "reading audio")
    if isinstance(source, np.ndarray):
        if rate is None:
            raise UsageError("an array needs its sample rate; pass rate=...")
        mono, original = audio.read(audio.stream_of(source, rate), "the array", p, keep)
        return Bundle.of_audio(mono, "array", p.start, original)
    if rate is not None:
        raise UsageError("rate is for arrays; a file or a bundle knows its own")
    if isinstance(source, Bundle):
        refuse(_cuts(options), "a bundle")
        return source
    if not isinstance(source, str | os.PathLike):
        raise UsageError(
            f"cannot read a {type(source).__name__}; give a path, a bundle or an array"
        )
    with files.open_input(source) as file:
        return from_file(file, files.display(source), options, keep)


def load_recording(path: PathLike, options: Mapping[str, Any]) -> Bundle:
    """Return a bundle that keeps the file's own rate and channels. The file must be audio."""
    with files.open_input(path) as file:
        if archive.is_archive(file):
            raise MeltkError(f"{files.display(path)} is a bundle; give an audio file")
        return from_file(file, files.display(path), options, keep=True)


def from_file(file: BinaryIO, name: str, options: Mapping[str, Any], keep: bool) -> Bundle:
    p = Reading.make(options, "reading audio")
    if archive.is_archive(file):
        refuse(_cuts(options), f"{name}, a bundle, which the first stage has already mixed and cut")
        return Bundle.read(file, name, p.max_duration)
    with decoders.decoded(file, name, p.salvage) as stream:
        mono, original = audio.read(stream, name, p, keep)
    found = tags.read(file, with_cover=keep)
    bundle = Bundle.of_audio(
        mono, Path(name).name, p.start, original and replace(original, tags=found)
    )
    return replace(bundle, meta={**bundle.meta, **found.for_score()})


def _cuts(options: Mapping[str, Any]) -> list[str]:
    return [name for name in options if name in ("channel", "start", "end")]
