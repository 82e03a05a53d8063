"""From a bundle, a line or chords to the bytes of a format."""

from meltk.bundle import Bundle
from meltk.errors import MeltkError, UsageError
from meltk.export import jams, material, sound, text
from meltk.export.formats import CHARTS, SHEETS, WORDS, Format
from meltk.io import audio, readers
from meltk.io.files import Data
from meltk.io.transcription import Transcription
from meltk.notes import NoteParams
from meltk.runtime import report
from meltk.stages import making
from meltk.types import Beats, Chords

_TABLES = {"txt": text.mirex, "csv": text.csv, "pitchtier": text.pitch_tier}


def of_bundle(format: Format, bundle: Bundle, mix: bool = False) -> Data:
    """Return the file's bytes, first running any stage whose layer the bundle lacks."""
    if format.name == "npz":
        return bundle.to_bytes()
    if format.name == "vocal":
        return text.segments(bundle.arrays["segments"], "vocal").encode()
    if format.name == "beats":
        bundle = material.with_beats(bundle, format.options)
        return _of_beats(format, readers.beats_in(bundle), bundle)
    if format.name == "chords":
        bundle = making.completed(bundle.with_layer("notes", None), "chords")
        return of_chords(format, readers.read_chords(bundle), bundle)
    bundle = making.completed(bundle, "melody")
    return of_line(format, readers.transcription(bundle), bundle if mix else None)


def of_chords(format: Format, chords: Chords, origin: Bundle | None = None) -> Data:
    if format.name != "chords":
        raise UsageError(f"chords alone cannot become {format.name}; write .lab or .jams")
    return (
        jams.chords(chords, origin) if format.suffix == ".jams" else text.chords(chords)
    ).encode()


def of_line(format: Format, music: Transcription, song: Bundle | None = None) -> Data:
    """Return the file's bytes. `song` is mixed with the synthesised melody, in audio output."""
    name = format.name
    if name in _TABLES:
        return _TABLES[name](music.melody).encode()
    if name == "jams":
        return jams.contour(music.melody, music.bundle).encode()
    if name in WORDS:
        from meltk.export import worded

        return worded.encode(name, music, format.options)
    if name in (*SHEETS, *CHARTS, "midi", "kar", "sections", "key"):
        from meltk.export import scored  # which most commands need not load

        return scored.encode(name, music, format.options)
    if name in ("notes", "labels"):
        found = material.notes_of(music, **NoteParams.among(format.options))
        if format.suffix == ".jams":
            return jams.notes(found, music.bundle).encode()
        return (text.notes if name == "notes" else text.note_labels)(found).encode()
    if name == "segments":
        return text.segments(music.melody.voiced_segments(), "melody").encode()
    if name == "audio":
        return audio.encode(sound.of_melody(music.melody, song), f"_{format.suffix}")
    if music.bundle is not None:
        return of_bundle(format, music.bundle)
    if name == "beats":
        return _of_beats(format, material.beats_of(music, format.options), None)
    wanted = "chords" if name == "chords" else "a bundle"
    raise MeltkError(f"a melody read from a file cannot become {wanted}; choose another format")


def _of_beats(format: Format, beats: Beats, origin: Bundle | None) -> Data:
    if not beats.heard:  # a score needs bars all the same, but a list of beats does not
        report.warn("no beat was heard, so the file lists none")
        beats = Beats(beats.times[:0], beats.numbers[:0])
    return (jams.beats(beats, origin) if format.suffix == ".jams" else text.beats(beats)).encode()
