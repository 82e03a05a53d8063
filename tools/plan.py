"""A stage with its arguments checked: a command carries it out once, and a batch many times."""

import os
import sys
import threading
from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import Any

from meltk.batch.recipe import Step
from meltk.errors import UsageError
from meltk.export import BINARY, Format, material, writers
from meltk.io import files, readers
from meltk.io.audio import Reading
from meltk.io.files import Outputs
from meltk.io.layout import Layout
from meltk.io.transcription import Transcription
from meltk.runtime import kernel, report
from meltk.runtime.frozen import Frozen
from meltk.runtime.params import take
from meltk.runtime.spelling import flag
from meltk.stages.entry import load_bundle, upgraded
from meltk.stages.lyrics import take_lyric_options


class Plan(Frozen):
    input: str
    output: str
    reading: dict[str, Any]
    step: Step
    format: Format = field(default_factory=Format)
    asked: str | None = None  # the format, if the user has named it
    mix: bool = False  # whether audio output has the song mixed with the synthesised melody
    beside: Mapping[str, Format] = field(default_factory=dict)  # further files of the result
    of_text: tuple[Layout, Format] | None = None  # for an input that is a melody's file

    def __post_init__(self) -> None:
        self.step.check()

    @property
    def writes(self) -> list[str]:
        """The files besides the output."""
        return [*self.step.writes().values(), *self.beside]

    def carry_out(self) -> None:
        # With other files to write, the bundle goes to standard output only if that is of use.
        taken = any(files.descriptor(path, 1) == 1 for path in self.writes)
        unwanted = self.output == "-" and self.writes and (taken or sys.stdout.isatty())
        reads = [self.input, *self.step.files().values()]
        outputs = [] if unwanted else [self.output]
        check_files(reads, [*outputs, *self.writes], self.format.name in BINARY and not unwanted)
        threading.Thread(target=kernel.warm_up, daemon=True).start()  # while the input is awaited
        if self.of_text:
            music = readers.music_or_line(self.input, None, self.reading, self.of_text[0])
        else:
            keep = self.mix or bool(self.step.writes())
            music = load_bundle(self.input, keep=keep, **self.reading)
        if isinstance(music, Transcription):
            assert self.of_text is not None
            sung = take_lyric_options(options := dict(self.step.options))
            music = material.with_words(music, sung, self.of_text[0])
            for name in options.keys() - self.of_text[1].options.keys():
                report.warn(f"{flag(name)} has no effect, because the melody is already there")
            results: Outputs = {self.output: writers.of_line(self.of_text[1], music)}
        else:
            music, results = self.step.with_stems(upgraded(music), self.step.writes())
            formats = {**self.beside, **dict.fromkeys(outputs, self.format)}
            made = {path: writers.of_bundle(formats[path], music, self.mix) for path in formats}
            results = {**results, **made}
        files.write(results)
        if not self.asked:
            self.format.say_if_misnamed(self.output)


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


def given(**options: Any) -> dict[str, Any]:
    """Return the options that are set."""
    return {
        name: value for name, value in options.items() if value is not None and value is not False
    }
