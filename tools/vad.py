"""meltk-vad"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from meltk import stages
from meltk.bundle import Bundle
from meltk.errors import UsageError
from meltk.io import text
from meltk.io.audio import Reading
from meltk.vad import Vad

from . import shell
from .options import Input, Output, Paper, file_option, flags
from .plan import Outcome, Plan, take_reading


@flags(Reading)
@flags(Vad)
def command(
    input: Input = "-",
    output: Output = "-",
    format: Annotated[
        str | None,
        typer.Option(metavar="FORM", help="npz or labels.  [default: by suffix, else npz]"),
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
    Vad.make(options)
    if format not in (None, "npz", "labels", "audacity", "txt"):
        raise UsageError(f"--format {format} is unknown; choose npz or labels")

    def as_labels(bundle: Bundle) -> bytes:
        return text.segments(bundle.arrays["segments"], "vocal").encode()

    def apply(bundle: Bundle) -> Outcome:
        bundle = stages.vad(bundle, segments=segments, model=model, paper=paper, **options)
        return bundle, {labels: as_labels(bundle)} if labels else {}

    reads = [path for path in (segments, model) if path]
    plan = Plan(input, output, reading, apply, reads=reads, writes=[labels] if labels else [])
    if format != "npz" and (format or Path(output).suffix.lower() in (".txt", ".lab", ".labels")):
        return replace(plan, render=as_labels, suffix=".lab", binary=False)
    return plan


def main() -> None:
    shell.run("meltk-vad", command)
