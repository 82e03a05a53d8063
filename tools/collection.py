"""The files of a batch: where each result goes, and whether it is up to date."""

import json
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from meltk import __version__
from meltk.errors import MeltkError, UsageError
from meltk.evaluate.pairing import walk
from meltk.io import audio, files

from .pipeline import Pipeline

SUFFIXES = {
    *audio.FORMATS,
    ".npz",
    ".aac",
    ".aifc",
    ".caf",
    ".m4a",
    ".oga",
    ".opus",
    ".w64",
    ".wma",
}
SUFFIXES |= {".avi", ".mka", ".mkv", ".mov", ".mp4", ".rf64", ".webm"}
RECORDS = ".meltk"  # in the output folder: what each result was made from


@dataclass(frozen=True)
class Task:
    pipeline: str
    source: Path
    target: Path
    record: Path
    recipe: str  # everything that the result depends on

    def is_done(self) -> bool:
        try:
            return self.record.read_bytes() == self._receipt()
        except OSError:
            return False

    def finish(self, data: files.Data) -> None:
        """Write the result, and then the record that vouches for it."""
        for path in (self.target, self.record):
            path.parent.mkdir(parents=True, exist_ok=True)
            files.remove_partial(path)
        self.record.unlink(missing_ok=True)
        files.write({self.target: data})
        files.write({self.record: self._receipt()})

    def _receipt(self) -> bytes:
        return f"{self.recipe}\n{_stamp(self.target)}\n".encode()


def tasks(pipeline: Pipeline, inputs: Sequence[Path], output: Path) -> list[Task]:
    """Return a task for each file, named as it is below the inputs' common folder."""
    inputs, output = [Path(os.path.abspath(path)) for path in inputs], Path(os.path.abspath(output))
    root = Path(os.path.commonpath([path if path.is_dir() else path.parent for path in inputs]))
    suffix = pipeline.plans[-1].suffix
    found: dict[Path, None] = {}
    for path in inputs:
        below = walk(path, SUFFIXES) if path.is_dir() else [path]
        inside = path in output.parents
        found |= dict.fromkeys(p for p in below if not (inside and output in p.parents))
    found = {p: None for p in found if p in inputs or not _is_result(p, output)}
    if not found:
        raise MeltkError(f"there is no audio and no bundle in {', '.join(map(str, inputs))}")
    if output.exists() and not output.is_dir():
        raise MeltkError(f"cannot write to {output}: it is a file; name a folder")

    stems = Counter(str(path.with_suffix("")).casefold() for path in found)
    result = []
    for source in found:
        twins = stems[str(source.with_suffix("")).casefold()] > 1  # a.wav beside a.mp3
        name = source.relative_to(root).with_name((source.name if twins else source.stem) + suffix)
        reads = [source, *(Path(path.replace("{}", source.stem)) for path in pipeline.reads)]
        recipe = json.dumps([__version__, pipeline.words, source.name, *map(_stamp, reads)])
        result.append(Task(pipeline.text, source, output / name, _record(output, name), recipe))
    taken = {os.path.realpath(path) for path in found}
    for task in result:
        if os.path.realpath(task.target) in taken:
            raise UsageError(f"{task.target} would replace an input; choose another folder with -o")
    return result


def _record(output: Path, name: Path) -> Path:
    return output / RECORDS / name.with_name(f"{name.name}.done")


def _is_result(path: Path, output: Path) -> bool:
    return output in path.parents and _record(output, path.relative_to(output)).exists()


def _stamp(path: Path) -> list[int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns]
