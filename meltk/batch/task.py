"""One song's results in a batch, and the records of what they were made from."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple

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


class Result(NamedTuple):
    """A file that a batch makes, and the record of it.

    The record has a line for the origin, one for the file's size and modification time, and then
    the checksums that the file may have. A stem's ends with the way from the record to the file.
    """

    target: Path
    record: Path
    is_stem: bool = False

    def write_record(self, *lines: str) -> None:
        way = [json.dumps(os.path.relpath(self.target, self.record.parent))] * self.is_stem
        files.write({self.record: "".join(f"{line}\n" for line in [*lines, *way]).encode()})


@dataclass(frozen=True)
class Task:
    """One song to process."""

    recipe: Recipe
    source: Path
    results: Sequence[Result]  # the pipeline's own, and then the stems
    stems: Sequence[Mapping[str, Path]]  # for each step, by name
    origin: Origin  # without its files, which are read only when they must be
    force: bool
    outlasts: Leniency

    @property
    def target(self) -> Path:
        return self.results[0].target

    def change(self) -> str:
        """Say why a result is out of date; an empty text means that none is."""
        return next(filter(None, map(self._change, self.results)), "")

    def _change(self, result: Result) -> str:
        if not result.target.exists():
            return "the result is missing" if result.record.exists() else "the input is new"
        if (earlier := origin_in(result.record)) is None:
            return "the result is unfinished, or of another version"
        return earlier.change(self.origin, self.recipe.reads(self.source), self.outlasts)

    def _state(self, result: Result) -> State:
        if not result.target.exists():
            return State.DUE
        intact = is_intact(result.target, result.record)
        if not self._change(result):
            return State.DONE if intact else State.EDITED
        return State.DUE if intact else State.FOREIGN

    def is_done(self) -> bool:
        return all(self._state(result) is State.DONE for result in self.results)

    def _due(self, among: Sequence[Result]) -> list[Result]:
        """Return the results to make; raise if that would replace someone's file."""
        states = {result: State.DUE if self.force else self._state(result) for result in among}
        advice = f"so it is kept; {flag('force', True)} replaces it"
        for (target, *_), state in states.items():
            if state is State.FOREIGN:
                raise MeltkError(f"{target} was edited, or is no result of a batch, {advice}")
            if state is State.EDITED:
                report.warn(f"{target} was edited, {advice}")
        return [result for result, state in states.items() if state is State.DUE]

    def carry_out(self) -> bool:
        """Make the results, unless another batch has just done so. Tell whether any was made."""
        import filelock

        for target, record, _ in self.results:
            for path in (target, record):
                path.parent.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(self.results[0].record.with_suffix(".lock")):
            if not (due := self._due(self.results)):
                return False
            origin = self.origin.with_files(self.recipe.reads(self.source))
            data, stems = self.recipe.run(self.source, self.stems)
            made = {self.target: data, **stems}
            contents = {result: files.as_bytes(made[result.target]) for result in due}
            due = self._due(due)  # someone may have saved a file there meanwhile
            for result in due:
                _replace(result, contents[result], origin)
        return bool(due)


def _replace(result: Result, data: files.Data, origin: Origin) -> None:
    for path in (result.target, result.record):
        files.remove_partial(path)
    # If the process dies between the writes, the record has the checksums of both contents.
    new = hashlib.sha256(data).hexdigest()
    result.write_record("", "", new, checksum(result.target))
    files.write({result.target: data})
    result.write_record(json.dumps(origin._asdict()), json.dumps(stamp(result.target)), new)


def stem_of(record: Path) -> Path | None:
    """Return the file that a stem's record is of."""
    try:
        return record.parent / json.loads(record.read_text("utf-8").splitlines()[-1])
    except (OSError, ValueError, IndexError, TypeError):
        return None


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
