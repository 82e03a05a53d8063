"""A song's corrections, with undo and redo, saved as they are made."""

import contextlib
import copy
import functools
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from meltk.bundle import Bundle
from meltk.corrections import Correction, Draft, Edit
from meltk.editor import edits, fingerprint, flags, saved, version_1, visible
from meltk.errors import MeltkError
from meltk.io import files
from meltk.runtime import report
from meltk.runtime.spelling import flag


def restored(draft: Draft, row: Mapping[str, Any]) -> Correction:
    """Apply a saved correction: its stored result, or for an old file without one, its edit."""
    return (
        draft.make(row["edit"], row["result"])
        if "result" in row
        else edits.apply(draft, row["edit"])
    )


class Journal:
    """Applies corrections to a draft. Each takes effect only after it is saved."""

    def __init__(
        self,
        bundle: Bundle,
        path: Path,
        fresh: bool = False,
        older: Path | None = None,
        given: flags.Flags | None = None,
    ) -> None:
        """older: where version 1 would have saved this bundle's corrections.

        given: the flags that the editor is started with.
        """
        import filelock

        self.path, self.undone = path, list[Correction]()
        self._flags = {**(given or {}), **flags.of_words(bundle)}
        self._earlier_flags = dict[str, Any]()
        self.draft = Draft(flags.under_corrections(bundle, self._flags))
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
            self._heed_flags()
        except filelock.Timeout:
            raise MeltkError(
                f"{bundle.source} is open in another editor; finish there first"
            ) from None
        except OSError as error:
            raise MeltkError(
                f"cannot keep corrections in {path.parent}: {str(error.strerror).lower()}; "
                "set XDG_STATE_HOME to a folder that you can write"
            ) from None

    @property
    def done(self) -> list[Correction]:
        return self.draft.done

    def close(self) -> None:
        self._lock.release()

    def apply(self, edit: Edit) -> Correction | None:
        """Make a correction, and return it; or None if it would change nothing."""
        return self._unless_idle(lambda: edits.apply(self.draft, edit))

    def undo(self) -> Correction:
        if not self.done:
            raise MeltkError("there is nothing to undo")
        self._save(self.done[:-1], [*self.undone, self.done[-1]])
        return self.draft.take_back()

    def redo(self) -> Correction:
        if not self.undone:
            raise MeltkError("there is nothing to redo")
        self.draft.make(self.undone[-1].edit, self.undone[-1].result)
        return self._keep_latest(self.undone[:-1])

    def result(self) -> Bundle:
        return self.draft.finished()

    def _unless_idle(self, make: Callable[[], Correction]) -> Correction | None:
        before = copy.copy(self.draft)
        if visible.differs(before, self.draft, make().result):
            return self._keep_latest([])
        self.draft = before
        return None

    def _keep_latest(self, undone: list[Correction]) -> Correction:
        try:
            self._save(self.done, undone)
        except MeltkError:
            self.draft.take_back()
            raise
        return self.done[-1]

    def _save(self, done: list[Correction], undone: list[Correction]) -> None:
        data = saved.encode(self.draft.bundle, self._fingerprint, done, undone, self._flags)
        files.write({self.path: data}, durable=True)
        self.undone = undone

    def _heed_flags(self) -> None:
        due = flags.over_corrections(self.draft, self._flags, self._earlier_flags)
        for edit, result in due:
            self._unless_idle(functools.partial(self.draft.make, edit, result))

    def _resume(self, file: Path) -> None:
        try:
            done, undone, *_, self._earlier_flags = saved.decode(file.read_bytes(), str(file))
        except saved.NewerVersion:
            raise
        except MeltkError:
            kept = _put_aside(file)
            report.warn(f"the saved corrections are damaged; they are put aside as {kept}")
            return
        if "words" in self._earlier_flags:  # a start without words does not make them new
            self._flags.setdefault("words", self._earlier_flags["words"])
        # Version 2 lists the corrections that the bundle brought, too.
        while self.done and file == self.path:
            self.draft.take_back()
        rows = version_1.with_results(done + undone[::-1], self.draft.bundle)
        made, ahead = self._restore(rows[: len(done)]), self._restore(rows[len(done) :])
        undone_again = [self.draft.take_back() for _ in ahead]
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
        self._save(self.done, undone_again)

    def _restore(self, rows: list[dict[str, Any]]) -> list[Correction]:
        made = []
        for row in rows:
            with contextlib.suppress(MeltkError):
                made.append(restored(self.draft, row))
        return made


def _put_aside(path: Path) -> Path:
    return path.replace(path.with_suffix(f".{time.time_ns()}.old"))
