"""meltk-multif0"""

from typing import Any

from meltk.io import files, text
from meltk.io.audio import Reading
from meltk.track import multif0

from . import shell
from .options import Input, Output, Paper, flags
from .plan import check_files, load, take_reading


@flags(Reading)
@flags(multif0.MultiF0)
def command(input: Input = "-", output: Output = "-", paper: Paper = False, **options: Any) -> None:
    """Find several lines by extracting and removing one at a time (Durrieu et al.).

    Reads audio or a bundle, and writes MIREX multi-F0 text: seconds, then each sounding Hz.

    \b
    Example:
      meltk-multif0 quartet.flac --voices 4 | meltk-eval quartetREF.txt --task multipitch
    """
    reading = take_reading(options)
    p = multif0.MultiF0.make(options, paper)
    check_files([input], [output], binary=False)
    files.write({output: text.multipitch(*multif0.lines(load(input, reading), p, paper)).encode()})


def main() -> None:
    shell.run("meltk-multif0", command)
