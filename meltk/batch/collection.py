"""The files of a batch, and where each result goes."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from meltk.batch.origin import Leniency, Origin, code_of
from meltk.batch.recipe import Recipe
from meltk.batch.task import Result, Task, is_intact, stem_of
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
    steps = json.dumps(asdict(recipe), sort_keys=True, default=_as_json)
    origin = Origin(steps, {name: code_of(name) for name in recipe.packages()})
    # Earlier stems may lie among the songs.
    earlier = {identity(path) for path in map(stem_of, _stem_records(output)) if path}
    songs, found = [path for path in songs if path in given or identity(path) not in earlier], []
    names = Counter(str(path.with_suffix("")).casefold() for path in songs)
    for song in songs:
        ambiguous = names[str(song.with_suffix("")).casefold()] > 1  # a.wav beside a.mp3
        name = song.relative_to(root).with_name(song.name if ambiguous else song.stem)
        own, stems = name.with_name(name.name + recipe.format.suffix), recipe.writes(name)
        results = [Result(output / own, record_of(output, own))]
        results += [_stem(output, path) for paths in stems for path in paths.values()]
        found.append(Task(recipe, song, results, stems, origin, force, outlasts))
    read = {identity(path) for song in songs for path in recipe.reads(song)}
    written = _targets(found, read)
    used = read | written | earlier
    return found, [path for path in seen if identity(path) not in used]


def _targets(found: Sequence[Task], read: set[object]) -> set[object]:
    """Return the identity of every result. Raise if one is an input, or is written twice."""
    written: set[object] = set()
    for target, _, is_stem in (result for task in found for result in task.results):
        if (own := identity(target)) in read:
            advice = "give the stem another name" if is_stem else "choose another output folder"
            raise UsageError(f"{target} would replace an input; {advice}")
        if is_stem and own in written:
            raise UsageError(f"{target} would be written twice; give each stem a name with {{}}")
        written.add(own)
    return written


def _stem(output: Path, target: Path) -> Result:
    way = hashlib.sha256(os.fsencode(os.path.relpath(target, output))).hexdigest()[:32]
    return Result(target, output / RECORDS / f"{way}.stem", is_stem=True)


def _stem_records(output: Path) -> list[Path]:
    return sorted((output / RECORDS).glob("*.stem"))


def prune(folder: PathLike, tasks: Sequence[Task]) -> None:
    """Remove the folder's earlier results that none of the tasks has, unless they were edited."""
    output = Path(os.path.abspath(folder))
    earlier = {record: stem_of(record) for record in _stem_records(output)}
    for record in (output / RECORDS).rglob("*.done"):
        earlier[record] = output / record.relative_to(output / RECORDS).with_suffix("")
    for record in earlier.keys() - {result.record for task in tasks for result in task.results}:
        if (result := earlier[record]) and (is_intact(result, record) or not result.exists()):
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
