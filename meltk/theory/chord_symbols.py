"""Chord symbols as musicians type them: Cm7, C-7, CΔ9, C7(b9,#11), Cm7-5, C6/9, Csus, C/E."""

import re
import unicodedata

_SIGNS = str.maketrans(
    {"♯": "#", "♭": "b", "𝄪": "##", "𝄫": "bb", "♮": None}
    | dict.fromkeys("△∆^", "Δ")
    | dict.fromkeys("°º˚", "o")
    | dict.fromkeys("Ø∅", "ø")
    | dict.fromkeys("\u2212\u2013\u2014", "-")
)
_NAME = r"[A-Ga-g](?:##?|bb?(?!ass))?"
_TRIADS = {  # what follows the root: the name of the triad that it means
    r"(?i:half-?dim(?:inished)?|hdim)|ø": "hdim",
    r"(?i:dim(?:inished)?)|o(?!mit)": "dim",
    r"(?i:aug(?:mented)?)|\+(?!5)": "aug",
    r"(?i:min(?:or)?|mi)|m(?!(?i:a(?!dd|lt)))|-(?!5)": "min",
    r"(?i:dom(?:inant)?)|": "maj",
}
_MAJOR = r"(?i:maj(?:or)?|ma(?!dd))|M|Δ|j(?=\d)"
_STEP = r"1[0-3]|[1-9]"
_MODIFIER = (
    rf"(?P<major>{_MAJOR})(?P<upper>7|9|11|13)?|(?P<sus>(?i:sus))(?P<suspended>24|[24])?"
    rf"|(?P<word>(?i:alt|aug|dim))|(?P<verb>(?i:add|no|omit))?(?P<sign>bb|[-+#b])?(?P<step>{_STEP})"
    r"(?:rd|th)?(?P<after>[-+](?!\d))?|(?P<plus>\+)"
)
_THIRD_AND_FIFTH = {"maj": "3 5", "min": "b3 5", "dim": "b3 b5", "hdim": "b3 b5", "aug": "3 #5"}


def plain(text: str) -> str:
    """Return a name with one sign for each meaning, ordinary digits, and no spaces."""
    text = unicodedata.normalize("NFKC", text.translate(_SIGNS))
    text = re.sub(r"(?<=[A-Ga-g])[\s-]*(?:(?i:(sharp))|(?i:flat))", _accidental, text)
    return "".join(text.split())


def _accidental(found: re.Match[str]) -> str:
    return "#" if found[1] else "b"


def parse(text: str) -> tuple[str, list[str], str, str]:
    """Return the root, the degrees, the quality that is written, and any bass. Raises ValueError.

    text: as `plain` returns it.
    """
    if not (found := re.fullmatch(rf"({_NAME})(.*?)(?:/({_NAME}))?", text)):
        raise ValueError(text)
    root, body, bass = found.groups("")
    if body.lower() in ("bass", "pedal"):
        return root, ["1"], "1", bass
    start = next(filter(None, (re.match(sign, body) for sign in _TRIADS)))
    triad, body = _TRIADS[start.re.pattern], body[start.end() :]
    size = re.match(rf"(?:\(?({_MAJOR}))?(6/?9|1[13]|[24-79])?(M(?![\da-z]))?", body)
    assert size is not None
    number = size[2] or ("7" if size[1] == "Δ" or triad == "hdim" else "")
    if number == "5" and body[size.end() :] in ("+", "-"):  # a changed fifth, as in C5+
        return parse(f"{root}({body}){'/' if bass else ''}{bass}")
    degrees, quality = _stacked(triad, bool(size[1] or size[3]), number.replace("/", ""))
    rest = body[size.end() :]
    while rest := rest.lstrip("()[],/."):
        if not (modifier := re.match(_MODIFIER, rest)):
            raise ValueError(text)
        degrees, rest = _modified(degrees, modifier), rest[modifier.end() :]
    return root, [*dict.fromkeys(degrees)], quality, bass


def _stacked(triad: str, has_major_seventh: bool, number: str) -> tuple[list[str], str]:
    """Return the degrees of a triad with a number after it, and their quality in Harte's words."""
    degrees = ["1", *_THIRD_AND_FIFTH[triad].split()]
    if number in ("7", "9", "11", "13"):
        degrees += [
            "7" if has_major_seventh else "bb7" if triad == "dim" else "b7",
            *_up_to(number),
        ]
        return degrees, ("" if triad == "maj" and not has_major_seventh else triad) + number
    if triad == "maj" and number in ("2", "4", "5"):
        return ["1", number, "5"], number if number == "5" else f"sus{number}"
    return [*degrees, *number], triad + "6" * number.startswith("6")


def _up_to(extension: str) -> list[str]:
    return [step for step in ("9", "11", "13") if int(step) <= int(extension)]


def _modified(degrees: list[str], found: re.Match[str]) -> list[str]:
    def without(*steps: str) -> list[str]:
        return [degree for degree in degrees if degree.lstrip("#b") not in steps]

    word, verb = (found["word"] or "").lower(), (found["verb"] or "").lower()
    if found["major"]:
        return [*degrees, "7", *_up_to(found["upper"] or "7")]
    if found["sus"]:
        return [*without("3", "11"), *(found["suspended"] or "4")]
    if word == "alt":
        return [*without("5", "7", "9", "11", "13"), "b7", "b9", "#9", "#11", "b13"]
    if word == "dim":
        return [*without("3", "5"), "b3", "b5"]
    if word == "aug" or found["plus"]:
        return [*without("5"), "#5"]
    step, sign = found["step"], found["sign"] or found["after"] or ""
    if verb in ("no", "omit"):
        return without(step)
    degree = sign.replace("+", "#").replace("-", "b") + step
    if degree in ("7", "#7"):  # as in C7, a seventh is minor unless it is called major
        degree = "b7" if degree == "7" else "7"
    replaces = sign and not verb  # C9(b9) has one ninth, and C7(b9,#9) two
    return [*(d for d in degrees if not (replaces and d == step)), degree]
