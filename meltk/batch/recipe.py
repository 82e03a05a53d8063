"""What a batch does to each song."""

import functools
import os
from collections.abc import Mapping
from dataclasses import field
from pathlib import Path
from typing import Any, NamedTuple, Unpack, get_args, get_origin

from meltk import methods, stages
from meltk.bundle import Bundle
from meltk.export import Format, writers
from meltk.io.files import Data
from meltk.runtime.frozen import Frozen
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
    types = dict(stages.BY_NAME[stage].__annotations__)
    if get_origin(more := types.get("options")) is Unpack:
        types |= get_args(more)[0].__annotations__
    return {name for name, kind in types.items() if os.PathLike[str] in get_args(kind)}


class Step(NamedTuple):
    """A stage and its options. In an option that names a file, {} stands for the song's name."""

    stage: str
    options: Mapping[str, Any]

    def files(self, song: str | None = None) -> dict[str, str]:
        """Return the options that name a file."""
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

    def check(self) -> None:
        """Raise for wrong options, before any input is read."""
        making.module_of(self.stage).check(**self.options)

    def apply(self, bundle: Bundle, song: str | None = None) -> Bundle:
        return making.run(self.stage, bundle, **{**self.options, **self.files(song)})


class Recipe(Frozen):
    steps: list[Step]
    format: Format
    reading: Mapping[str, Any] = field(default_factory=dict)
    mix: bool = False  # whether audio output has the song mixed with the synthesised melody

    def reads(self, song: Path) -> list[Path]:
        """Return every file that a song's result is made from."""
        named = [path for step in self.steps for path in step.files(song.stem).values()]
        return [song, *map(Path, named)]

    def packages(self) -> list[str]:
        return sorted({package for step in self.steps for package in step.packages()})

    def run(self, song: Path) -> Data:
        bundle = load_bundle(song, keep=self.mix, **self.reading)
        for step in self.steps:
            bundle = step.apply(bundle, song.stem)
        return writers.of_bundle(self.format, bundle, self.mix)
