"""The melody, notes, beats, chords, words, sections or several lines, each in one call."""

from typing import Any, Unpack

from meltk import beats, export, methods
from meltk.beats import onsets
from meltk.beats.settings import BeatParams
from meltk.bundle import Bundle
from meltk.form import Sections
from meltk.io import readers, sources
from meltk.io.audio import Reading
from meltk.io.layout import Layout
from meltk.io.readers import MelodySource
from meltk.io.sources import Source
from meltk.options import (
    ExtractBeatOptions,
    ExtractChordOptions,
    ExtractNoteOptions,
    ExtractOptions,
    ExtractSectionOptions,
    ExtractWordOptions,
    LayoutOptions,
    MultiF0Options,
)
from meltk.runtime.params import take
from meltk.stages import making, multif0
from meltk.stages.entry import load_bundle, upgraded
from meltk.types import Beats, Chords, Matrix, Melody, Notes, Vector
from meltk.words import Words


def extract(source: Source, rate: float | None = None, **options: Unpack[ExtractOptions]) -> Melody:
    """Return the melody of a recording.

    Parameters
    ----------
    source
        An audio or video file, a bundle or its file, or an array of samples or samples x channels.
    rate
        The array's sample rate in Hz.
    **options
        Those of `load` and of `stages.track`, such as `start`, `target` or `system`.

    Examples
    --------
    >>> melody = meltk.extract("song.wav")
    >>> melody.voiced[[50, 225]].tolist()
    [False, True]
    >>> round(float(melody.pitch[210:240].mean()), -1)
    440.0
    >>> published = meltk.extract("song.wav", system="rao")
    """
    given: dict[str, Any] = dict(options)
    bundle = load_bundle(source, rate, **take(given, Reading.specs()))
    melody = making.run("track", bundle, **given).melody
    assert melody is not None
    return melody


def extract_notes(
    source: Source | MelodySource, rate: float | None = None, **options: Unpack[ExtractNoteOptions]
) -> Notes:
    """Return the notes of a recording's melody, or of a melody that is already there.

    Parameters
    ----------
    source
        Whatever `extract` or `read_melody` takes, or a `Melody`.
    rate
        An array's sample rate in Hz.
    **options
        Those of `load`, `stages.track` and `stages.notes`; for a melody's file, of `read_melody`.

    Examples
    --------
    >>> meltk.extract_notes("songREF.txt").keys.tolist()
    [64, 67, 69, 67, 64]
    """
    given: dict[str, Any] = dict(options)
    reading, layout = take(given, Reading.specs()), Layout.taken_from(given)
    music = readers.music_or_line(source, rate, reading, layout)
    if isinstance(music, Bundle):
        if music.melody is None:
            music, given = making.run("notes", music, **given), {}
        music = readers.transcription(upgraded(music))
    return export.notes_of(music, **given)


def read_notes(path: MelodySource, **options: Unpack[LayoutOptions]) -> Notes:
    """Return the notes in a file; a contour is cut into notes.

    Parameters
    ----------
    path, **options
        As for `read_melody`.

    Examples
    --------
    >>> meltk.write(meltk.extract_notes("song.wav"), "song.mid")
    >>> len(meltk.read_notes("song.mid"))
    5
    """
    layout = Layout.make(options, "reading notes")
    return export.notes_of(readers.transcription(path, layout, "notes"))


def extract_beats(
    source: Source | MelodySource, rate: float | None = None, **options: Unpack[ExtractBeatOptions]
) -> Beats:
    """Return the beats and bars of a recording, or those that a melody's notes suggest.

    Parameters
    ----------
    source, rate
        As for `extract_notes`.
    **options
        Those of `load` and of `stages.beats`.

    Examples
    --------
    >>> round(meltk.extract_beats("song.wav").tempo, -1)
    120.0
    """
    given: dict[str, Any] = dict(options)
    music = readers.music_or_line(source, rate, take(given, Reading.specs()), Layout())
    if isinstance(music, Bundle):
        found = making.run("beats", music.with_layer("notes", None), **given).beats
        assert found is not None
        return found
    line, p = export.notes_of(music), BeatParams.make(given, "beats")
    return beats.find(onsets.Tracker(line), 0, line.offsets.max(initial=0), p)


def extract_chords(
    source: Source, rate: float | None = None, **options: Unpack[ExtractChordOptions]
) -> Chords:
    """Return the chords of a recording.

    Parameters
    ----------
    source, rate
        As for `extract`.
    **options
        Those of `load` and of `stages.chords`.

    Examples
    --------
    >>> meltk.extract_chords("song.wav").at([1.2])
    ['C:maj']
    """
    given: dict[str, Any] = dict(options)
    bundle = sources.load(source, rate, **take(given, Reading.specs()))
    found = making.run("chords", bundle.with_layer("notes", None), **given).chords
    assert found is not None
    return found


def extract_words(
    source: Source, rate: float | None = None, **options: Unpack[ExtractWordOptions]
) -> Words:
    """Return a song's words, with the time of each syllable.

    Parameters
    ----------
    source, rate
        As for `extract`.
    **options
        Those of `load` and of `stages.lyrics`, above all `lyrics`.

    Examples
    --------
    >>> line = "[00:01.00]Sing me five notes now"
    >>> meltk.extract_words("song.wav", lyrics=[line], model="none")[2].text
    'five'
    """
    given: dict[str, Any] = dict(options)
    bundle = load_bundle(source, rate, **take(given, Reading.specs()))
    found = making.run("lyrics", bundle.with_layer("notes", None), **given).words
    assert found is not None
    return found


def extract_sections(
    source: Source, rate: float | None = None, **options: Unpack[ExtractSectionOptions]
) -> Sections:
    """Return a song's sections.

    Parameters
    ----------
    source, rate
        As for `extract`.
    **options
        Those of `load` and of `stages.sections`.

    Examples
    --------
    >>> meltk.extract_sections("song.wav")[0].label
    'A'
    """
    given: dict[str, Any] = dict(options)
    bundle = load_bundle(source, rate, **take(given, Reading.specs()))
    found = making.run("sections", bundle, **given).sections
    assert found is not None
    return found


def extract_multif0(
    source: Source,
    rate: float | None = None,
    *,
    paper: bool = False,
    **options: Unpack[MultiF0Options],
) -> tuple[Vector, Matrix]:
    """Return the times, and frames x voices of Hz, with 0 where a line rests.

    Parameters
    ----------
    source, rate
        As for `extract`.
    paper
        Start from the paper's settings.
    **options
        Those of `load`; `voices`, the number of lines; and the others that `meltk-multif0 --help`
        lists.

    Examples
    --------
    >>> times, hz = meltk.extract_multif0("song.wav", voices=2)
    >>> hz.shape
    (400, 2)
    """
    given: dict[str, Any] = dict(options)
    reading = take(given, Reading.specs())
    p = methods.parameters(multif0.MultiF0, "multif0", "imm", given, paper)
    return multif0.lines(sources.load(source, rate, **reading), p, paper)


def read_words(source: readers.WordsSource, **options: Unpack[LayoutOptions]) -> Words:
    """Return the words of a file as it has them; `extract_words` times those of plain text.

    Parameters
    ----------
    source
        Plain text, an LRC, SRT, UltraStar, MIDI or MusicXML file, a table of start, end and word,
        or a bundle; or a text's lines.
    **options
        `part`: the one of a score that has the words.

    Examples
    --------
    >>> [word.text for word in meltk.read_words(["[Chorus]", "Row on (x2)"])]
    ['Row', 'on', 'Row', 'on']
    """
    return readers.read_words(source, Layout.make(options, "reading words"))
