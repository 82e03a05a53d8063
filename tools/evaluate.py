"""meltk-eval"""

from pathlib import Path
from typing import Annotated, Any

import typer

from meltk.errors import UsageError
from meltk.evaluate import comparison, reports, scoring
from meltk.evaluate.settings import Scoring
from meltk.io import files
from meltk.io.layout import EstimateLayout, Layout
from meltk.runtime import report

from . import shell
from .options import Output, choice_option, file_option, flags
from .plan import check_files, given


@flags(Layout, prefix=EstimateLayout.PREFIX, group="Reading an estimate that is ambiguous")
@flags(Layout, group="Reading a reference that is ambiguous")
@flags(Scoring, group="Scoring")
def command(
    reference: Annotated[
        str, typer.Argument(metavar="REF", help="The reference: a file or a folder.")
    ],
    estimate: Annotated[
        str,
        typer.Argument(metavar="EST", help="The estimate: a file, a folder, or - for a pipe."),
    ] = "-",
    output: Output = "-",
    task: Annotated[
        str, choice_option("--task", choices=scoring.TASKS, help=", ".join(scoring.TASKS) + ".")
    ] = "melody",
    format: Annotated[
        str | None,
        choice_option(
            "--format",
            choices=reports.FORMATS,
            metavar="FORMAT",
            help="table, csv, json or tex (LaTeX).  [default: by suffix, else table]",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="The same as --format json.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="The same as --format csv.")] = False,
    against: Annotated[
        str | None,
        typer.Option(metavar="EST", help="A second estimate, to compare with clip by clip."),
    ] = None,
    annotation: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Which of a public set's references, such as melody1."),
    ] = None,
    mix: Annotated[str | None, file_option("The mixture, for SIR, SAR and the gain.")] = None,
    **options: Any,
) -> None:
    """Score an estimate against a reference.

    Two folders give a row a clip, and the mean. The table shows percentages, and CSV and JSON
    fractions; separation is in dB. REF may be a public data set, as it was downloaded.

    \b
    Examples:
      meltk-track song.wav | meltk-eval songREF.txt
      meltk-eval references/ estimates/ --csv
      meltk-eval references/ new/ --against old/
      meltk-eval Orchset/ estimates/ --cents 25 --errors -o table.tex
      meltk-eval notes.csv melody.mid --task notes
      meltk-eval voice.wav lead.wav --task separation --mix song.wav
    """
    asked = {name for name in (format, as_json and "json", as_csv and "csv") if name}
    if len(asked := {"tex" if name == "latex" else name for name in asked}) > 1 or asked - {
        *reports.FORMATS
    }:
        raise UsageError("choose one format: table, csv, json or tex")
    form = asked.pop() if asked else Path(output).suffix.lower().lstrip(".")
    form = form if form in reports.FORMATS else "table"
    check_files([reference, estimate, *filter(None, [against, mix])], [output], binary=False)
    options |= given(annotation=annotation)
    if against is None:
        text = reports.of_scores(
            scoring.score(reference, estimate, task, mix, **options), task, form
        )
    else:
        if any(files.descriptor(path, 0) is not None for path in (reference, mix or "")):
            raise UsageError("--against reads the reference twice, so give it as a file")
        a, b = (
            scoring.score(reference, side, task, mix, **options) for side in (estimate, against)
        )
        if lone := sorted(a.clips.keys() ^ b.clips.keys()):
            report.warn(f"not compared, since only one estimate has them: {', '.join(lone)}")
        text = reports.of_comparison(comparison.compare(a.clips, b.clips), task, form)
    files.write({output: text.encode()})


def main() -> None:
    shell.run("meltk-eval", command)
