"""A word's syllables, as they are sung.

Pyphen's patterns are made for line breaks. They leave out many syllables, as in "over", and cut
off some letters that are none. So the vowels say how many there are, and the patterns say where.
"""

import functools
import re
import unicodedata
from itertools import pairwise
from typing import Any, NamedTuple

from anyascii import anyascii

_HYPHEN = "[-\u2010\u2011]"
_SHORTEST_PART = 4  # letters, of a compound
_BY_CHARACTER = "\u3041-\u30ff\u3400-\u9fff\uac00-\ud7a3"  # kana, Han and Hangul
_JOINED_KANA = "ぁぃぅぇぉゃゅょっァィゥェォャュョッー"
_ONSET = r"(?:[bcfgkp][lr]|[dtvw]r|thr|s?ch|[gpstw]h|qu|gn|[^aeiou])$"  # what may begin a syllable
# A vowel that is never sung, one that is at times, and the places where two vowels part.
_SILENT = {
    "en": r"(?<![^aeiouyl]l)(?<![^aeiouyr]r)(?<=[^aeiou])e$|(?<=[gq])ue$"
    r"|(?<![^aeiouyl]l)(?<![cs]h)(?<=[^aeiouscgxz])e(?='?s$)"
    r"|(?<![^aeiouylr]l)(?<![^aeiouyr]r)(?<=[^aeioudt])e(?='?d$)"
    r"|(?<=[aeiouy][^aeiouy])e(?=(?:ly|ful|less|ness|ments?)$)"
    r"|(?:(?<=^som)|(?<=^hom)|(?<=^lif)|(?<=^her)|(?<=^ther)|(?<=^wher))e(?=[^aeiou]|one)"
    r"|(?<=^ev)e(?=ry|ning)|(?<=[^aeiou])e(?='(?:ll|ve|re)$)|(?<='[vr])e$",
    "fr": r"(?<=[gq])u(?=[aeio])",
    "es": r"(?<=[gq])u(?=[ei])",
}
_AT_TIMES = {
    "en": r"(?<=[aeiou][^aeiou])[eo](?=r[aeiy])|(?<=[iu]r)e(?=[sd]?$)",
    "fr": r"(?<![aeio])e(?=s?$)",
}
_HIATUS = {
    "en": r"(?<=[aeiouy])(?=in[g']s?$)|(?<=[^cgst]i)(?=[ao])|(?<=[^q]u)(?=al)|(?<=^ide)(?=a)"
    r"|(?<=cre)(?=at[ei])|(?<=[aeiou]y)(?=[ao]|e[^ds]$)|(?<=i)(?=et$)|(?<=po)(?=e[mt])|(?<=^gi)(?=ant)|(?<=every)(?=one)",
    "es": r"(?<=[aeo])(?=[aeo])",
    "it": r"(?<=[aeo])(?=[aeo])",
    "pt": r"(?<=[eo])(?=a)",
}
_GLIDES = {"en": r"(?<=lli)(?=[ao])|(?<=[ou]ni)(?=on)"}  # where they do not, as in "million"


class Piece(NamedTuple):
    text: str
    optional: bool = False  # whether it is a syllable only if the singer gives it a note


def split(word: str, language: str) -> list[Piece]:
    """Return pieces that join to the word. One that has hyphens is split at those alone.

    Only the parts of a compound, such as twenty-seven, may have more.
    """
    if len(typed := re.split(rf"(?<=\w{_HYPHEN})(?=\w)", word)) > 1:
        if min(sum(map(str.isalpha, text)) for text in typed) < _SHORTEST_PART:
            return [Piece(text) for text in typed]
        parts = (split(text, language) for text in typed)
        return [Piece(piece.text, i > 0) for own in parts for i, piece in enumerate(own)]
    if re.search(f"[{_BY_CHARACTER}]", word):
        starts = rf"(?<=\w)\W*(?=[{_BY_CHARACTER}])(?![{_JOINED_KANA}])"
        cuts = dict.fromkeys((found.end() for found in re.finditer(starts, word)), False)
    else:
        cuts = {}
        for run in re.finditer(r"[^\W\d_](?:[^\W\d_]|['\u2019])*", word):
            has_vowel = [
                re.search("[aeiouy]", anyascii(s).lower()) for s in (word[: run.start()], run[0])
            ]
            own = ({0: False} if all(has_vowel) else {}) | _cuts(run[0], language)
            cuts |= {run.start() + at: optional for at, optional in own.items()}
    edges = pairwise([0, *cuts, len(word)])
    return [Piece(word[first:last], cuts.get(first, False)) for first, last in edges]


def _cuts(word: str, language: str) -> dict[int, bool]:
    """Return where each syllable but the first begins, and whether it is optional."""
    plain = "".join(map(_base, word))
    patterns = _patterns(language)
    suggested = {int(at) for at in patterns.positions(word)} if patterns else set()
    nuclei = _nuclei(word, plain, language, suggested)
    at_times = _places(_AT_TIMES, language, plain)
    cuts = {}
    for (_, after), (start, _) in pairwise(nuclei):
        onset = re.search(_ONSET, plain[after:start])
        usual = after + onset.start() if onset else start
        usual += bool(re.search("x$|ck$", plain[after:start]))
        usual += language == "en" and bool(re.fullmatch("ngin[g']s?", plain[after:]))  # sing-ing
        # English dictionaries keep a lone consonant after a short vowel; a singer carries it over.
        is_carried = language == "en" and start - after == 1
        fitting = [at for at in suggested if after <= at <= start - is_carried]
        is_optional = start in at_times and word[start].isascii()
        cuts[min(fitting, key=lambda at: abs(at - usual), default=usual)] = is_optional
    return cuts


def _nuclei(word: str, plain: str, language: str, suggested: set[int]) -> list[tuple[int, int]]:
    """Return where each syllable's vowels begin and end."""
    silent = {at for at in _places(_SILENT, language, plain) if word[at].isascii()}
    if language == "en":  # but for the u of "tongue", which is found with its e
        silent |= {at + 1 for at in silent if plain[at] == "u"}
    marks = "".join("-" if at in silent else letter for at, letter in enumerate(plain))
    parted = _places(_HIATUS, language, plain) | (suggested if language != "en" else set())
    parted -= _places(_GLIDES, language, plain)
    nuclei: list[tuple[int, int]] = []
    for found in re.finditer(r"(?:[aeiou]|y(?![aeiou])|(?<=[^aeiou])y)+", marks):
        inside = range(found.start() + 1, found.end())
        edges = [
            at for at in inside if at in parted or _stands_alone(word[at - 1 : at + 1], language)
        ]
        nuclei += pairwise([found.start(), *edges, found.end()])
    return nuclei


def _stands_alone(pair: str, language: str) -> bool:
    """Tell whether two vowel letters are two syllables by their script or their marks."""
    pair = pair.lower()
    is_cyrillic = "CYRILLIC" in unicodedata.name(pair[-1], "") and pair[-1] not in "йў"
    is_stressed = language in ("es", "pt") and bool({*pair} & {*"íú"})
    return (
        is_cyrillic
        or is_stressed
        or pair[-1] in "ëï"
        or (language == "fr" and pair[0] == "é" and pair[-1] != "e")
    )


def _places(rules: dict[str, str], language: str, plain: str) -> set[int]:
    return {found.start() for found in re.finditer(rules.get(language, "$^"), plain)}


def _base(character: str) -> str:
    """Return one Latin letter for it: its vowel, if it has one."""
    latin = anyascii(character).lower()
    return next((letter for letter in latin if letter in "aeiou"), latin[:1] or "'")


@functools.cache
def _patterns(language: str) -> Any:
    import pyphen

    name = pyphen.language_fallback("en_US" if language == "en" else language)
    return pyphen.Pyphen(lang=name, left=1, right=1) if name else None
