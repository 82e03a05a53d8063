"""A stage with its arguments checked: a command carries it out once, and a batch many times."""

import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from meltk.bundle import Bundle
from meltk.errors import UsageError
from meltk.io import audio, files, sources
from meltk.io.audio import Reading, Recording
from meltk.io.files import Data, Outputs
from meltk.runtime import kernel

Outcome = tuple[Bundle, Outputs]  # the new bundle, and further files


@dataclass(frozen=True)
class Plan:
    input: str
    output: str
    reading: dict[str, Any]
    apply: Callable[[Bundle], Outcome]
    render: Callable[[Bundle], Data] = Bundle.to_bytes
    suffix: str = ".npz"
    binary: bool = True
    reads: Sequence[str] = ()  # files besides the input
    writes: Sequence[str] = ()  # files besides the output
    keep: bool = False  # whether the stage needs the input at its own rate

    def carry_out(self) -> None:
        # With other files to write, the bundle goes to standard output only if that is of use.
        wanted = not (
            self.output == "-" and self.writes and ("-" in self.writes or sys.stdout.isatty())
        )
        check_files([self.input, *self.reads], [self.output] * wanted + [*self.writes], self.binary)
        bundle, others = self.apply(load(self.input, self.reading, self.keep))
        files.write({**others, self.output: self.render(bundle)} if wanted else others)


def check_files(inputs: Sequence[str], outputs: Sequence[str], binary: bool) -> None:
    if inputs.count("-") > 1 or outputs.count("-") > 1:
        raise UsageError("only one file can be standard input, and one standard output")
    if "-" in inputs and sys.stdin.isatty():
        raise UsageError("no input; name a file, or pipe one in (see --help)")
    if binary and "-" in outputs and sys.stdout.isatty():
        raise UsageError("the output is binary; pipe it to the next stage, or name a file with -o")
    files.check_outputs(outputs, inputs)


def load(path: str, reading: dict[str, Any], keep: bool = False) -> Bundle:
    """Read the input while Numba loads: decoding, and waiting on a pipe, leave Python idle."""
    warming = threading.Thread(target=kernel.warm_up, daemon=True)
    warming.start()
    bundle = sources.load(path, keep=keep, **reading)
    warming.join()
    return bundle


def take(options: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Remove these options, and return them."""
    return {name: options.pop(name) for name in names if name in options}


def take_reading(options: dict[str, Any]) -> dict[str, Any]:
    reading = take(options, Reading.specs())
    Reading.make(reading)
    return reading


def check_any(check: Callable[[str], object], methods: Iterable[str]) -> None:
    """Refuse now, before the input tells the method, options that every method would refuse."""
    errors = []
    for method in methods:
        try:
            check(method)
        except UsageError as error:
            errors.append(error)
        else:
            return
    raise next((error for error in errors if "no effect" not in str(error)), errors[0])


def stem_paths(*paths: str | None) -> list[str]:
    named = [path for path in paths if path]
    for path in named:
        audio.format_of(path)
    return named


def stems(paths: Sequence[str | None], parts: Sequence[Recording]) -> Outputs:
    """Return the parts that have a path, as files."""
    if any(audio.format_of(path)[1] != "FLOAT" for path in paths if path):
        audio.within_full_scale(parts)
    return {
        path: partial(audio.encode, part, path)
        for path, part in zip(paths, parts, strict=True)
        if path
    }
