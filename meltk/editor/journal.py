"""A song's corrections, with undo and redo, saved as they are made."""

import hashlib
import json
import os
import sys
import time
from pathlib import Path
from typing import Any

from meltk.bundle import Bundle
from meltk.editor.edits import Draft, Edit, Stretch
from meltk.errors import MeltkError
from meltk.io import files
from meltk.runtime import report
from meltk.runtime.spelling import flag


def finished(draft: Draft, edits: list[Edit]) -> Bundle:
    """Return the corrected bundle, which records the corrections."""
    record = {"stage": "edit", "method": "edit", "parameters": {"edits": [*edits]}}
    return draft.bundle.with_edits(draft.melody, draft.notes, record)


def path_for(bundle: Bundle) -> Path:
    """Return where a song's corrections are kept. The same audio and stages find them again."""
    home = {"win32": "~/AppData/Local", "darwin": "~/Library/Application Support"}.get(sys.platform)
    folder = os.environ.get("XDG_STATE_HOME") or os.path.expanduser(home or "~/.local/state")
    key = hashlib.sha256(bundle.audio.data)
    made = [record for record in bundle.meta["stages"] if record["stage"] != "beats"]
    key.update(json.dumps([bundle.start, made], sort_keys=True).encode())
    return Path(folder, "meltk", "edits", f"{key.hexdigest()[:32]}.json")


class Journal:
    """Makes corrections on a draft. One counts only once it is on the disk."""

    def __init__(self, bundle: Bundle, path: Path, fresh: bool = False) -> None:
        import filelock

        self.draft, self.path = Draft(bundle), path
        self.done: list[Edit] = []
        self.undone: list[Edit] = []
        self._replaced: list[Stretch] = []
        self._lock = filelock.FileLock(path.with_suffix(".lock"), thread_local=False)
        try:
            path.parent.mkdir(0o700, parents=True, exist_ok=True)
            self._lock.acquire(timeout=0)
            if path.exists():
                self._put_aside() if fresh else self._resume()
        except filelock.Timeout:
            raise MeltkError(
                f"{bundle.source} is open in another editor; finish there first"
            ) from None
        except OSError as error:
            raise MeltkError(
                f"cannot keep corrections in {path.parent}: {str(error.strerror).lower()}; "
                "set XDG_STATE_HOME to a folder that you can write"
            ) from None

    def close(self) -> None:
        self._lock.release()

    def apply(self, edit: Edit, undone: list[Edit] | None = None) -> slice:
        """Make a correction, and return the frames that it changed."""
        old = self.draft.apply(edit)
        try:
            self._save([*self.done, edit], undone or [])
        except MeltkError:
            self.draft.put(old)
            raise
        self._replaced.append(old)
        return old.rows

    def undo(self) -> slice:
        if not self.done:
            raise MeltkError("there is nothing to undo")
        self._save(self.done[:-1], [*self.undone, self.done[-1]])
        return self.draft.put(self._replaced.pop()).rows

    def redo(self) -> slice:
        if not self.undone:
            raise MeltkError("there is nothing to redo")
        return self.apply(self.undone[-1], self.undone[:-1])

    def result(self) -> Bundle:
        return finished(self.draft, self.done)

    def _save(self, done: list[Edit], undone: list[Edit]) -> None:
        saved = {"source": self.draft.bundle.source, "done": done, "undone": undone}
        files.write({self.path: json.dumps(saved).encode()}, durable=True)
        self.done, self.undone = done, undone

    def _resume(self) -> None:
        try:
            saved: Any = json.loads(self.path.read_bytes())
            for edit in saved["done"]:
                self._replaced.append(self.draft.apply(edit))
                self.done.append(edit)
            self.undone = [*saved["undone"]]
        except (ValueError, KeyError, TypeError):
            kept = self._put_aside()
            report.note(
                f"only {len(self.done)} saved corrections could be made again; all are in {kept}"
            )
            self._save(self.done, [])
        else:
            if self.done:
                report.note(
                    f"going on from {len(self.done)} saved corrections; "
                    f"{flag('fresh', True)} starts anew"
                )

    def _put_aside(self) -> Path:
        return self.path.replace(self.path.with_suffix(f".{time.time_ns()}.old"))
