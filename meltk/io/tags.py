"""A recording's tags: its title and composer for a score, and all of them for its stems."""

import re
from collections.abc import Mapping
from typing import Any, BinaryIO, NamedTuple

from meltk.io import limits

_LONGEST = 500  # characters of a title or a composer
_RENAMED = {"albumartist": "album_artist", "year": "date"}  # from TinyTag's names to FFmpeg's
_PLAIN = ["title", "artist", "albumartist", "album", "composer", "genre", "year", "comment"]
# These describe the file's coding or its level, which a stem does not share.
_OF_THE_FILE = "encod|software|replaygain|r128|itun|tlen|length|major_brand|minor_ver|compatible|_"
_OF_KEY_AND_SPEED = ("bpm", "initial_key", "initialkey", "key", "tbpm", "tkey")


class Tags(NamedTuple):
    texts: Mapping[str, str] = {}  # by FFmpeg's names
    cover: bytes = b""  # a JPEG or a PNG

    def for_score(self) -> dict[str, str]:
        """Return the title, the composer and the words, if known. The artist may stand in."""
        composer = self.texts.get("composer") or self.texts.get("artist")
        found = {"title": self.texts.get("title"), "composer": composer}
        words = (text for name, text in self.texts.items() if re.match("(unsynced ?)?lyrics", name))
        short = {name: text[:_LONGEST] for name, text in found.items() if text}
        return short | ({"tagged_words": text[: limits.MB]} if (text := next(words, "")) else {})

    def without_key_and_tempo(self) -> "Tags":
        kept = {name: text for name, text in self.texts.items() if name not in _OF_KEY_AND_SPEED}
        return self._replace(texts=kept)


def read(file: BinaryIO, with_cover: bool = False) -> Tags:
    from tinytag import TinyTag

    try:
        file.seek(0)
        tags = TinyTag.get(file_obj=file, duration=False, image=with_cover)
    except Exception:  # a damaged tag, or an unknown container, must not cost the audio
        return Tags()
    found: dict[str, Any] = {
        name: "; ".join(map(str, values))
        for name, values in tags.other.items()
        if not re.match(_OF_THE_FILE, name) and not hasattr(tags, name)
    }
    found |= {_RENAMED.get(name, name): getattr(tags, name) for name in _PLAIN}
    for name in ("track", "disc"):
        number, total = getattr(tags, name), getattr(tags, f"{name}_total")
        found[name] = number and (f"{number}/{total}" if total else str(number))
    texts = {name: text.strip() for name, text in found.items() if text and text.strip()}
    return Tags(texts, tags.images.any.data if tags.images.any else b"")
