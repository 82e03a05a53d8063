"""Whatever a user has, as a bundle, a melody, notes, beats or segments. Content tells which.

The readers of tables and scores are imported where they are used, since most runs read only audio.
"""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias, Unpack

import numpy as np

from meltk.bundle import Bundle
from meltk.errors import MeltkError, UsageError
from meltk.io import archive, audio, decoders, files, limits, tags
from meltk.io.audio import Reading, Recording
from meltk.io.files import PathLike
from meltk.io.layout import Layout
from meltk.io.transcription import Transcription
from meltk.options import LayoutOptions, ReadingOptions
from meltk.runtime import report
from meltk.runtime.params import refuse
from meltk.runtime.spelling import stage
from meltk.types import RATE, Beats, Chords, Matrix, Melody, Notes, Vector

Source: TypeAlias = Bundle | PathLike | Matrix
MelodySource: TypeAlias = Bundle | PathLike | Melody | Notes  # whatever holds a melody or notes

_DEFAULT_LAYOUT = Layout()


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
    cuts = _cuts(options)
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
    if not isinstance(source, str | os.PathLike):
        raise UsageError(
            f"cannot read a {type(source).__name__}; give a path, a bundle or an array"
        )
    with files.opened(source) as file:
        return _from_file(file, files.display(source), p, cuts, keep)


def _from_file(file: BinaryIO, name: str, p: Reading, cuts: list[str], keep: bool) -> Bundle:
    if archive.is_archive(file):
        refuse(cuts, f"{name}, a bundle, which the first stage has already mixed and cut")
        return Bundle.read(file, name, p.max_duration)
    with decoders.decoded(file, name, p.salvage) as stream:
        mono, original = audio.read(stream, name, p, keep)
    bundle = Bundle.of_audio(mono, Path(name).name, p.start, original)
    return replace(bundle, meta={**bundle.meta, **tags.read(file)})


def recording(path: PathLike) -> Recording:
    """Return audio at its own rate and channels; from a bundle, its audio."""
    return as_recording(load(path, keep=True))


def as_recording(bundle: Bundle) -> Recording:
    return bundle.original or Recording(bundle.audio[:, None], RATE)


def music_or_line(
    source: Source | MelodySource, rate: float | None, reading: dict[str, Any], layout: Layout
) -> Bundle | Transcription:
    """Return audio or a bundle as a bundle, and a melody or notes as a transcription."""
    from meltk.io import annotations

    if isinstance(source, Melody | Notes):
        return Transcription(source)
    if isinstance(source, Bundle | np.ndarray):
        return load(source, rate, **reading)
    name = files.display(source)
    with files.opened(source) as file:
        if annotations.is_annotation(file.read(512)):
            refuse(reading, f"{name}, which is no audio")
            return _parsed(_contents(file, name), name, layout, "notes")
        return _from_file(file, name, Reading.make(reading), _cuts(reading), keep=False)


def transcription(
    source: MelodySource, layout: Layout = _DEFAULT_LAYOUT, wanted: str = "melody"
) -> Transcription:
    """wanted: melody or notes, for a file that has both or could be either."""
    if isinstance(source, Melody | Notes):
        return Transcription(source)
    content = annotation(source)
    if isinstance(content, bytes):
        return _parsed(content, display(source), layout, wanted)
    if content.melody is None:
        raise MeltkError(f"{display(source)} has no melody; pass it through {stage('track')}")
    return Transcription(
        content.melody, content.title, content, content.beats, content.composer, content.chords
    )


def read_melody(path: MelodySource, **options: Unpack[LayoutOptions]) -> Melody:
    """Return the melody in a file; notes become a contour.

    Parameters
    ----------
    path
        A bundle, a table, or a JAMS, Praat, MIDI or MusicXML file.
    **options
        These settle a file that is ambiguous. `columns`: such as "time,hz,confidence".
        `time_unit`: "s", "ms" or a sample rate. `time_step`: seconds between rows.
        `min_confidence`: the least of a voiced frame. `part`: which annotation, tier or track,
        from 1.

    Examples
    --------
    >>> reference = meltk.read_melody("songREF.txt")
    >>> round(reference.hop, 3)
    0.01
    """
    return transcription(path, Layout.make(options, "reading a melody")).melody


def read_segments(path: PathLike, layout: Layout = _DEFAULT_LAYOUT) -> Matrix:
    """Return start and end times from labels, a bundle, notes, or a melody's voiced stretches."""
    return segments_and_end(path, layout)[0]


def segments_and_end(
    source: MelodySource, layout: Layout = _DEFAULT_LAYOUT
) -> tuple[Matrix, float]:
    """Return the segments, and the recording's end if the source tells it, or else 0."""
    from meltk.io import annotations

    if isinstance(source, Melody | Notes):
        melody = transcription(source).melody
        return melody.voiced_segments(), float(melody.times[-1])
    content = annotation(source)
    if isinstance(content, bytes):
        return annotations.segments_and_end(content, display(source), layout)
    if content.segments is None:
        raise MeltkError(f"{display(source)} has no segments; pass it through {stage('vad')}")
    return content.segments, content.end


def read_beats(
    source: Bundle | Beats | PathLike, layout: Layout = _DEFAULT_LAYOUT
) -> Beats | tuple[Vector, Vector | None]:
    """Return `Beats` if the source has a metre; else the times, and any places in the bar."""
    from meltk.io import annotations

    content = source if isinstance(source, Beats) else annotation(source)
    if isinstance(content, bytes):
        return annotations.parse_beats(content, display(source), layout)
    return content if isinstance(content, Beats) else beats_in(content, display(source))


def beats_in(bundle: Bundle, name: str = "the bundle") -> Beats:
    if (beats := bundle.beats) is None:
        raise MeltkError(f"{name} has no beats; pass it through {stage('beats')}")
    return beats


def read_chords(source: MelodySource | Chords, layout: Layout = _DEFAULT_LAYOUT) -> Chords:
    from meltk.io import annotations

    if isinstance(source, Melody | Notes):
        raise UsageError("a melody has no chords; give a bundle, or a file of chords")
    content = source if isinstance(source, Chords) else annotation(source)
    if isinstance(content, bytes):
        return annotations.parse_chords(content, display(source), layout)
    if (chords := content.chords if isinstance(content, Bundle) else content) is None:
        raise MeltkError(f"{display(source)} has no chords; pass it through {stage('chords')}")
    return annotations.checked_chords(chords)


def read_guide(path: PathLike, layout: Layout = _DEFAULT_LAYOUT) -> Matrix:
    from meltk.io import annotations

    content = annotation(path)
    if isinstance(content, bytes):
        return annotations.parse_guide(content, display(path), layout)
    if content.guide is None:
        raise MeltkError(f"{display(path)} is a bundle without a guide")
    return content.guide


def read_multipitch(
    path: PathLike, layout: Layout = _DEFAULT_LAYOUT
) -> tuple[Matrix, list[Matrix]]:
    from meltk.io import annotations

    name = files.display(path)
    with files.opened(path) as file:
        return annotations.parse_multipitch(_contents(file, name), name, layout)


def annotation(source: Bundle | PathLike) -> Bundle | bytes:
    """Return an annotation file's bytes, or the bundle that it is."""
    if isinstance(source, Bundle):
        return source
    from meltk.io import scores

    if not isinstance(source, str | os.PathLike):
        raise UsageError(f"cannot read a {type(source).__name__} here; give a path or a bundle")
    name = files.display(source)
    if source != "-" and os.path.isfile(source) and not os.path.getsize(source):
        return b""  # Audacity's export of no labels
    with files.opened(source) as file:
        if not scores.is_compressed(head := file.read(512)) and archive.is_archive(file):
            return Bundle.read(file, name, limits.SECONDS)
        if decoders.is_audio(head):
            raise MeltkError(
                f"{name} is audio, not an annotation; pass it through {stage('track')} first"
            )
        return _contents(file, name)


def display(source: object) -> str:
    return files.display(source) if isinstance(source, str | os.PathLike) else "the bundle"


def _contents(file: BinaryIO, name: str) -> bytes:
    limits.check(name, "MB", file.seek(0, os.SEEK_END) / limits.MB)
    file.seek(0)
    return file.read()


def _parsed(data: bytes, name: str, layout: Layout, wanted: str) -> Transcription:
    from meltk.io import annotations, scores

    if score := scores.read(data, name, layout.choose):
        return score
    line = annotations.parse_line(data, name, layout, wanted)
    if isinstance(line, Notes) and not len(line):
        report.warn(f"{name} has no notes, so there is no melody")
    return Transcription(line, Path(name).stem)


def _cuts(options: Mapping[str, Any]) -> list[str]:
    return [name for name in options if name in ("channel", "start", "end")]
