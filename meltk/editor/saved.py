"""The files that keep corrections between runs of the editor. docs/editor.md defines them."""

import contextlib
import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from meltk import corrections
from meltk.bundle import Bundle
from meltk.corrections import Correction
from meltk.editor import fingerprint
from meltk.errors import MeltkError

VERSION = 2  # version 1 has no such field, and only gestures


class Saved(NamedTuple):
    """A row is an edit and, from version 2 on, its result."""

    done: list[dict[str, Any]]
    undone: list[dict[str, Any]]
    source: str
    song: dict[str, Any] | None  # its fingerprint, from version 2 on
    flags: dict[str, Any]  # those that the editor was last started with


def folder() -> Path:
    import platformdirs

    if chosen := os.environ.get("XDG_STATE_HOME"):  # which platformdirs heeds only on Linux
        return Path(chosen, "meltk", "edits")
    return platformdirs.user_state_path("meltk", appauthor=False) / "edits"


def path_for(bundle: Bundle) -> Path:
    """Return the file of this song's corrections, whether it exists or not.

    A bundle that comes with corrections has a file of its own, so that neither replaces the other.
    """
    brought = _digest([c.result for c in corrections.recorded(bundle)])
    lengths = {round(bundle.duration + off) for off in (-fingerprint.SLACK, fingerprint.SLACK)}
    found = (path for seconds in lengths for path in folder().glob(f"{seconds}s-{brought}-*.json"))
    for path in sorted(found):
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
            if fingerprint.matches(json.loads(path.read_bytes())["song"], bundle):
                return path
    return folder() / f"{round(bundle.duration)}s-{brought}-{_digest(fingerprint.of(bundle))}.json"


def encode(
    song: Bundle,
    song_fingerprint: dict[str, Any],
    done: Sequence[Correction],
    undone: Sequence[Correction],
    flags: Mapping[str, Any],
) -> bytes:
    lists = {
        name: [{"edit": c.edit, "result": c.result} for c in made]
        for name, made in (("done", done), ("undone", undone))
    }
    saved = {"version": VERSION, "source": song.source, "song": song_fingerprint, **lists}
    return json.dumps(saved | {"flags": flags}).encode()


def decode(data: bytes, name: str) -> Saved:
    try:
        saved = json.loads(data)
        if (version := saved.get("version", 1)) > VERSION:
            raise NewerVersion(f"{name} holds corrections of a later meltk; upgrade meltk")
        done, undone = ([_row(row, version) for row in saved[key]] for key in ("done", "undone"))
        song = fingerprint.checked(saved["song"]) if "song" in saved else None
        return Saved(
            done, undone, str(saved.get("source", name)), song, dict(saved.get("flags", {}))
        )
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise MeltkError(f"{name} holds no corrections that can be read") from None


def _row(saved: Any, version: int) -> dict[str, Any]:
    if version == 1:
        return {"edit": dict(saved)}
    return {"edit": dict(saved["edit"]), "result": dict(saved["result"])}


class NewerVersion(MeltkError):
    """The file is sound, so it must not be put aside as damaged."""


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]
