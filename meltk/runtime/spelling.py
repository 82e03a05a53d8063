"""How messages name options and stages: as keywords in Python, and as flags in a command."""

import unicodedata
from collections.abc import Iterable
from contextvars import ContextVar

at_shell: ContextVar[bool] = ContextVar("at_shell", default=False)


def as_flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def flag(name: str, value: object = None) -> str:
    """Return `--max-duration 5` or `max_duration=5`; without a value, only the name."""
    shown = f"{value:.10g}" if isinstance(value, float) else value
    if at_shell.get():
        return as_flag(name) if value is None or value is True else f"{as_flag(name)} {shown}"
    if value is None:
        return name
    return f"{name}={value!r}" if isinstance(value, str) else f"{name}={shown}"


def stage(name: str) -> str:
    return f"meltk-{name}" if at_shell.get() else f"stages.{name}"


def printable(text: str) -> str:
    """Return a user's text with its control characters spelt out, so that it stays on one line."""
    return "".join(c.encode("unicode_escape").decode() if _is_control(c) else c for c in text)


def _is_control(character: str) -> bool:
    """Spaces and joiners are text. What breaks a line, reverses it or is illegal in XML is not."""
    reverses = "\u202a" <= character <= "\u202e" or "\u2066" <= character <= "\u2069"
    illegal = character in "\ufffe\uffff"
    return reverses or illegal or unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")


def nearest(word: object, known: Iterable[str]) -> str | None:
    """Return what a mistyped word was probably meant to be."""
    import difflib

    return next(iter(difflib.get_close_matches(str(word), list(known), n=1, cutoff=0.7)), None)


def unknown(name: str, value: object, choices: Iterable[str]) -> str:
    """Return the message for a value that is none of an option's choices."""
    near = nearest(value, choices := list(choices))
    guess = f"did you mean {near}? Choose" if near else "choose"
    return f"{flag(name, value)} is unknown; {guess} {', '.join(choices)}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)
