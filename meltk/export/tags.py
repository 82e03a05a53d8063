"""XML elements, as lists of indented lines."""

from typing import TypeAlias

Lines: TypeAlias = list[str]

_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"})


def tag(name: str, /, *content: Lines | str | int, **attributes: object) -> Lines:
    """Return an element, of other elements or of one text, which is escaped."""
    opening = name + "".join(
        f' {key.replace("_", "-")}="{str(value).translate(_ESCAPES)}"'
        for key, value in attributes.items()
    )
    if content and not isinstance(content[0], list):
        return [f"<{opening}>{str(content[0]).translate(_ESCAPES)}</{name}>"]
    inner = [f"  {line}" for lines in content if isinstance(lines, list) for line in lines]
    return [f"<{opening}>", *inner, f"</{name}>"] if inner else [f"<{opening}/>"]


def if_any(name: str, *content: Lines) -> Lines:
    return tag(name, *content) if any(content) else []
