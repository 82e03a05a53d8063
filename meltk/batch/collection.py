"""The files of a batch, and where each result goes."""

import json
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from meltk.batch.origin import Leniency, Origin, code_of
from meltk.batch.recipe import Recipe
from meltk.batch.task import Task, is_intact
from meltk.errors import MeltkError, UsageError
from meltk.io import decoders
from meltk.io.files import PathLike, identity

RECORDS = ".meltk"  # in the output folder: what each result was made from


def tasks(
    recipe: Recipe,
    inputs: Sequence[PathLike],
    folder: PathLike,
    force: bool,
    outlasts: Leniency,
) -> tuple[list[Task], list[Path]]:
    """Return a task for each song, and the files that are skipped.

    A result's path mirrors the song's path below the inputs' common folder.
    """
    given, output = [Path(os.path.abspath(path)) for path in inputs], Path(os.path.abspath(folder))
    if output.exists() and not output.is_dir():
        raise MeltkError(f"cannot write to {output}: it is a file; name a folder")
    seen = dict.fromkeys(file for path in given for file in _files(path, output))
    songs = [path for path in seen if path in given or _is_music(path)]
    if not songs:
        raise MeltkError(f"there is no audio and no bundle in {', '.join(map(str, given))}")
    try:
        root = Path(os.path.commonpath([path if path.is_dir() else path.parent for path in given]))
    except ValueError:
        raise UsageError("the inputs are on different drives; run a batch for each") from None
    stems = Counter(str(path.with_suffix("")).casefold() for path in songs)
    steps = json.dumps(asdict(recipe), sort_keys=True, default=_as_json)
    origin, found = Origin(steps, {name: code_of(name) for name in recipe.packages()}), []
    for song in songs:
        ambiguous = stems[str(song.with_suffix("")).casefold()] > 1  # a.wav beside a.mp3
        stem = song.name if ambiguous else song.stem
        name = song.relative_to(root).with_name(stem + recipe.format.suffix)
        found.append(
            Task(recipe, song, output / name, record_of(output, name), origin, force, outlasts)
        )
    read = {identity(path) for song in songs for path in recipe.reads(song)}
    for task in found:
        if identity(task.target) in read:
            raise UsageError(f"{task.target} would replace an input; choose another output folder")
    used = read | {identity(task.target) for task in found}
    return found, [path for path in seen if identity(path) not in used]


def prune(folder: PathLike, tasks: Sequence[Task]) -> None:
    """Remove the folder's earlier results that none of the tasks has, unless they were edited."""
    output, wanted = Path(os.path.abspath(folder)), {task.record for task in tasks}
    for record in {*(output / RECORDS).rglob("*.done")} - wanted:
        result = output / record.relative_to(output / RECORDS).with_suffix("")
        if is_intact(result, record) or not result.exists():
            for path in (result, record, record.with_suffix(".lock")):
                path.unlink(missing_ok=True)


def _as_json(option: object) -> object:
    if callable(option):  # what it does may depend on anything, so its results are never current
        return os.urandom(8).hex()
    return option.tolist() if hasattr(option, "tolist") else repr(option)


def _files(path: Path, output: Path) -> Iterator[Path]:
    """Yield a file, or those below a folder, without hidden ones and earlier results."""
    if not path.is_dir():
        yield path
        return
    for root, folders, names in os.walk(path):
        shown = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        folders[:] = sorted(name for name in shown if Path(root, name) != output)
        # Not followed, but reported as skipped.
        links = [name for name in folders if os.path.islink(Path(root, name))]
        visible = [Path(root, name) for name in sorted(names + links) if not name.startswith(".")]
        for file in visible:
            if (
                output not in file.parents
                or not record_of(output, file.relative_to(output)).exists()
            ):
                yield file


def _is_music(path: Path) -> bool:
    if path.is_dir():
        return False
    if path.suffix.lower() in {*decoders.SUFFIXES, ".npz"}:
        return True
    try:
        with open(path if path.is_file() else os.devnull, "rb") as file:
            return decoders.is_audio(file.read(16))
    except OSError:
        return False


def record_of(output: Path, name: Path) -> Path:
    return output / RECORDS / name.with_name(f"{name.name}.done")
