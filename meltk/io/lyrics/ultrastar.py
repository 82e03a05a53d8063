"""An UltraStar song: a note and a syllable in each line. Of a duet, both singers are read."""

import re
from typing import NamedTuple

import numpy as np

from meltk.errors import MeltkError
from meltk.io import limits
from meltk.io.transcription import Transcription
from meltk.types import Notes
from meltk.words import GIVEN, Cue, Word, Words, from_cues

MIDDLE_C = 60  # the MIDI note number of its pitch 0
_NOTE = re.compile(r"([:*FRG])\s+(-?\d{1,9})\s+(\d{1,9})\s+(-?\d{1,3})(?:[ \t](.*))?")


class _Note(NamedTuple):
    cue: Cue
    midi: int | None  # None for one that is spoken


def words(lines: list[str], name: str) -> list[Word] | None:
    headers = _headers(lines)
    return _words(_notes(lines, headers, name)) if _is_song(lines, headers) else None


def read(lines: list[str], name: str) -> Transcription | None:
    if not _is_song(lines, headers := _headers(lines)):
        return None
    found = _notes(lines, headers, name)
    rows = [(n.cue.start, n.cue.end, n.midi) for n in found if n.midi is not None]
    onsets, offsets, midi = np.array([r for r in rows if r[1] > r[0]], float).reshape(-1, 3).T
    notes = Notes.joined(Notes(onsets, offsets, midi, midi.astype(int), 0 * midi))
    title, artist = headers.get("TITLE", "Melody"), headers.get("ARTIST", "")
    return Transcription(
        notes, title[:500], composer=artist[:500], words=Words(tuple(_words(found)))
    )


def _headers(lines: list[str]) -> dict[str, str]:
    pairs = (line[1:].partition(":") for line in lines if line.startswith("#"))
    return {key.strip().upper(): value.strip() for key, _, value in pairs}


def _is_song(lines: list[str], headers: dict[str, str]) -> bool:
    return "BPM" in headers and any(map(_NOTE.fullmatch, lines))


def _notes(lines: list[str], headers: dict[str, str], name: str) -> list[_Note]:
    try:
        bpm, gap = (float((headers.get(key) or "0").replace(",", ".")) for key in ("BPM", "GAP"))
        beat = (60 if headers.get("VERSION", "").startswith("2") else 15) / bpm  # seconds
    except (ValueError, ZeroDivisionError):
        raise MeltkError(f"{name} has no number as its #BPM or #GAP") from None
    is_relative, origin = headers.get("RELATIVE", "").lower() == "yes", 0
    phrases: list[list[_Note]] = [[]]
    for number, line in enumerate(lines, 1):
        if note := _NOTE.fullmatch(line):
            start = max(gap / 1000 + beat * (origin + int(note[2])), 0)
            limits.check(name, "seconds", end := start + abs(beat) * int(note[3]))
            text = (note[5] or "").replace("~", "")
            midi = min(max(MIDDLE_C + int(note[4]), 0), 127) if note[1] in ":*" else None
            phrases[-1].append(_Note(Cue(start, end, "\n" * (not phrases[-1]) + text), midi))
        elif line.startswith(("-", "P")):
            shifts = [int(beats) for beats in re.findall(r"\d{1,9}", line)[-1:] if is_relative]
            origin = 0 if line[0] == "P" else origin + sum(shifts)
            phrases.append([])
        elif line.startswith("E"):
            break
        elif line.strip() and not line.startswith(("#", "B")):
            raise MeltkError(f"{name}, line {number}: expected a note, such as ': 0 4 7 word'")
    in_order = sorted(filter(None, phrases), key=lambda phrase: phrase[0].cue.start)
    return [note for phrase in in_order for note in phrase]


def _words(notes: list[_Note]) -> list[Word]:
    """A note without letters goes on with the syllable before."""
    cues: list[Cue] = []
    for cue, _ in notes:
        if cues and not any(map(str.isalnum, cue.text)) and "&" not in cue.text:
            cues[-1] = cues[-1]._replace(
                end=cue.end,
                text=cues[-1].text.rstrip() + cue.text
                if cue.text.strip()
                else cues[-1].text + cue.text,
            )
        else:
            cues.append(cue)
    return from_cues(cues, GIVEN)
