"""A song's corrections, with undo and redo, saved as they are made."""

import contextlib
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from meltk import corrections
from meltk.bundle import Bundle
from meltk.corrections import Correction, Edit
from meltk.corrections.draft import Draft, Patch
from meltk.editor import edits, fingerprint, saved, version_1
from meltk.errors import MeltkError
from meltk.io import files
from meltk.runtime import report
from meltk.runtime.spelling import flag


def restored(draft: Draft, row: Mapping[str, Any]) -> Correction:
    """Apply a saved correction: its stored result, or for an old file without one, its edit."""
    if "result" in row:
        return Correction(row["edit"], row["result"], draft.put(row["result"]))
    return edits.apply(draft, row["edit"])


class Journal:
    """Applies corrections to a draft. Each takes effect only after it is saved."""

    def __init__(
        self, bundle: Bundle, path: Path, fresh: bool = False, older: Path | None = None
    ) -> None:
        """older: where version 1 would have saved this bundle's corrections."""
        import filelock

        self.draft, self.path = corrections.draft_of(bundle), path
        self.done, self.undone = corrections.recorded(bundle), list[Correction]()
        self._fingerprint = fingerprint.of(bundle)
        self._lock = filelock.FileLock(path.with_suffix(".lock"), thread_local=False)
        try:
            path.parent.mkdir(0o700, parents=True, exist_ok=True)
            self._lock.acquire(timeout=0)
            found = [file for file in (path, older) if file and file.exists()]
            if fresh:
                for file in found:
                    _put_aside(file)
            elif found:
                self._resume(found[0])
            elif namesake := next(version_1.namesakes(bundle), None):
                report.warn(
                    f"an earlier meltk saved corrections for a song named {bundle.source}; "
                    f"if it is this one, {flag('replay', str(namesake))} makes them"
                )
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

    def apply(self, edit: Edit) -> Patch:
        """Make a correction. This, `undo` and `redo` return a patch that covers what changed."""
        return self._keep(edits.apply(self.draft, edit), [])

    def undo(self) -> Patch:
        if not self.done:
            raise MeltkError("there is nothing to undo")
        self._save(self.done[:-1], [*self.undone, last := self.done[-1]])
        return self.draft.put(last.replaced)

    def redo(self) -> Patch:
        if not self.undone:
            raise MeltkError("there is nothing to redo")
        last = self.undone[-1]
        return self._keep(replace(last, replaced=self.draft.put(last.result)), self.undone[:-1])

    def result(self) -> Bundle:
        return corrections.finished(self.draft, self.done)

    def _keep(self, made: Correction, undone: list[Correction]) -> Patch:
        try:
            self._save([*self.done, made], undone)
        except MeltkError:
            self.draft.put(made.replaced)
            raise
        return made.replaced

    def _save(self, done: list[Correction], undone: list[Correction]) -> None:
        data = saved.encode(self.draft.bundle, self._fingerprint, done, undone)
        files.write({self.path: data}, durable=True)
        self.done, self.undone = done, undone

    def _resume(self, file: Path) -> None:
        try:
            done, undone = saved.decode(file.read_bytes(), str(file))
        except saved.NewerVersion:
            raise
        except MeltkError:
            kept = _put_aside(file)
            report.warn(f"the saved corrections are damaged; they are put aside as {kept}")
            return
        # Version 2 lists the corrections that the bundle brought, too.
        while self.done and file == self.path:
            self.draft.put(self.done.pop().replaced)
        rows = version_1.with_results(done + undone[::-1], self.draft.bundle)
        made, ahead = self._restore(rows[: len(done)]), self._restore(rows[len(done) :])
        for correction in reversed(ahead):
            self.draft.put(correction.replaced)
        self.done, self.undone = self.done + made, ahead[::-1]
        if len(made) < len(done):
            kept = _put_aside(file) if file == self.path else file
            report.warn(
                f"only {len(made)} of {len(done)} saved corrections could be made again; "
                f"all are in {kept}"
            )
        elif made:
            report.warn(
                f"going on from {len(made)} saved corrections; {flag('fresh', True)} starts anew"
            )
        self._save(self.done, self.undone)

    def _restore(self, rows: list[dict[str, Any]]) -> list[Correction]:
        made = []
        for row in rows:
            with contextlib.suppress(MeltkError):
                made.append(restored(self.draft, row))
        return made


def _put_aside(path: Path) -> Path:
    return path.replace(path.with_suffix(f".{time.time_ns()}.old"))
