"""The formats that count in bars: lead sheets and MIDI."""

from dataclasses import replace
from itertools import groupby

from meltk import corrections
from meltk.bundle import Bundle
from meltk.errors import MeltkError
from meltk.export import engraving, midi, musicxml, text
from meltk.export.formats import CHARTS, PAPER
from meltk.export.material import (
    Options,
    beats_of,
    notes_beside_beats,
    notes_of,
    settings,
    with_beats,
    with_chords,
)
from meltk.export.settings import Export
from meltk.io.transcription import Transcription
from meltk.notation import tempo
from meltk.notation.piece import score_of
from meltk.notation.symbols import Harmony
from meltk.notation.timed import ALL_TIME, Piece
from meltk.notes import NoteParams
from meltk.runtime import report
from meltk.runtime.spelling import flag, printable
from meltk.stages.piece import piece_in
from meltk.theory.key import key_names
from meltk.types import Chords

_SHEETS = {"musicxml": musicxml.encode, "mxl": musicxml.compressed, "svg": engraving.svg}


def encode(name: str, music: Transcription, options: Options) -> bytes:
    p = settings(music.bundle, name, options)
    if name == "kar" and not music.words:
        raise MeltkError(f"there are no words to write as kar; give {flag('lyrics')}")
    if name in ("midi", "kar"):
        return _midi(music, options, p, is_karaoke=name == "kar")
    piece = piece_of(music, options, find_chords=True)
    if name == "key":
        return _key(piece, p, music.bundle).encode()
    piece = piece.with_sections(music.bundle)
    if name == "sections":
        return text.labels(
            (s.start, s.end, printable(s.label)) for s in piece.sections or ()
        ).encode()
    if name in CHARTS:
        from meltk.export import charts

        return charts.encode(name, piece, p)
    score = score_of(piece, replace(p, repeats=name in PAPER) if p.repeats is None else p)
    return engraving.pdf(score, p.page, p.pages) if name == "pdf" else _SHEETS[name](score, p.page)


def piece_of(music: Transcription, options: Options, find_chords: bool) -> Piece:
    """Return what is to be written. Options for the bars never change the notes."""
    if (bundle := music.bundle) is None:
        harmony = None
        if music.chords is not None:  # sheet music's symbols are all typed
            harmony = Harmony(
                music.chords, Chords.of([]) if music.performed else music.chords, True
            )
        return Piece(
            notes_of(music, **NoteParams.among(options)).top_line(),
            beats_of(music, options),
            harmony,
            music.keys,
            music.title,
            music.composer,
            music.words,
            music.sections,
            has_own_sections=bool(music.sections),
            exact=ALL_TIME[: music.is_score],
            is_sung=bool(music.words),
            is_sheet_music=not music.performed,
        )
    notes = notes_beside_beats(music, options)
    barred = (with_chords if find_chords else with_beats)(bundle, options)
    return piece_in(corrections.redone(barred, "sections"), notes())


def _key(piece: Piece, p: Export, bundle: Bundle | None) -> str:
    """Return the key, the tuning and the tempo. A change has its time after it."""
    from meltk.dsp import tuning

    grid = piece.grid()
    lines = grid.lines.clip(0).tolist()
    keys = [
        (lines[next(run)[0]], key)
        for key, run in groupby(enumerate(piece.keys_of(grid, p)), lambda row: row[1])
    ]
    marks = tempo.marks(grid, grid.bars).items()
    tempi = [f"{mark.per_minute}" + f" from {lines[i]:.0f} s" * (i > 0) for i, mark in marks]
    cents = tuning.cents(bundle.mix) if bundle else 0
    rows = {
        "key": key_names(keys),
        "tuning": f"{440 * 2 ** (cents / 1200):.1f} Hz",
        "tempo": ", ".join(tempi),
        "metre": piece.beats.metre,
    }
    return "".join(f"{name}\t{value}\n" for name, value in rows.items())


def _midi(music: Transcription, options: Options, p: Export, is_karaoke: bool) -> bytes:
    """A MIDI file has bars if the source has them, or if an option needs them."""
    bundle, contour = music.bundle, music.melody if p.bends else None
    sung = midi.Text(music.words, is_karaoke, music.title, music.composer) if music.words else None
    if "grid" in options and not p.snaps:
        report.warn(f"{flag('grid')} has no effect on notes that are not quantized")
    # Chords that the editor found for its own display were not asked for.
    asked = bundle and music.chords and "implied" not in bundle.last("chords")
    accompanied = bool(asked if p.chords is None else p.chords)
    needs_bars = p.snaps or p.metre or p.key or p.downbeat is not None
    if not (needs_bars or accompanied or (music.beats and not p.tempo)):
        line = notes_of(music, **NoteParams.among(options)).top_line()
        return midi.without_bars(line, p, contour, sung)
    piece = piece_of(music, options, find_chords=accompanied)
    piece = piece.with_sections(bundle) if p.snaps else piece
    if accompanied and piece.chords is None:
        report.warn(
            f"{flag('chords', True)} has nothing to write: the input has no chords, and no audio"
        )
    return midi.in_bars(piece, p, contour, accompanied, _has_tracked_beats(music, p), sung)


def _has_tracked_beats(music: Transcription, p: Export) -> bool:
    """Tell beats that a tracker finds from those of a score, a file or a person."""
    if music.beats is None or p.tempo:
        return True
    if (bundle := music.bundle) is None or corrections.affect(bundle, "beats"):
        return False
    return not bundle.is_given("beats")
