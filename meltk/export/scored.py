"""The formats that count in bars: lead sheets and MIDI."""

from meltk import corrections
from meltk.export import engraving, midi, musicxml
from meltk.export.material import Options, beats_of, notes_of, with_beats, with_chords
from meltk.export.settings import Export
from meltk.io import sources
from meltk.io.transcription import Transcription
from meltk.notation.piece import Piece, score_of
from meltk.notes import NoteParams
from meltk.runtime import report
from meltk.runtime.spelling import flag

_SHEETS = {
    "musicxml": musicxml.encode,
    "mxl": musicxml.compressed,
    "svg": engraving.svg,
    "pdf": engraving.pdf,
}


def encode(form: str, music: Transcription, options: Options) -> bytes:
    p = Export.make(options)
    if form == "midi":
        return _midi(music, options, p)
    return _SHEETS[form](score_of(piece_of(music, options, find_chords=True), p), p.page)


def piece_of(music: Transcription, options: Options, find_chords: bool) -> Piece:
    if music.bundle is None:
        beats, keys = beats_of(music, options), music.keys
    else:  # chords first: they help to choose the notes' pitches
        bundle = (with_chords if find_chords else with_beats)(music.bundle, options)
        music, beats = sources.transcription(bundle), sources.beats_in(bundle)
        keys = ((0.0, key),) if (key := corrections.chosen_key(bundle)) else ()
    line = notes_of(music, **NoteParams.among(options)).top_line()
    return Piece(line, beats, music.chords, keys, music.title, music.composer)


def _midi(music: Transcription, options: Options, p: Export) -> bytes:
    """A MIDI file has bars if the source has them, or if an option needs them."""
    contour = music.melody if p.bends else None
    # Chords that the editor found for its own display were not asked for.
    asked = music.bundle and music.chords and "implied" not in music.bundle.last("chords")
    accompanied = bool(asked if p.chords is None else p.chords)
    needs_bars = p.quantize or p.grid or p.metre or p.key or p.downbeat is not None
    if not (needs_bars or accompanied or (music.beats and not p.tempo)):
        line = notes_of(music, **NoteParams.among(options)).top_line()
        return midi.without_bars(line, p, contour)
    piece = piece_of(music, options, find_chords=accompanied)
    if accompanied and piece.chords is None:
        report.warn(
            f"{flag('chords', True)} has nothing to write: the input has no chords, and no audio"
        )
    return midi.in_bars(piece, p, contour, accompanied)
