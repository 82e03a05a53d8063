"""A study's or a sweep's results, for each set apart: Markdown, LaTeX, CSV and a figure."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from meltk import plot
from meltk.batch.origin import code_of
from meltk.evaluate.comparison import compare
from meltk.evaluate.tables import Table, as_csv, heading, in_latex, in_markdown, unit_of
from meltk.io import files
from meltk.studies import figure
from meltk.studies.runs import Run, caveats, record_of_table

_MIREX = (
    "raw_pitch_accuracy raw_chroma_accuracy overall_accuracy voicing_recall voicing_false_alarm"
)
# The measures that a task's table shows, if not all. The CSV has every one.
_SHOWN = {
    "melody": f"{_MIREX} octave_up octave_down semitone_off other_pitch missed falsely_voiced",
    "notes": "onset_f_measure onset_pitch_f_measure onset_pitch_offset_f_measure",
}


class Sweep(NamedTuple):
    flag: str
    values: Sequence[str]


def write(name: str, runs: Sequence[Run], sweep: Sweep | None = None) -> None:
    """Write NAME.md, .tex, .csv, .pdf and .json into the tables' folder."""
    folder = runs[0].out / "tables"
    folder.mkdir(parents=True, exist_ok=True)
    files.write(
        {folder / f"{name}.{end}": data for end, data in formats(name, runs, sweep).items()}
    )


def formats(name: str, runs: Sequence[Run], sweep: Sweep | None = None) -> dict[str, bytes]:
    unit, scale = unit_of(task := runs[0].task.split()[0])
    rows = [scores for run in runs for scores in run.clips.values()]
    wanted = _SHOWN.get(task, "").split() or rows[0]
    measures = [measure for measure in wanted if all(measure in row for row in rows)]
    groups: dict[str, dict[str, Run]] = defaultdict(dict)  # by heading, and by the row's label
    for index, run in enumerate(runs):
        if sweep:  # its runs are each path with each value
            path = f"{run.set}/{run.name}".partition(f"/{name}-")[0]
            groups[path][sweep.values[index % len(sweep.values)]] = run
        else:
            groups[run.set][run.name] = run
    first = sweep.flag if sweep else "run"
    tables = {}
    for title, group in groups.items():
        tables[f"{title}: the mean over clips ({unit})."] = _means(first, group, measures, scale)
        if len(group) > 1:
            caption = (
                f"{title}: the difference from {next(iter(group))}, clip by clip, "
                "with its 95 % bootstrap interval."
            )
            tables[caption] = _differences(first, group, measures, scale)
    notes = [*caveats(runs), f"Scored by meltk {code_of('meltk')} with --task {runs[0].task}."]
    drawn = figure.draw(groups, measures, task, sweep.flag if sweep else None)
    return {
        "tex": _latex(tables, notes).encode(),
        "csv": _csv(runs).encode(),
        "pdf": plot.encode(drawn, "pdf"),
        "json": record_of_table(runs),
        "md": _markdown(name, tables, notes).encode(),  # last, since make goes by its date
    }


def _means(first: str, group: dict[str, Run], measures: list[str], scale: int) -> Table:
    def cells(run: Run) -> list[str]:
        means = np.mean([[clip[m] for m in measures] for clip in run.clips.values()], axis=0)
        return [str(len(run.clips)), *(f"{scale * mean:.1f}" for mean in means)]

    rows = [[label, *cells(run)] for label, run in group.items()]
    return Table([first, "clips", *map(heading, measures)], rows)


def _differences(first: str, group: dict[str, Run], measures: list[str], scale: int) -> Table:
    (_, baseline), *others = group.items()
    found = {label: compare(run.clips, baseline.clips).measures for label, run in others}
    rows = [[label, *(row[m].in_words(scale) for m in measures)] for label, row in found.items()]
    return Table([first, *map(heading, measures)], rows)


def _markdown(name: str, tables: dict[str, Table], notes: list[str]) -> str:
    parts = [f"{in_markdown(caption)}\n\n{table.markdown()}" for caption, table in tables.items()]
    return "\n".join([f"## {in_markdown(name)}\n", *parts, *(f"{in_markdown(n)}\n" for n in notes)])


def _latex(tables: dict[str, Table], notes: list[str]) -> str:
    """Each table has all the notes, since a paper may take any one alone."""
    return "\n".join(
        "\\begin{table*}\n"
        "\\centering\\footnotesize\\setlength{\\tabcolsep}{3pt}\n"
        f"\\caption{{{in_latex(' '.join([caption, *notes]))}}}\n"
        f"{_stacked(table).latex()}\\end{{table*}}\n"
        for caption, table in tables.items()
    )


def _stacked(table: Table) -> Table:
    """Put the intervals in a row of their own, so that the table fits a page."""
    rows = []
    for label, *cells in table.rows:
        numbers, _, intervals = zip(*(cell.partition(" ") for cell in cells), strict=True)
        rows += [[label, *numbers], *[["", *intervals]] * any(intervals)]
    return Table(table.header, rows)


def _csv(runs: Sequence[Run]) -> str:
    clips = [(run, name, scores) for run in runs for name, scores in run.clips.items()]
    fields = list(dict.fromkeys(field for *_, scores in clips for field in scores))
    rows = ([run.set, run.name, name, *map(scores.get, fields)] for run, name, scores in clips)
    return as_csv([["set", "run", "clip", *fields], *rows])
