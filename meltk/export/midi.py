"""Standard MIDI files, written through mido. A note keeps its time unless it is quantized."""

import io
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from meltk.export.captions import inert
from meltk.export.settings import Export
from meltk.io.scores.parts import LOUD
from meltk.notation import underlay
from meltk.notation.grid import Grid
from meltk.notation.piece import transposed
from meltk.notation.rhythm import Feel, performed
from meltk.notation.timed import Piece
from meltk.runtime.spelling import printable
from meltk.theory import chord, pitch
from meltk.theory.key import Key
from meltk.types import Chords, Matrix, Melody, Notes, Vector, semitones
from meltk.words import LINE, STANZA, Words

Event: TypeAlias = tuple[float, str, dict[str, Any]]  # quarter notes, and mido's type and fields

_TICKS = 960  # in a quarter note
_BEND_RANGE = 2  # semitones: General MIDI's default, which the file also declares
_SOFT = 56  # the velocity of chords
_OPENING = 1 / 32  # quarter notes at the song's own tempo, with which a file begins
_USUAL_TEMPO = 120.0
_META = ("set_tempo", "time_signature", "key_signature", "track_name", "text", "lyrics")


class Text(NamedTuple):
    """The words of a file, and for a karaoke file's screen, the title and the artist."""

    words: Words
    is_karaoke: bool
    title: str
    artist: str


def without_bars(
    notes: Notes, p: Export, contour: Melody | None, text: Text | None = None
) -> bytes:
    """Return a file at one tempo. contour: what to add as pitch bends."""
    tempo = round(6e7 / (p.tempo or _USUAL_TEMPO))  # microseconds in a quarter note
    spans = notes.to_arrays()[0] * 1e6 / tempo
    sung = _syllables(text, notes, spans[:, 0], lambda seconds: seconds * 1e6 / tempo)
    melody = _melody(notes, spans, p, contour)
    return _file([(0, "set_tempo", {"tempo": tempo})], melody, [], p, text, sung)


def in_bars(
    piece: Piece,
    p: Export,
    contour: Melody | None,
    with_chords: bool,
    is_tracked: bool = False,
    text: Text | None = None,
) -> bytes:
    """Return a file whose tempo map puts the bar lines where the song has them.

    is_tracked: whether the beats are a tracker's, and so not exact.
    """
    beats, notes = piece.grid().from_zero(), piece.notes
    grid = beats.straightened() if is_tracked else beats

    tempo_map = _tempo_map(grid)

    def quarters(seconds: Matrix) -> Matrix:
        return np.interp(seconds, *tempo_map)

    spans = quarters(notes.to_arrays()[0])
    if p.snaps:
        rows, swing = piece.written(notes, beats, p)
        written = np.array(rows, int).reshape(-1, 3)
        places = performed(written[:, :2], Feel(0, 2 / 3, swing // 8) if swing else Feel(0))
        notes, spans = (
            notes[written[:, 2]],
            np.interp(places, range(len(grid.times)), grid.quarters),
        )
    chords = _chords(piece.chords, quarters, p.transpose) if with_chords and piece.chords else []
    keys = [key.transposed(p.transpose) for key in piece.keys_of(grid, p)]
    conductor = _signatures(grid, keys) + _tempi(*tempo_map)
    sung = _syllables(text, notes, spans[:, 0], quarters)
    return _file(conductor, _melody(notes, spans, p, contour), chords, p, text, sung)


def _syllables(
    text: Text | None, notes: Notes, starts: Vector, quarters: Callable[[Matrix], Matrix]
) -> list[float]:
    """Return where each syllable begins: with its note, if it has one. starts: the notes'."""
    times = np.array([syllable.start for syllable in text.words.syllables()] if text else [])
    own = underlay.paired(times, notes.onsets, underlay.REACH)
    return np.maximum.accumulate(
        np.where(own >= 0, np.r_[starts, 0][own], quarters(times))
    ).tolist()


def _lyrics(words: Words, places: list[float]) -> list[Event]:
    """As the MIDI Association recommends, a space follows a word, and a carriage return a line."""
    texts = [
        inert(syllable.text, r"^[/\\]")
        + (" " + "\r" * (word is line[-1])) * (syllable is word.syllables[-1])
        for line in words.lines()
        for word in line
        for syllable in word.syllables
    ]
    return [(at, "lyrics", {"text": own}) for at, own in zip(places, texts, strict=True)]


def _karaoke(text: Text, places: list[float], p: Export) -> list[Event]:
    """Return Soft Karaoke's track. A slash opens a line, a backslash a stanza, and @ a header."""
    credits = [p.title or text.title, p.composer or text.artist]
    texts = [
        {STANZA: "\\", LINE: "/", "": " "}[word.opens] * (not i)
        + inert(syllable.text, r"[/\\]|^[@%]")
        for word in text.words
        for i, syllable in enumerate(word.syllables)
    ]
    rows = [(0.0, f"@T{printable(credit)}") for credit in credits if credit]
    return [(at, "text", {"text": own}) for at, own in [*rows, *zip(places, texts, strict=True)]]


def _signatures(grid: Grid, keys: list[Key]) -> list[Event]:
    events: list[Event] = []
    for i, (bar, key) in enumerate(zip(grid.bars, keys, strict=True)):
        at, metre = grid.quarters[bar.first], bar.signature
        if not i or key != keys[i - 1]:
            events.append((at, "key_signature", {"key": key.name}))
        if not i or metre != grid.bars[i - 1].signature:
            fields = {"numerator": min(metre.count, 255), "denominator": metre.unit}
            fields["clocks_per_click"] = round(24 * bar.metre.quarters)
            events.append((at, "time_signature", fields))
    return events


def _tempo_map(grid: Grid) -> tuple[Vector, Vector]:
    """Return the seconds and the quarter notes between which the tempo is even.

    The bars before the first beat are squeezed or stretched to fit. A program may take the file's
    first tempo for the whole song, so the song's own comes first, for a moment.
    """
    times, quarters = grid.times[grid.heard :], grid.quarters[grid.heard :]
    if not grid.heard:
        return times, quarters
    own = np.median(np.diff(times[:9]) / np.diff(quarters[:9]))
    if abs(own * quarters[0] / times[0] - 1) < 1e-3 or _OPENING * own > times[0] / 2:
        return np.r_[0, times], np.r_[0, quarters]
    return np.r_[0, _OPENING * own, times], np.r_[0, _OPENING, quarters]


def _tempi(times: Vector, quarters: Vector) -> list[Event]:
    tempi = (1e6 * np.diff(times) / np.diff(quarters)).clip(1, 2**24 - 1)
    changes = np.flatnonzero(np.abs(np.diff(tempi, prepend=0)) > 0.01)
    return [(quarters[i], "set_tempo", {"tempo": round(tempi[i])}) for i in changes]


def _melody(notes: Notes, spans: Matrix, p: Export, contour: Melody | None) -> list[Event]:
    """spans: each note's start and end in quarter notes."""
    events: list[Event] = []
    if contour is not None:
        settings = (101, 0), (100, 0), (6, _BEND_RANGE), (38, 0)
        events += [(0, "control_change", {"control": c, "value": v}) for c, v in settings]
    velocities = np.round(LOUD * 10 ** (notes.loudness / 60)).clip(1, 127).astype(int).tolist()
    for i, midi in enumerate(transposed(notes.keys, p.transpose).tolist()):
        (start, end), bends = spans[i], list[Event]()
        if contour is not None:
            played = notes.onsets[i], notes.offsets[i]
            times, wheel = _wheel(*played, notes.keys[i], contour)
            places = np.interp(times, played, (start, end))
            bends = [(at, "pitchwheel", {"pitch": v}) for at, v in zip(places, wheel, strict=True)]
        events += [(start, kind, fields) for _, kind, fields in bends[:1]]
        events += [(start, "note_on", {"note": midi, "velocity": velocities[i]}), *bends[1:]]
        events.append((end, "note_off", {"note": midi}))
    return events


def _wheel(start: float, end: float, midi: int, melody: Melody) -> tuple[Vector, list[int]]:
    frames = np.arange(*np.searchsorted(melody.times, [start - 1e-4, end - 1e-4]))
    frames = frames[melody.voiced[frames]]
    bend = (semitones(melody.pitch[frames]) - midi) / _BEND_RANGE
    return melody.times[frames], np.clip(np.round(8192 * bend), -8192, 8191).astype(int).tolist()


def _chords(chords: Chords, quarters: Callable[[Matrix], Matrix], transpose: int) -> list[Event]:
    """Return each chord in the octave under middle C, with its bass note an octave lower."""
    events: list[Event] = []
    for (start, end), label in zip(quarters(chords.to_arrays()[0]), chords.labels, strict=True):
        if found := chord.parse(label):
            clashes = {"3", "11", "13"} <= {*found.degrees}  # so a player leaves the 11th out
            played = replace(found, extras=(*found.extras, "*11")) if clashes else found
            spellings = [found.bass_spelling, *played.tones]
            bass, *tones = ((pitch.pitch_class(s) + transpose) % 12 for s in spellings)
            for midi in sorted({36 + bass, *(48 + tone for tone in tones)}):
                events.append((start, "note_on", {"channel": 1, "note": midi, "velocity": _SOFT}))
                events.append((end, "note_off", {"channel": 1, "note": midi}))
    return events


def _file(
    conductor: list[Event],
    melody: list[Event],
    chords: list[Event],
    p: Export,
    text: Text | None,
    places: list[float],
) -> bytes:
    """The first track's name is the file's title, so a title needs a track of its own.

    places: those of the text's syllables.
    """
    import mido

    if p.composer:
        conductor = [(0, "text", {"text": printable(p.composer)}), *conductor]
    if text and not text.is_karaoke:
        melody = _lyrics(text.words, places) + melody
    if text and text.is_karaoke:
        conductor = [(0, "text", {"text": "@KMIDI KARAOKE FILE"}), *conductor]
        tracks = [
            ("Soft Karaoke", conductor),
            ("Words", _karaoke(text, places, p)),
            ("melody", melody),
        ]
    elif p.title:
        tracks = [(printable(p.title), conductor), ("melody", melody)]
    else:
        tracks = [("melody", conductor + melody)]
    if chords:
        tracks.append(("chords", chords))
    # Karaoke players expect Latin-1, so they get it wherever that will do.
    shown = "".join(fields.get("text", "") for _, events in tracks for _, _, fields in events)
    charset = "latin-1" if text and text.is_karaoke and max(shown) <= "\xff" else "utf-8"
    file = mido.MidiFile(type=int(len(tracks) > 1), ticks_per_beat=_TICKS, charset=charset)
    for name, events in tracks:
        track, now = file.add_track(name), 0
        for at, kind, fields in sorted(events, key=lambda event: round(event[0] * _TICKS)):
            tick, make = round(at * _TICKS), mido.MetaMessage if kind in _META else mido.Message
            track.append(make(kind, time=tick - now, **fields))
            now = tick
    file.save(file=(buffer := io.BytesIO()))
    return buffer.getvalue()
