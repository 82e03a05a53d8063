"""A stage with its arguments checked: a command carries it out once, and a batch many times."""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from dataclasses import field
from functools import partial
from typing import Any

from meltk import methods
from meltk.batch.recipe import Step
from meltk.bundle import Bundle
from meltk.errors import IgnoredOption, UsageError
from meltk.export import BINARY, Form
from meltk.io import audio, files, sources
from meltk.io.audio import Reading, Recording
from meltk.io.files import Outputs
from meltk.io.layout import Layout
from meltk.io.sources import Transcription
from meltk.runtime import kernel
from meltk.runtime.frozen import Frozen
from meltk.runtime.params import refuse, take

Outcome = tuple[Bundle, Outputs]  # the new bundle, and further files


class Plan(Frozen):
    input: str
    output: str
    reading: dict[str, Any]
    step: Step
    form: Form = field(default_factory=Form)
    mix: bool = False  # whether audio output has the song mixed with the synthesised melody
    writes: Sequence[str] = ()  # files besides the output
    with_files: Callable[[Bundle], Outcome] | None = None  # the step, when there are such files
    of_text: tuple[Layout, Form] | None = None  # for an input that is a melody's file

    def carry_out(self) -> None:
        # With other files to write, the bundle goes to standard output only if that is of use.
        taken = any(files.descriptor(path, 1) == 1 for path in self.writes)
        unwanted = self.output == "-" and self.writes and (taken or sys.stdout.isatty())
        reads, outputs = (
            [self.input, *self.step.files().values()],
            [] if unwanted else [self.output],
        )
        check_files(reads, [*outputs, *self.writes], self.form.name in BINARY and not unwanted)
        threading.Thread(target=kernel.warm_up, daemon=True).start()  # while the input is awaited
        if self.of_text:
            music = sources.music_or_line(self.input, None, self.reading, self.of_text[0])
        else:
            music = sources.load(self.input, keep=self.mix or bool(self.writes), **self.reading)
        if isinstance(music, Transcription):
            assert self.of_text is not None
            files.write({self.output: self.of_text[1].of_line(music)})
            return
        separate = self.with_files if self.writes else None
        bundle, others = separate(music) if separate else (self.step.apply(music), {})
        del music  # a stage may have replaced its audio
        files.write({**others, **{path: self.form.of_bundle(bundle, self.mix) for path in outputs}})


def check_files(inputs: Sequence[str], outputs: Sequence[str], binary: bool) -> None:
    read = [files.descriptor(path, 0) for path in inputs]
    written = [files.descriptor(path, 1) for path in outputs]
    if read.count(0) > 1 or written.count(1) > 1:
        raise UsageError("only one file can be standard input, and one standard output")
    if 0 in read and sys.stdin.isatty():
        raise UsageError("no input; name a file, or pipe one in (see --help)")
    if binary and any(number is not None and os.isatty(number) for number in written):
        raise UsageError("the output is binary; pipe it to the next stage, or name a file with -o")
    files.check_outputs(outputs, inputs)


def take_reading(options: dict[str, Any]) -> dict[str, Any]:
    reading = take(options, Reading.specs())
    Reading.make(reading)
    return reading


def take_layout(options: dict[str, Any], *paths: str | None) -> dict[str, Any]:
    """Remove the options for reading a table, and return them. Raise if there is no such file."""
    layout = take(options, Layout.specs())
    if not any(paths):
        refuse(layout, "a stage that reads no table")
    Layout.make(layout)
    return layout


def given(**options: Any) -> dict[str, Any]:
    """Return the options that are set."""
    return {
        name: value for name, value in options.items() if value is not None and value is not False
    }


def check_any(check: Callable[[str], object], names: Iterable[str]) -> None:
    """Raise early for options that no method accepts; the method may depend on the input."""
    errors = []
    for method in names:
        try:
            check(method)
        except UsageError as error:
            errors.append(error)
        else:
            return
    raise next((error for error in errors if not isinstance(error, IgnoredOption)), errors[0])


def check_candidates(method: str | None, options: dict[str, Any], paper: bool) -> None:
    def make(name: str) -> None:
        kind = methods.choose(methods.CANDIDATES, name).params
        methods.parameters(kind, "f0cands", name, options, paper)

    check_any(make, [method] if method else ["net", *methods.CANDIDATES_AFTER.values()])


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
        path: partial(audio.write, part, path)
        for path, part in zip(paths, parts, strict=True)
        if path
    }
