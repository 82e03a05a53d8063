"""meltk-multif0"""

from typing import Any

import meltk
from meltk.export import Format, text
from meltk.io import files
from meltk.stages import multif0

from . import shell
from .options import Input, Output, Paper, flags, reading_flags
from .plan import check_files


@reading_flags
@flags(multif0.MultiF0, stage="multif0")
def command(input: Input = "-", output: Output = "-", paper: Paper = False, **options: Any) -> None:
    """Find several lines by extracting and removing one at a time (Durrieu et al.).

    Reads audio or a bundle, and writes MIREX multi-F0 text: seconds, then each sounding Hz.

    \b
    Example:
      meltk-multif0 quartet.flac --voices 4 | meltk-eval quartetREF.txt --task multipitch
    """
    check_files([input], [output], binary=False)
    lines = meltk.extract_multif0(input, paper=paper, **options)
    files.write({output: text.multipitch(*lines).encode()})
    Format("txt", ".txt").say_if_misnamed(output)


def main() -> None:
    shell.run("meltk-multif0", command)
