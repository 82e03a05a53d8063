"""One song's result in a batch, and the record of what it was made from."""

import hashlib
import json
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

from meltk.batch.origin import Leniency, Origin, checksum
from meltk.batch.recipe import Recipe
from meltk.errors import MeltkError
from meltk.io import files
from meltk.runtime import report
from meltk.runtime.spelling import flag


class State(Enum):
    DUE = auto()  # missing, or a result that was made from something else
    DONE = auto()
    EDITED = auto()  # a result of this very recipe, which someone has changed since
    FOREIGN = auto()  # any other file that is not as a batch left it


@dataclass(frozen=True)
class Task:
    """One song to process.

    Its `record` file has a line for the `origin`, one for the result's size and modification time,
    and then the checksums that the result may have.
    """

    recipe: Recipe
    source: Path
    target: Path
    record: Path
    origin: Origin  # without its files, which are read only when they must be
    force: bool
    outlasts: Leniency

    def change(self) -> str:
        """Say why the result is out of date; an empty text means that it is not."""
        if not self.target.exists():
            return "the result is missing" if self.record.exists() else "the input is new"
        if (earlier := origin_in(self.record)) is None:
            return "the result is unfinished, or of another version"
        return earlier.change(self.origin, self.recipe.reads(self.source), self.outlasts)

    def state(self) -> State:
        if not self.target.exists():
            return State.DUE
        intact = is_intact(self.target, self.record)
        if not self.change():
            return State.DONE if intact else State.EDITED
        return State.DUE if intact else State.FOREIGN

    def is_due(self) -> bool:
        """Tell whether to make the result; raise if that would replace someone's file."""
        state = State.DUE if self.force else self.state()
        advice = f"so it is kept; {flag('force', True)} replaces it"
        if state is State.FOREIGN:
            raise MeltkError(f"{self.target} was edited, or is no result of a batch, {advice}")
        if state is State.EDITED:
            report.warn(f"{self.target} was edited, {advice}")
        return state is State.DUE

    def carry_out(self) -> bool:
        """Make the result, unless another batch has just done so. Tell whether it was made."""
        import filelock

        for path in (self.target, self.record):
            path.parent.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(self.record.with_suffix(".lock")):
            if not self.is_due():
                return False
            origin = self.origin.with_files(self.recipe.reads(self.source))
            data = self.recipe.run(self.source)
            if not self.is_due():  # someone saved a file there meanwhile
                return False
            for path in (self.target, self.record):
                files.remove_partial(path)
            # If the process dies between the writes, the record has the checksums of both contents.
            new = hashlib.sha256(data).hexdigest()
            self._write_record("", "", new, checksum(self.target))
            files.write({self.target: data})
            self._write_record(json.dumps(origin._asdict()), json.dumps(stamp(self.target)), new)
        return True

    def _write_record(self, *lines: str) -> None:
        files.write({self.record: "".join(f"{line}\n" for line in lines).encode()})


def origin_in(record: Path) -> Origin | None:
    try:
        return Origin.parse(record.read_text("utf-8").partition("\n")[0])
    except (OSError, ValueError):
        return None


def is_intact(result: Path, record: Path) -> bool:
    """Tell whether a result is as a batch left it."""
    try:
        _, stamped, *checksums = record.read_text("utf-8").splitlines()
    except (OSError, ValueError):
        return False
    return stamped == json.dumps(stamp(result)) or checksum(result) in filter(None, checksums)


def stamp(path: Path) -> list[int] | None:
    """Return a file's size and modification time, or None if it is missing."""
    try:
        status = path.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns]
