"""meltk-plot"""

from pathlib import Path
from typing import Annotated, Any

import typer

from meltk import plot
from meltk.errors import UsageError
from meltk.io import files
from meltk.io.audio import Reading
from meltk.runtime.params import refuse, take

from . import shell
from .options import Input, Output, choice_option, file_option, flags, layout_flags
from .plan import check_files


@layout_flags
@flags(Reading, ["channel", "max_duration", "salvage"], group="Reading audio")
@flags(plot.View)
def command(
    input: Input = "-",
    output: Output = "-",
    format: Annotated[
        str | None,
        choice_option(
            "--format",
            choices=plot.FORMATS,
            metavar="FORMAT",
            help="png, svg or pdf.  [default: by suffix, else png]",
        ),
    ] = None,
    reference: Annotated[str | None, file_option("Draw this melody or these notes too.")] = None,
    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Heading.  [default: the source's name]")
    ] = None,
    **options: Any,
) -> None:
    """Draw a bundle's spectrogram or salience with its melody, a piano roll, or a likelihood curve.

    The input may also be a file of a melody or of notes, which is drawn as a piano roll.

    \b
    Examples:
      meltk-track song.mp3 --format npz | meltk-plot -o song.png --start 30 --end 45
      meltk-beats song.mp3 | meltk-notes | meltk-plot --show notes -o roll.png
      meltk-f0cands -m imm song.wav | meltk-plot --show likelihood -o fit.svg
    """
    others = take(options, options.keys() - plot.View.specs().keys())
    view = plot.View.make(options)
    if view.show == "likelihood":
        unused = [*options.keys() - {"show"}, *(["reference"] if reference else [])]
        refuse(unused, "--show likelihood")
    form = (format or Path(output).suffix.lstrip(".") or "png").lower()
    if form not in plot.FORMATS:
        raise UsageError(f"cannot draw to {form}; choose {', '.join(plot.FORMATS)}")
    check_files([input, *([reference] if reference else [])], [output], binary=True)
    figure = plot.draw(input, reference=reference, title=title, **options, **others)
    files.write({output: plot.encode(figure, form)})


def main() -> None:
    shell.run("meltk-plot", command)
