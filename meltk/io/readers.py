"""A melody, notes, beats, chords or segments, from whatever holds them. Content tells which.

The parsers of tables and scores are imported where they are used, since most runs read only audio.
"""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias, TypeGuard, Unpack

import numpy as np

from meltk.bundle import Bundle
from meltk.errors import MeltkError, UsageError
from meltk.form import Sections
from meltk.io import archive, decoders, encodings, files, limits
from meltk.io.files import PathLike
from meltk.io.layout import Layout
from meltk.io.sources import Source, from_file, load
from meltk.io.transcription import Transcription
from meltk.options import LayoutOptions
from meltk.runtime import report
from meltk.runtime.frozen import Frozen
from meltk.runtime.params import refuse
from meltk.runtime.spelling import stage
from meltk.types import Beats, Chords, Matrix, Melody, Notes, Vector
from meltk.words import Syllable, Words


class Held(Frozen):
    """A file that has been read. It serves in place of its path, which may be a pipe's."""

    name: str
    content: Bundle | bytes


MelodySource: TypeAlias = (
    Bundle | PathLike | Held | Melody | Notes
)  # whatever has a melody or notes
WordsSource: TypeAlias = Bundle | PathLike | Held | Words | list[str]  # a list has a text's lines

_DEFAULT_LAYOUT = Layout()
# A table may have no rows, as when Audacity exports no labels. These formats always have a header.
_NEVER_EMPTY = ".mid", ".midi", ".kar", ".rmi", ".musicxml", ".xml", ".mxl", ".npz", ".jams"


def music_or_line(
    source: Source | MelodySource, rate: float | None, reading: dict[str, Any], layout: Layout
) -> Bundle | Transcription:
    """Return audio or a bundle as a bundle, and a melody or notes as a transcription."""
    from meltk.io import annotations

    if isinstance(source, Melody | Notes):
        return Transcription(source)
    if isinstance(source, Bundle | np.ndarray):
        return load(source, rate, **reading)
    assert not isinstance(source, Held)
    name = files.display(source)
    with files.open_input(source) as file:
        if annotations.is_annotation(file.read(512)):
            refuse(reading, f"{name}, which is no audio")
            return _parsed(_contents(file, name), name, layout, "notes")
        layout.say_if_unused(name, "is no table")
        return from_file(file, name, reading, keep=False)


def transcription(
    source: MelodySource,
    layout: Layout = _DEFAULT_LAYOUT,
    wanted: str = "melody",
    prepare: Callable[[Bundle], Bundle] = lambda bundle: bundle,
) -> Transcription:
    """wanted: melody or notes, for a file that has both or could be either.

    prepare: is given a bundle first, and may make its melody.
    """
    if isinstance(source, Melody | Notes):
        return Transcription(source)
    content = annotation(source)
    if isinstance(content, bytes):
        return _parsed(content, display(source), layout, wanted)
    layout.say_if_unused(display(source), "is no table")
    content = prepare(content)
    if content.melody is None:
        raise MeltkError(f"{display(source)} has no melody; pass it through {stage('track')}")
    return Transcription(
        content.melody,
        content.title,
        content,
        content.beats,
        content.composer,
        content.chords,
        words=content.words,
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


def read_chords(
    source: MelodySource | Chords, layout: Layout = _DEFAULT_LAYOUT, until: float | None = None
) -> Chords:
    """until: when the music ends, for a file that does not say when its last chord does."""
    from meltk.io import annotations

    if isinstance(source, Melody | Notes):
        raise UsageError("a melody has no chords; give a bundle, or a file of chords")
    content = source if isinstance(source, Chords) else annotation(source)
    if isinstance(content, bytes):
        return annotations.parse_chords(content, display(source), layout, until)
    if (chords := content.chords if isinstance(content, Bundle) else content) is None:
        raise MeltkError(f"{display(source)} has no chords; pass it through {stage('chords')}")
    return annotations.checked_chords(chords)


def read_words(source: WordsSource, layout: Layout = _DEFAULT_LAYOUT) -> Words:
    """Return the words, with whatever times the source gives them."""
    from meltk.io import lyrics

    if isinstance(source, Words):
        return source.with_rows(lyrics.checked([*source], "the text"))
    if isinstance(source, list | tuple):
        return lyrics.of_text("\n".join(map(str, source)), "the text")
    if isinstance(content := annotation(source), bytes):
        return lyrics.parse(content, display(source), layout.choose)
    if content.words is None:
        raise MeltkError(f"{display(source)} has no words; pass it through {stage('lyrics')}")
    return content.words


def word_rows(source: WordsSource) -> list[Syllable] | None:
    """Return the rows of a table of start, end and text, as they stand; or None if it is none."""
    from meltk.io import lyrics

    if isinstance(source, Words | list) or not isinstance(content := annotation(source), bytes):
        return None
    rows = lyrics.captions.rows(lyrics.lines_of(encodings.decoded(content)), display(source))
    return None if rows is None else [Syllable(*row[:3]) for row in rows]


def read_sections(source: Bundle | PathLike | Sections, layout: Layout, until: float) -> Sections:
    """until: when the music ends, for a file that gives only starts."""
    from meltk.io import annotations

    content = source if isinstance(source, Sections) else annotation(source)
    if isinstance(content, bytes):
        content = annotations.parse_sections(content, display(source), layout, until)
    if not (found := content.sections if isinstance(content, Bundle) else content):
        raise MeltkError(f"{display(source)} has no sections")
    return found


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

    if isinstance(content := annotation(path), Bundle):
        raise MeltkError(f"{display(path)} is a bundle, which holds one line and not several")
    return annotations.parse_multipitch(content, display(path), layout)


def held(path: PathLike) -> Held:
    return Held(files.display(path), annotation(path))


def is_path(value: object) -> TypeGuard[PathLike]:
    return isinstance(value, str | os.PathLike)


def annotation(source: Bundle | PathLike | Held) -> Bundle | bytes:
    """Return an annotation file's bytes, or the bundle that it is."""
    if isinstance(source, Bundle):
        return source
    if isinstance(source, Held):
        return source.content
    from meltk.io import scores

    if not is_path(source):
        raise UsageError(f"cannot read a {type(source).__name__} here; give a path or a bundle")
    name = files.display(source)
    may_be_empty = Path(source).suffix.lower() not in {*_NEVER_EMPTY, *decoders.SUFFIXES}
    if may_be_empty and source != "-" and os.path.isfile(source) and not os.path.getsize(source):
        return b""
    with files.open_input(source) as file:
        if not scores.is_compressed(head := file.read(512)) and archive.is_archive(file):
            return Bundle.read(file, name, limits.SECONDS)
        if decoders.is_audio(head):
            raise MeltkError(
                f"{name} is audio, not an annotation; pass it through {stage('track')} first"
            )
        if head.startswith(b"MATLAB 5"):
            from meltk.io.annotations import matlab

            return matlab.as_text(_contents(file, name), name)
        return _contents(file, name)


def display(source: object) -> str:
    if isinstance(source, Held):
        return source.name
    return files.display(source) if is_path(source) else "the bundle"


def _contents(file: BinaryIO, name: str) -> bytes:
    limits.check(name, "MB", file.seek(0, os.SEEK_END) / limits.MB)
    file.seek(0)
    return file.read()


def _parsed(data: bytes, name: str, layout: Layout, wanted: str) -> Transcription:
    from meltk.io import annotations, scores

    if score := scores.read(data, name, layout.choose):
        layout.say_if_unused(name, "is a score", but="part")
        return score
    if re.search(rb"(?i)#BPM *:", data[:4096].replace(b"\0", b"")):
        from meltk.io import lyrics

        if song := lyrics.ultrastar.read(lyrics.lines_of(encodings.decoded(data)), name):
            return song
    line = annotations.parse_line(data, name, layout, wanted)
    if isinstance(line, Notes) and not len(line):
        report.warn(f"{name} has no notes, so there is no melody")
    return Transcription(line, Path(name).stem)
