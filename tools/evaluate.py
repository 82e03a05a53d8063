"""meltk-eval"""

import csv
import io
import json
from pathlib import Path
from typing import Annotated, Any

import typer

from meltk.errors import UsageError
from meltk.evaluate import scoring
from meltk.evaluate.events import Matching
from meltk.evaluate.scoring import Results
from meltk.io import files
from meltk.io.layout import EstimateLayout, Layout
from meltk.runtime.spelling import printable

from . import shell
from .options import Output, choice_option, file_option, flags
from .plan import check_files

_HEADINGS = {
    "raw_pitch_accuracy": "RPA",
    "raw_chroma_accuracy": "RCA",
    "overall_accuracy": "OA",
    "voicing_recall": "VR",
    "voicing_false_alarm": "VFA",
    "either_or_accuracy": "either-or",
    "f_measure": "F",
    "downbeat_f_measure": "downbeat F",
    "cmlt": "CMLt",
    "amlt": "AMLt",
} | {
    f"{kind}_{measure}": f"{short} {measure[0].upper()}"
    for kind, short in (
        ("onset", "onset"),
        ("onset_pitch", "+pitch"),
        ("onset_pitch_offset", "+offset"),
    )
    for measure in ("precision", "recall", "f_measure")
}


@flags(Layout, prefix=EstimateLayout.PREFIX, group="Reading an estimate that is ambiguous")
@flags(Layout, group="Reading a reference that is ambiguous")
@flags(Matching, group="Notes")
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
            choices=["table", "csv", "json"],
            metavar="FORMAT",
            help="table, csv or json.  [default: by suffix, else table]",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="The same as --format json.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="The same as --format csv.")] = False,
    mix: Annotated[str | None, file_option("The mixture, for SIR, SAR and the gain.")] = None,
    **options: Any,
) -> None:
    """Score an estimate against a reference.

    Two folders give a row a clip, and the mean. The table shows percentages, and CSV and JSON
    fractions; separation is in dB.

    \b
    Examples:
      meltk-track song.wav | meltk-eval songREF.txt
      meltk-eval references/ estimates/ --csv
      meltk-eval notes.csv melody.mid --task notes
      meltk-eval voice.wav lead.wav --task separation --mix song.wav
    """
    asked = {name for name in (format, as_json and "json", as_csv and "csv") if name}
    if len(asked) > 1 or not asked <= {"table", "csv", "json"}:
        raise UsageError("choose one format: table, csv or json")
    form = asked.pop() if asked else Path(output).suffix.lower().lstrip(".")
    check_files([reference, estimate, *([mix] if mix else [])], [output], binary=False)
    results = scoring.score(reference, estimate, task, mix, **options)
    if form in ("json", "csv"):
        text = _json(results) if form == "json" else _csv(results)
    else:
        text = _table(results, "dB" if task == "separation" else "%")
    files.write({output: text.encode()})


def _rows(results: Results) -> list[tuple[str, scoring.Scores]]:
    rows = [(printable(name), scores) for name, scores in results.clips.items()]
    return [*rows, ("mean", results.mean())] if results.is_collection else rows


def _json(results: Results) -> str:
    whole = {"clips": results.clips, "mean": results.mean(), "unpaired": results.unpaired}
    return json.dumps(whole if results.is_collection else results.mean(), indent=2) + "\n"


def _csv(results: Results) -> str:
    out = io.StringIO()
    writer, measures = csv.writer(out, lineterminator="\n"), list(results.mean())
    writer.writerow(["clip", *measures])
    for name, scores in _rows(results):
        is_formula = name.lstrip().startswith(("=", "+", "-", "@"))  # a spreadsheet would run it
        cell = f"'{name}" if is_formula else name
        writer.writerow([cell, *(f"{scores[key]:.6f}" for key in measures)])
    return out.getvalue()


def _table(results: Results, unit: str) -> str:
    measures, scale = list(results.mean()), 100 if unit == "%" else 1
    if not results.is_collection:
        rows = results.mean().items()
        width = max(21, *map(len, measures)) + 1
        return "".join(
            f"{key.replace('_', ' '):{width}}{scale * value:7.2f} {unit}\n" for key, value in rows
        )
    cells = [[f"clip ({unit})", *(_HEADINGS.get(key, key) for key in measures)]]
    cells += [[name, *(f"{scale * s[key]:.2f}" for key in measures)] for name, s in _rows(results)]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    lines = ("  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in cells)
    return "".join(f"{line}\n" for line in lines)


def main() -> None:
    shell.run("meltk-eval", command)
