"""meltk-vad"""

from pathlib import Path
from typing import Annotated, Any

from meltk.batch.recipe import Step
from meltk.errors import UsageError
from meltk.export import Format
from meltk.vad import Vad

from . import shell
from .options import (
    Input,
    Output,
    Paper,
    choice_option,
    file_option,
    flags,
    layout_flags,
    reading_flags,
)
from .plan import Plan, given, take_reading


@layout_flags
@reading_flags
@flags(Vad, stage="vad")
def command(
    input: Input = "-",
    output: Output = "-",
    format: Annotated[
        str | None,
        choice_option(
            "--format",
            choices=["npz", "labels"],
            metavar="FORMAT",
            help="npz or labels.  [default: by suffix, else npz]",
        ),
    ] = None,
    labels: Annotated[
        str | None, file_option("Also write the segments as Audacity labels.")
    ] = None,
    segments: Annotated[
        str | None, file_option("Take these segments (start and end in s).")
    ] = None,
    model: Annotated[
        str | None, file_option("A detector of your own, from make train-vad.")
    ] = None,
    paper: Paper = False,
    **options: Any,
) -> Plan:
    """Find where someone sings, with Gaussian mixtures over MFCCs (Han and Chen).

    Reads audio or a bundle, and writes a bundle with vocal segments; or, to a .txt or .lab file,
    Audacity labels.

    \b
    Example:
      meltk-vad song.wav | meltk-sep -m plca | meltk-track > melody.txt
    """
    reading = take_reading(options)
    if format not in (None, "npz", "labels", "audacity", "txt"):
        raise UsageError(f"--format {format} is unknown; choose npz or labels")

    step = Step("vad", given(segments=segments, model=model, paper=paper) | options)
    as_labels = Format("vocal", ".lab")
    named_as_text = Path(output).suffix.lower() in (".txt", ".lab", ".labels")
    text = format != "npz" if format else named_as_text
    chosen, beside = as_labels if text else Format(), {labels: as_labels} if labels else {}
    return Plan(input, output, reading, step, chosen, format, beside=beside)


def main() -> None:
    shell.run("meltk-vad", command)
