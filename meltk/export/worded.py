"""The formats of timed words."""

from pathlib import PurePath

from meltk.errors import MeltkError
from meltk.export import captions, material
from meltk.export.material import Options
from meltk.export.settings import Export
from meltk.io.transcription import Transcription
from meltk.notes import NoteParams
from meltk.runtime import report
from meltk.runtime.spelling import flag


def encode(name: str, music: Transcription, options: Options) -> bytes:
    if not (words := music.words):
        raise MeltkError(f"there are no words to write as {name}; give {flag('lyrics')}")
    p = material.settings(music.bundle, name, options)
    title = music.title if p.title is None else p.title
    artist = music.composer if p.composer is None else p.composer
    if name == "ultrastar":
        from meltk.export import ultrastar

        notes = material.notes_of(music, **NoteParams.among(options)).top_line()
        headers = {"TITLE": title or "Untitled", "ARTIST": artist or "Unknown"}
        return ultrastar.encode(words, notes, headers | _audio(music, p)).encode()
    writers = {
        "words": lambda: captions.word_table(words),
        "syllables": lambda: captions.syllable_table(words),
        "lrc": lambda: captions.lrc(words, title, artist),
        "ass": lambda: captions.ass(words, title),
        "srt": lambda: captions.srt(words),
    }
    return writers[name]().encode()


def _audio(music: Transcription, p: Export) -> dict[str, str]:
    """Return the headers that name the sound. The game looks for it beside the song file."""
    source = music.bundle.source if music.bundle else ""
    moved = music.bundle.last("sep").get("parameters", {}) if music.bundle else {}
    if not p.audio and (not PurePath(source).suffix or moved.keys() & {"transpose", "speed"}):
        raise MeltkError(f"an UltraStar song names its audio; give that file as {flag('audio')}")
    name = PurePath(p.audio or source).name
    if not p.audio:
        report.warn(f"the song file names {name}; keep both in one folder")
    return {"MP3": name, "AUDIO": name, "INSTRUMENTAL": PurePath(p.instrumental or "").name}
