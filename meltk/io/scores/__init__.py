"""MIDI and MusicXML files, read as their specifications say and as programs really save them."""

from meltk.io.scores import document, midi, musicxml
from meltk.io.scores.parts import Chooser
from meltk.io.transcription import Transcription
from meltk.runtime import report
from meltk.types import Notes

is_compressed = document.is_compressed


def is_midi(head: bytes) -> bool:
    """Windows wraps some files in RIFF, and old Macs put 128 bytes before them."""
    return head.startswith(b"MThd") or head[8:12] == b"RMID" or head[128:136] == b"MThd\0\0\0\6"


def is_score(data: bytes) -> bool:
    """Tell a score from a text that merely begins with a <."""
    is_musicxml = document.is_xml(data) and b"<score-" in data[:4096].replace(b"\0", b"")
    return is_midi(data) or document.is_compressed(data) or is_musicxml


def read(data: bytes, name: str, choose: Chooser, for_tune: bool = True) -> Transcription | None:
    """Return one part with the bars, keys and chords, or None if the file is no score."""
    if is_midi(data):
        score = midi.read(data, name, choose)
    elif document.is_compressed(data) or document.is_xml(data):
        score = musicxml.read(document.parse(data, name), name, choose)
    else:
        return None
    if for_tune and isinstance(score.line, Notes) and not len(score.line):
        report.warn(f"{name} has no notes, or only drums, so there is no melody")
    return score
