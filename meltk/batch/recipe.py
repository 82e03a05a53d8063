"""What a batch does to each song."""

from collections.abc import Mapping
from dataclasses import field
from pathlib import Path
from typing import Any, NamedTuple

from meltk import stages
from meltk.bundle import Bundle
from meltk.export import Form
from meltk.io import sources
from meltk.io.files import Data
from meltk.runtime.frozen import Frozen

_FILE_OPTIONS = ("segments", "melody", "model", "guide", "beats", "chords", "weights")


class Step(NamedTuple):
    """A stage and its options. In an option that names a file, {} stands for the song's name."""

    stage: str
    options: Mapping[str, Any]

    def files(self, song: str | None = None) -> dict[str, str]:
        """Return the options that name a file."""
        return {
            name: str(value).replace("{}", song or "{}")
            for name, value in self.options.items()
            if name in _FILE_OPTIONS and isinstance(value, str | Path)
        }

    def apply(self, bundle: Bundle, song: str | None = None) -> Bundle:
        return stages.BY_NAME[self.stage](bundle, **{**self.options, **self.files(song)})


class Recipe(Frozen):
    steps: list[Step]
    form: Form
    reading: Mapping[str, Any] = field(default_factory=dict)
    mix: bool = False  # whether audio output has the song mixed with the synthesised melody

    def reads(self, song: Path) -> list[Path]:
        """Return every file that a song's result is made from."""
        named = [path for step in self.steps for path in step.files(song.stem).values()]
        return [song, *map(Path, named)]

    def run(self, song: Path) -> Data:
        bundle = sources.load(song, keep=self.mix, **self.reading)
        for step in self.steps:
            bundle = step.apply(bundle, song.stem)
        return self.form.of_bundle(bundle, self.mix)
