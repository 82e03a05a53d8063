"""The words in a MIDI file or a MusicXML part."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from meltk.io import encodings
from meltk.io.scores import smf
from meltk.types import Notes, Vector
from meltk.words import GIVEN, Cue, Words, from_cues

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_FEWEST_TEXTS = 4  # at different times, for plain texts to be taken as words
_SPOKEN = 0.4  # seconds in a syllable that has no note


class Lyric(NamedTuple):
    """What one verse has under a note. Places are in quarter notes."""

    start: float
    end: float
    verse: int
    text: str  # with a space or a line break after a word; empty where a syllable goes on
    extends: bool  # whether it goes on through the next notes that have none


def under(note: "Element", start: float, end: float) -> list[Lyric]:
    found = []
    for i, lyric in enumerate(note.iterfind("lyric"), 1):
        text = "".join(
            " " if child.tag == "elision" else child.text or ""
            for child in lyric
            if child.tag in ("text", "elision")
        )
        text = " ".join(re.sub(r"^\d\d?\.\s+(?=\S)", "", text).split())  # without a verse's number
        kinds = [(kind.text or "").strip() for kind in lyric.iterfind("syllabic")]
        in_word = kinds[-1:] in (["begin"], ["middle"])
        if not in_word and re.search(r"\w-$", text):  # as before a repeat sign
            text, in_word = text[:-1], True
        breaks = "\n" if lyric.find("end-line") is not None else " "
        breaks = "\n\n" if lyric.find("end-paragraph") is not None else breaks
        number = re.findall(r"\d{1,3}", lyric.get("number", ""))
        extends = in_word or lyric.find("extend") is not None
        if text:
            found.append(
                Lyric(
                    start,
                    end,
                    int(number[-1]) if number else i,
                    text + breaks * (not in_word),
                    extends,
                )
            )
    return found


def of_part(
    lyrics: Sequence[list[Lyric]],
    visits: list[list[float]],
    notes: Notes,
    seconds: Callable[[Vector], Vector],
) -> Words | None:
    """Each pass through a measure takes its next verse; a measure with one has it every time."""
    sung = []
    for own, starts in zip(lyrics, visits, strict=False):
        verses = sorted({lyric.verse for lyric in own})
        for visit, at in enumerate(starts if verses else (), 1):
            verse = visit if visit in verses else verses[0]
            sung += [
                s._replace(start=at + s.start, end=at + s.end) for s in own if s.verse == verse
            ]
    sung = sorted({lyric.start: lyric for lyric in sung}.values())
    starts, ends = seconds(np.array([lyric[:2] for lyric in sung], float).reshape(-1, 2)).T
    held = _ends(starts, notes, [lyric.extends for lyric in sung])
    spans = zip(starts.tolist(), np.maximum(ends, held).tolist(), sung, strict=True)
    return _words([Cue(start, end, lyric.text) for start, end, lyric in spans])


def of_tracks(
    tracks: list[smf.Track], notes: Notes, seconds: Callable[[Vector], Vector]
) -> Words | None:
    """Karaoke files keep their words as plain texts. seconds: of ticks."""

    def events(track: smf.Track, kind: int) -> list[tuple[int, bytes]]:
        own = [(tick, data) for tick, found, data in track.meta if found == kind]
        return own if kind == smf.LYRIC else [row for row in own if row[1][:1] not in (b"@", b"%")]

    is_karaoke = any(data.startswith(b"@K") for track in tracks for _, _, data in track.meta)
    texts = [events(track, smf.TEXT) for track in tracks if is_karaoke or not track.messages]
    texts = [own for own in texts if is_karaoke or len(dict(own)) >= _FEWEST_TEXTS]
    if not (rows := max([*texts, *(events(t, smf.LYRIC) for t in tracks)], key=len, default=[])):
        return None
    encoding = encodings.of(b" " * 2 + b"".join(data.strip(b"\0") for _, data in rows))
    pieces = [_with_breaks(data.strip(b"\0").decode(encoding, "replace")) for _, data in rows]
    if not any(piece != piece.strip(" ") for piece in pieces):  # then hyphens join the syllables
        pieces = [piece[:-1] if piece.endswith("-") else f"{piece} " for piece in pieces]
    times = seconds(np.array([tick for tick, _ in rows]))
    starts = times[[any(map(str.isalnum, piece)) for piece in pieces]]
    held = _ends(starts, notes, [True] * len(starts))
    following = np.r_[starts[1:], np.inf][: len(starts)]
    ends = dict(
        zip(
            starts,
            np.where(held > starts, held, np.minimum(starts + _SPOKEN, following)),
            strict=True,
        )
    )
    return _words(
        [Cue(at, float(ends.get(at, at)), p) for at, p in zip(times.tolist(), pieces, strict=True)]
    )


def _with_breaks(text: str) -> str:
    """A slash or a carriage return ends a line, and a backslash a stanza."""
    text = re.sub(r"^\\", "\n\n", re.sub(r"^/|\r\n?", "\n", text))
    return re.sub(r"[\0-\x09\x0b-\x1f\x7f-\x9f]|^[_-]$", "", text)


def _ends(starts: Vector, notes: Notes, extend: list[bool]) -> Vector:
    """Return where each syllable's note ends; with `extend`, the last one before a rest."""
    line, ends = notes.top_line(), starts.copy()
    firsts = np.searchsorted(line.onsets, np.r_[starts, np.inf] - 0.06).tolist()
    for i, (first, following) in enumerate(pairwise(firsts)):
        for note in range(first, following if extend[i] else min(first + 1, following)):
            if line.onsets[note] > ends[i] + 0.1:
                break
            ends[i] = line.offsets[note]
    return ends


def _words(cues: list[Cue]) -> Words | None:
    return Words(tuple(found)) if (found := from_cues(cues, GIVEN)) else None
