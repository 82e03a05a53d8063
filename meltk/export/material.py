"""The notes, beats and chords for an export: taken from the source, or found if it has none."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

from meltk import beats, notes
from meltk.beats import onsets
from meltk.beats.settings import BeatParams
from meltk.bundle import Bundle
from meltk.chords import ChordParams
from meltk.export.formats import OPTIONS
from meltk.export.settings import Export
from meltk.io import readers
from meltk.io.layout import Layout
from meltk.io.transcription import Transcription
from meltk.lyrics.settings import NO_MODEL, LyricParams
from meltk.models import rhythm
from meltk.notes import NoteParams
from meltk.runtime import parallel
from meltk.runtime.params import refuse
from meltk.stages import making
from meltk.stages.beats import barred
from meltk.types import Beats, Notes

Options = Mapping[str, Any]  # those of `Export` that were given


def settings(bundle: Bundle | None, name: str, options: Options) -> Export:
    """Return a format's options: those that are given, and else those set in the editor."""
    kept = (bundle and bundle.layer("score")) or {}
    return Export.make(
        {k: v for k, v in kept.items() if k in OPTIONS.get(name, ())} | dict(options)
    )


def with_words(music: Transcription, given: Options, layout: Layout) -> Transcription:
    """Return a line without audio, with its own words or the given ones timed by its notes.

    given: the options for the lyrics stage.
    """
    words = readers.read_words(given["lyrics"], layout) if given else music.words
    if not words or all(word.is_timed for word in words):
        return music._replace(words=words)
    from meltk.lyrics.song import Song

    p = LyricParams.make(LyricParams.among(given))
    refuse(["model"] * (p.model not in (None, NO_MODEL)), "a melody without audio")
    return music._replace(words=Song.of_notes(notes_of(music).top_line()).timed(words, p))


def notes_of(music: Transcription, **options: Any) -> Notes:
    """Return the source's notes, or find them if it has none or the options ask for others."""
    if isinstance(music.line, Notes):
        refuse(options, "notes that are already there")
        return music.line
    if music.bundle is None:
        return notes.find(music.line, NoteParams.make(options, "notes"), words=music.words)
    found = None if options else music.bundle.notes
    found = making.run("notes", music.bundle, **options).notes if found is None else found
    assert found is not None
    return found


def notes_beside_beats(music: Transcription, options: Options) -> Callable[[], Notes]:
    """Return a function that waits for `notes_of`, which runs while the beats are decoded.

    Each takes one thread. The notes hold Python's lock so often that they would slow a network.
    """
    work, bundle = functools.partial(notes_of, music, **NoteParams.among(options)), music.bundle
    if bundle is None or bundle.has("notes") or bundle.has("beats") or BeatParams.among(options):
        return work
    rhythm.predict(bundle.mix, rhythm.shipped())  # which both need, and which is kept
    return parallel.in_background(work)


def beats_of(music: Transcription, options: Options) -> Beats:
    if music.bundle:
        return readers.beats_in(with_beats(music.bundle, options))
    p = BeatParams.make(BeatParams.among(options))
    if music.beats and not p.tempo:
        return beats.rebarred(music.beats, p)
    line = notes_of(music)
    return beats.find(onsets.Tracker(line), 0, line.offsets.max(initial=0), p)


def with_beats(bundle: Bundle, options: Options) -> Bundle:
    return barred(bundle, BeatParams.among(options))


def with_chords(bundle: Bundle, options: Options) -> Bundle:
    """Return the bundle with beats and chords, and perhaps without its notes.

    Chords that were found follow new beats.
    """
    given, earlier = BeatParams.among(options), bundle.last("chords").get("parameters", {})
    if bundle.has("chords") and (not given or bundle.is_given("chords")):
        return with_beats(bundle, options)
    bundle = bundle.with_layer("notes", None)
    return making.run("chords", bundle, **given, **ChordParams.repeating(earlier))
