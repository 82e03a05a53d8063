"""The formats that count in bars: lead sheets and MIDI."""

from meltk import corrections
from meltk.beats.settings import BeatParams
from meltk.errors import MeltkError
from meltk.export import engraving, midi, musicxml
from meltk.export.material import Options, beats_of, notes_of, settings, with_beats, with_chords
from meltk.export.settings import Export
from meltk.io import readers
from meltk.io.transcription import Transcription
from meltk.notation.piece import Piece, score_of
from meltk.notation.symbols import Harmony
from meltk.notes import NoteParams
from meltk.runtime import report
from meltk.runtime.spelling import flag
from meltk.types import Chords

_SHEETS = {
    "musicxml": musicxml.encode,
    "mxl": musicxml.compressed,
    "svg": engraving.svg,
    "pdf": engraving.pdf,
}


def encode(name: str, music: Transcription, options: Options) -> bytes:
    p = settings(music.bundle, name, options)
    if name == "kar" and not music.words:
        raise MeltkError(f"there are no words to write as kar; give {flag('lyrics')}")
    if name in ("midi", "kar"):
        return _midi(music, options, p, is_karaoke=name == "kar")
    return _SHEETS[name](score_of(piece_of(music, options, find_chords=True), p), p.page)


def piece_of(music: Transcription, options: Options, find_chords: bool) -> Piece:
    """Return what is to be written. Options for the bars never change the notes."""
    if (bundle := music.bundle) is None:
        harmony = None
        if music.chords is not None:  # sheet music's symbols are all typed
            harmony = Harmony(
                music.chords, Chords.of([]) if music.performed else music.chords, True
            )
        line = notes_of(music, **NoteParams.among(options)).top_line()
        return Piece(
            line, beats_of(music, options), harmony, music.keys, music.title, music.composer
        )
    barred = (with_chords if find_chords else with_beats)(bundle, options)
    # The notes need chords. Those just found serve, if they are what the notes stage would find.
    is_default = not (BeatParams.among(options) or bundle.last("chords") or bundle.has("notes"))
    source = readers.transcription(barred) if is_default else music
    line = notes_of(source, **NoteParams.among(options)).top_line()
    harmony = None
    if barred.chords is not None:
        typed = corrections.typed_chords(corrections.recorded(barred))
        harmony = Harmony(barred.chords, typed, barred.is_given("chords"))
    keys = barred.layer("key") or ()
    return Piece(line, readers.beats_in(barred), harmony, keys, music.title, music.composer)


def _midi(music: Transcription, options: Options, p: Export, is_karaoke: bool) -> bytes:
    """A MIDI file has bars if the source has them, or if an option needs them."""
    bundle, contour = music.bundle, music.melody if p.bends else None
    text = midi.Text(music.words, is_karaoke, music.title, music.composer) if music.words else None
    if "grid" in options and not p.snaps:
        report.warn(f"{flag('grid')} has no effect on notes that are not quantized")
    # Chords that the editor found for its own display were not asked for.
    asked = bundle and music.chords and "implied" not in bundle.last("chords")
    accompanied = bool(asked if p.chords is None else p.chords)
    needs_bars = p.snaps or p.metre or p.key or p.downbeat is not None
    if not (needs_bars or accompanied or (music.beats and not p.tempo)):
        line = notes_of(music, **NoteParams.among(options)).top_line()
        return midi.without_bars(line, p, contour, text)
    piece = piece_of(music, options, find_chords=accompanied)
    if accompanied and piece.chords is None:
        report.warn(
            f"{flag('chords', True)} has nothing to write: the input has no chords, and no audio"
        )
    return midi.in_bars(piece, p, contour, accompanied, _has_tracked_beats(music, p), text)


def _has_tracked_beats(music: Transcription, p: Export) -> bool:
    """Tell beats that a tracker finds from those of a score, a file or a person."""
    if music.beats is None or p.tempo:
        return True
    if (bundle := music.bundle) is None or corrections.affect(bundle, "beats"):
        return False
    return not bundle.is_given("beats")
