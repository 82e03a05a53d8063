"""What a result was made from, and whether any of that has changed since."""

import functools
import hashlib
import importlib.util
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from meltk.version import __version__


class Leniency(NamedTuple):
    """The changes that a result may outlast."""

    dates: bool = False  # an input has another date, and the same content
    code: bool = False  # meltk or a plug-in has changed


class Origin(NamedTuple):
    pipeline: str  # the stages and all their options, as JSON
    code: Mapping[str, str]  # for meltk and each plug-in in use, what `code_of` returns
    files: Sequence[Mapping[str, Any]] = ()  # each input's `name`, `stamp` and `checksum`

    @classmethod
    def parse(cls, line: str) -> "Origin | None":
        try:
            return cls(**json.loads(line))
        except (TypeError, ValueError):  # an unfinished result, or one of an earlier release
            return None

    def with_files(self, paths: Sequence[Path]) -> "Origin":
        files = [{"name": p.name, "stamp": stamp_of(p), "checksum": checksum(p)} for p in paths]
        return self._replace(files=files)

    def change(self, now: "Origin", paths: Sequence[Path], outlasts: Leniency) -> str:
        """Say what differs now, if anything. A file is read only if its stamp has changed."""
        if self.pipeline != now.pipeline or len(self.files) != len(paths):
            return "the pipeline has changed"
        for index, (old, path) in enumerate(zip(self.files, paths, strict=True)):
            stamp = stamp_of(path)
            same = old["stamp"] == stamp or (
                (outlasts.dates or old["stamp"][:2] == stamp[:2])
                and old["checksum"] == checksum(path)
            )
            if not same or old["name"] != path.name:
                return f"{path} has changed" if index else "the input has changed"
        changed = [name for name in now.code if self.code.get(name) != now.code[name]]
        return f"{changed[0]} has changed" if changed and not outlasts.code else ""


def stamp_of(path: Path) -> list[int]:
    """The time of a file's last change of status also shows a copy that keeps the old date."""
    try:
        status = path.stat()
    except OSError:
        return []
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino]


def checksum(path: Path) -> str:
    """Return a file's SHA-256, or an empty text if it cannot be read or is a pipe."""
    try:
        with open(path if path.is_file() else "", "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""


@functools.cache
def code_of(package: str) -> str:
    """Return a checksum of all of an installed package's files, its weights among them."""
    try:
        spec = importlib.util.find_spec(package)
    except ValueError:  # a script or a notebook
        spec = None
    folders = [Path(folder) for folder in (spec and spec.submodule_search_locations) or ()]
    paths = [Path(spec.origin)] if spec and spec.origin and not folders else []
    for folder in folders:
        for root, below, names in os.walk(folder):
            below[:] = sorted(name for name in below if not name.startswith((".", "__pycache__")))
            paths += [
                Path(root, n) for n in sorted(names) if not n.startswith(".") and n[-1] != "~"
            ]
    commands = code_of("meltk_tools") if package == "meltk" else ""
    digest = hashlib.sha256(repr([commands, *((p.name, checksum(p)) for p in paths)]).encode())
    return f"{__version__} " * (package == "meltk") + digest.hexdigest()[:16]
