"""The fields of an edit, checked."""

from meltk.corrections import Edit
from meltk.errors import UsageError


def number(edit: Edit, name: str, default: float | None = None) -> float:
    value = edit.get(name, default)
    if not isinstance(value, int | float) or not abs(value) < 1e9:
        raise UsageError(f"an edit of kind {edit['kind']} needs a number as {name}")
    return float(value)


def index(edit: Edit, name: str, count: int, default: int | None = None) -> int:
    if (value := number(edit, name, default)) not in range(count):
        raise UsageError(f"an edit of kind {edit['kind']} needs 0 to {count - 1} as {name}")
    return int(value)


def text(edit: Edit, name: str, longest: int = 60) -> str:
    if not isinstance(value := edit.get(name), str | int):
        raise UsageError(f"an edit of kind {edit['kind']} needs a text as {name}")
    return str(value).strip()[:longest]
