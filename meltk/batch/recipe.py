"""What a batch does to each song."""

import functools
import os
from collections.abc import Mapping, Sequence
from dataclasses import field
from pathlib import Path
from typing import Any, NamedTuple, Unpack, get_args, get_origin

from meltk import methods, stages
from meltk.bundle import Bundle
from meltk.export import Format, stems, writers
from meltk.io.files import Data, Outputs
from meltk.runtime.frozen import Frozen
from meltk.runtime.params import refuse, take
from meltk.stages import making
from meltk.stages.entry import load_bundle

_TABLES = {
    "sep": methods.SEPARATIONS,
    "f0cands": methods.CANDIDATES,
    "track": methods.TRACKERS,
    "beats": methods.BEATS,
}


@functools.cache
def _file_options(stage: str) -> set[str]:
    """Return the options of a stage that take a path, as its signature declares them."""
    types = dict((stages.sep_stems if stage == "sep" else stages.BY_NAME[stage]).__annotations__)
    if get_origin(more := types.get("options")) is Unpack:
        types |= get_args(more)[0].__annotations__
    return {name for name, kind in types.items() if os.PathLike[str] in get_args(kind)}


class Step(NamedTuple):
    """A stage and its options, among which may be files for its stems, and their quality.

    In an option that names a file, {} stands for the song's name.
    """

    stage: str
    options: Mapping[str, Any]

    def files(self, song: str | None = None) -> dict[str, str]:
        """Return the options that name a file to read."""
        paths = _file_options(self.stage)
        if self.stage in _TABLES and (method := self.options.get("method")):
            specs = methods.choose(_TABLES[self.stage], method).params.specs()
            paths = paths | {name for name, spec in specs.items() if spec.kind is Path}
        return {
            name: str(value).replace("{}", song or "{}")
            for name, value in self.options.items()
            if name in paths and isinstance(value, str | Path)
        }

    def packages(self) -> set[str]:
        """Return the packages whose code the stage runs."""
        table, method = _TABLES.get(self.stage), self.options.get("method")
        if table is None or not isinstance(method, str):
            return {"meltk"}
        methods.choose(table, method)  # which loads it, if it is installed
        return {"meltk", *table.packages.get(method, ())}

    def writes(self) -> dict[str, str]:
        """Return the options that name a file for a stem."""
        return {
            name: os.fspath(self.options[name]) for name in self._stems() if self.options.get(name)
        }

    def _stems(self) -> tuple[str, ...]:
        return getattr(making.module_of(self.stage), "STEMS", ())

    def _split(self, song: str | None = None) -> tuple[dict[str, Any], stems.Quality]:
        """Return the stage's own options, and the stems' quality."""
        options = {**self.options, **self.files(song)}
        take(options, self._stems())
        return options, stems.Quality.taken_from(options) if self._stems() else stems.Quality()

    def check(self) -> None:
        """Raise for wrong options, before any input is read."""
        options, quality = self._split()
        making.module_of(self.stage).check(**options)
        quality.check((written := self.writes()).values())
        if self.stage == "sep":
            refuse(["song"] * ("song" in options and not written), "a stage that writes no stem")
            has_no_use = "keep_lead" in options and "backing" not in written
            refuse(["keep_lead"] * has_no_use, "a stage that writes no backing")

    def apply(self, bundle: Bundle, song: str | None = None) -> Bundle:
        return making.run(self.stage, bundle, **self._split(song)[0])

    def with_stems(
        self, bundle: Bundle, paths: Mapping[str, Any], song: str | None = None
    ) -> tuple[Bundle, Outputs]:
        """Return the new bundle, and the stems as files. paths: by the stems' names."""
        if not paths:
            return self.apply(bundle, song), {}
        (options, quality), named = self._split(song), [paths.get(name) for name in self._stems()]
        wanted = tuple(path is not None for path in named)
        after, parts = making.module_of(self.stage).with_stems(bundle, wanted, **options)
        return after, stems.as_files(parts, named, quality)


class Recipe(Frozen):
    steps: list[Step]
    format: Format
    reading: Mapping[str, Any] = field(default_factory=dict)
    mix: bool = False  # whether audio output has the song mixed with the synthesised melody

    def reads(self, song: Path) -> list[Path]:
        """Return every file that a song's result is made from."""
        named = [path for step in self.steps for path in step.files(song.stem).values()]
        return [song, *map(Path, named)]

    def writes(self, name: Path) -> list[dict[str, Path]]:
        """Return each step's stems, for a song of this name below the collection's folder."""
        return [
            {stem: _mirrored(pattern, name) for stem, pattern in step.writes().items()}
            for step in self.steps
        ]

    def packages(self) -> list[str]:
        return sorted({package for step in self.steps for package in step.packages()})

    def run(self, song: Path, writes: Sequence[Mapping[str, Path]]) -> tuple[Data, Outputs]:
        """Return the last step's result, and all the stems."""
        bundle = load_bundle(song, keep=self.mix or any(writes), **self.reading)
        made: Outputs = {}
        for step, paths in zip(self.steps, writes, strict=True):
            bundle, own = step.with_stems(bundle, paths, song.stem)
            made = {**made, **own}
        return writers.of_bundle(self.format, bundle, self.mix), made


def _mirrored(pattern: str, name: Path) -> Path:
    """Put the song's name for {}, and its folders before the first part of the path with {}."""
    parts = Path(pattern).parts
    first = next((i for i, part in enumerate(parts) if "{}" in part), len(parts) - 1)
    own = [part.replace("{}", name.name) for part in parts[first:]]
    return Path(os.path.abspath(Path(*parts[:first], name.parent, *own)))
