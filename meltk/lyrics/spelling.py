"""From words as they are typed to the letters that a speech model would write for them."""

import contextlib
import re
from collections.abc import Collection

from anyascii import anyascii

_SIGNS = {"&": {"en": "and", "fr": "et", "es": "y", "de": "und", "it": "e", "pt": "e"}}


def spelt(pieces: list[str], language: str, alphabet: Collection[str]) -> list[str]:
    """Return each of a word's syllables in the alphabet's letters. None is left without any."""
    said = [_in_alphabet(_as_said(piece, language), alphabet) for piece in pieces]
    known = ("".join(letter for letter in piece if letter in alphabet) for piece in said)
    return [piece.strip() or min(filter(str.isalpha, alphabet)) for piece in known]


def _as_said(text: str, language: str) -> str:
    for sign, names in _SIGNS.items():
        text = text.replace(sign, names.get(language, ""))
    return re.sub(
        r"(\d{1,12}(?:,\d{3})*)(st|nd|rd|th)?", lambda n: _number(n, language), text.lower()
    )


def _number(found: re.Match[str], language: str) -> str:
    from num2words import num2words

    value = int(found[1].replace(",", ""))
    kind = "ordinal" if found[2] else "year" if len(found[1]) == 4 else "cardinal"
    for settings in ({"lang": language, "to": kind}, {"lang": language}):
        with contextlib.suppress(NotImplementedError, OverflowError, ValueError, KeyError):
            return str(num2words(value, **settings)).replace("-", " ")
    return ""


def _in_alphabet(text: str, alphabet: Collection[str]) -> str:
    """Spell in Latin letters whatever the model has no letter for."""
    kept = (
        c if c in alphabet else anyascii(c).lower() for c in text if c.isalpha() or c in " '\u2019"
    )
    return "".join(kept)
