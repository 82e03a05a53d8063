"""meltk-plot"""

from pathlib import Path
from typing import Annotated, Any

import typer

from meltk import plot
from meltk.errors import UsageError
from meltk.io import files, sources
from meltk.io.audio import Reading
from meltk.runtime.params import refuse

from . import shell
from .options import Input, Output, file_option, flags
from .plan import check_files, load, take


@flags(Reading, only=["channel", "max_duration"])
@flags(plot.View)
def command(
    input: Input = "-",
    output: Output = "-",
    format: Annotated[
        str | None,
        typer.Option(metavar="FORM", help="png, svg or pdf.  [default: by suffix, else png]"),
    ] = None,
    reference: Annotated[str | None, file_option("Draw this melody too.")] = None,
    title: Annotated[
        str | None, typer.Option(help="Heading.  [default: the source's name]")
    ] = None,
    **options: Any,
) -> None:
    """Draw a bundle's spectrogram or salience with its melody, or its likelihood curve.

    \b
    Examples:
      meltk-track song.mp3 --format npz | meltk-plot -o song.png --start 30 --end 45
      meltk-f0cands -m imm song.wav | meltk-plot --show likelihood -o fit.svg
    """
    reading = take(options, ["channel", "max_duration"])
    view = plot.View.make(options)
    if view.show == "likelihood":
        unused = [*options.keys() - {"show"}, *(["reference"] if reference else [])]
        refuse(unused, "--show likelihood")
    form = (format or Path(output).suffix.lstrip(".") or "png").lower()
    if form not in plot.FORMATS:
        raise UsageError(f"cannot draw to {form}; choose {', '.join(plot.FORMATS)}")
    check_files([input, *([reference] if reference else [])], [output], binary=True)
    truth = sources.read_melody(reference) if reference else None
    files.write({output: plot.encode(plot.draw(load(input, reading), view, truth, title), form)})


def main() -> None:
    shell.run("meltk-plot", command)
