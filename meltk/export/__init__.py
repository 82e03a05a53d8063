"""Results as files: tables, MIDI, lead sheets and sound. Each format has a module."""

from pathlib import Path
from typing import Any, Unpack

from meltk.bundle import Bundle
from meltk.export import material, stems, writers
from meltk.export.formats import BINARY, CONTOURS, FORMATS, Format
from meltk.export.material import notes_of
from meltk.export.settings import Export
from meltk.io import files, readers, sources
from meltk.io.audio import Recording
from meltk.io.files import PathLike
from meltk.io.layout import Layout
from meltk.io.transcription import Transcription
from meltk.options import WriteOptions
from meltk.runtime.params import refuse
from meltk.runtime.spelling import flag
from meltk.stages import making
from meltk.stages.entry import upgraded
from meltk.stages.lyrics import lyrics, take_lyric_options
from meltk.types import Chords, Notes
from meltk.words import Words

__all__ = ["BINARY", "FORMATS", "Export", "Format", "notes_of", "write"]


def write(
    source: readers.MelodySource | Chords | Words | Recording,
    path: PathLike,
    format: str | None = None,
    *,
    mix: sources.Source | None = None,
    **options: Unpack[WriteOptions],
) -> None:
    """Write a table, notes, chords, MIDI, a lead sheet, a tone or a stem, whole or not at all.

    Parameters
    ----------
    source
        A `Bundle`, a `Melody`, `Notes`, `Chords`, `Words`, or a file that holds one. A bundle gives
        the best notes, beats and chords, because it has the audio; what it lacks is made. Or a
        stem.
    path
        Where to write; "-" is standard output.
    format
        txt, csv, jams, pitchtier, notes, labels, segments, beats, chords, midi, musicxml, mxl, svg,
        pdf, wav (or another audio suffix) or npz. By default, the path's suffix tells.
    mix
        For audio output, a song to mix with the synthesised melody.
    **options
        `split`: as for `stages.notes`. `tempo`, `downbeat`, `metre`: as for `stages.beats`.
        `title`, `composer`, `key`, `clef`, `transpose`, `grid`, `chords`, `page`: for a lead sheet.
        `bends`, `quantize`: for MIDI. `bits`, `bitrate`: for a stem. Those of `read_melody` apply
        to a file that is read.

    Examples
    --------
    >>> bundle = meltk.stages.track("song.wav")
    >>> meltk.write(bundle, "song.mid", bends=True)
    >>> meltk.write(bundle, "song.pdf", title="Five notes", transpose=2)
    >>> meltk.write(meltk.stages.sep_stems("song.wav")[2], "karaoke.mp3", bitrate="192k")
    """
    given: dict[str, Any] = dict(options)
    if isinstance(source, Recording):
        _write_stem(source, path, format, given | ({} if mix is None else {"mix": mix}))
        return
    refuse(stems.Quality.among(given), "anything but a stem")
    layout, sung = Layout.taken_from(given), take_lyric_options(given)
    chosen = Format.choose(format, path, given, "chords" if isinstance(source, Chords) else "txt")
    if mix is not None and chosen.name != "audio":
        refuse(["mix"], flag("format", chosen.name))
    files.check_outputs(
        [path], [x for x in (source, mix, sung.get("lyrics")) if isinstance(x, str | Path)]
    )

    def with_words(bundle: Bundle) -> Bundle:
        return lyrics(upgraded(bundle), **sung) if sung else upgraded(bundle)

    if isinstance(source, Words):
        alone = material.with_words(Transcription(Notes.none(), ""), {"lyrics": source}, layout)
        data = writers.of_line(chosen, alone)
    elif isinstance(source, Bundle) and mix is None:
        layout.say_if_unused("the bundle", "is no table")
        data = writers.of_bundle(chosen, with_words(source))
    elif isinstance(source, Chords) or chosen.name == "chords":
        data = writers.of_chords(chosen, readers.read_chords(source, layout))
    else:
        wanted = "melody" if chosen.name in CONTOURS else "notes"
        music = readers.transcription(source, layout, wanted, lambda b: _prepared(with_words(b)))
        music = music if music.bundle else material.with_words(music, sung, layout)
        data = writers.of_line(chosen, music, None if mix is None else sources.load(mix, keep=True))
    files.write({path: data})


def _prepared(bundle: Bundle) -> Bundle:
    """A separation drops the melody, and is often the last stage before a sheet."""
    return making.completed(bundle, "melody") if bundle.last("sep") else bundle


def _write_stem(stem: Recording, path: PathLike, format: str | None, given: dict[str, Any]) -> None:
    p, suffix = stems.Quality.make(given, "a stem"), ""
    if format not in (None, "audio"):
        suffix = f".{format}".lower().replace("..", ".")
    p.check([f"stem{suffix}" if suffix else path])
    files.check_outputs([path], [])
    files.write({path: stems.as_file(stem, path, p, suffix)})
