"""A recording's title and composer, from its tags."""

from typing import BinaryIO

_LONGEST = 500  # characters


def read(file: BinaryIO) -> dict[str, str]:
    """Return those of the two that are there. The artist stands in for an unnamed composer."""
    from tinytag import TinyTag

    try:
        file.seek(0)
        tags = TinyTag.get(file_obj=file, duration=False)
    except Exception:  # a damaged tag, or an unknown container, must not cost the audio
        return {}
    found = {"title": tags.title, "composer": tags.composer or tags.artist}
    return {name: text.strip()[:_LONGEST] for name, text in found.items() if text and text.strip()}
