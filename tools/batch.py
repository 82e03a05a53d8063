"""meltk-batch"""

from pathlib import Path
from typing import Annotated

import typer

from meltk.errors import MeltkError
from meltk.runtime import parallel, report
from meltk.runtime.params import refuse

from . import collection, shell, workers
from .pipeline import Pipeline


def command(
    pipeline: Annotated[
        str, typer.Argument(metavar="PIPELINE", help="Stages and their flags, joined by |.")
    ],
    inputs: Annotated[
        list[Path], typer.Argument(metavar="FILES_OR_FOLDERS...", help="Audio or bundles.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where to write.")
    ],
    jobs: Annotated[
        int | None,
        typer.Option("--jobs", "-j", min=1, metavar="N", help="Workers.  [default: one a thread]"),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, on shared storage."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Redo what is already done.")] = False,
) -> None:
    """Run a pipeline over a collection, in workers that start only once.

    The stages are hpss, vad, sep, f0cands and track. The output mirrors the inputs' folder tree.
    Results that are up to date are skipped, and a bad file does not stop the rest. In a stage's
    file, as in --melody refs/{}.txt, {} stands for each input's name without its suffix.

    \b
    Examples:
      meltk-batch 'hpss | track' music/ -o melodies/
      meltk-batch 'track --format midi' *.mp3 -o midi/ -j 4
    """
    refuse(["jobs"] if jobs and scheduler else [], "--scheduler, whose cluster has its own workers")
    everything = collection.tasks(Pipeline(pipeline), inputs, output)
    tasks = [task for task in everything if force or not task.is_done()]
    if scheduler:
        outcomes = workers.on_cluster(tasks, scheduler)
    else:
        count = min(jobs or parallel.available(), len(tasks))
        outcomes = workers.on_this_machine(
            tasks, count, max(parallel.available() // max(count, 1), 1)
        )
    failures = []
    for done, (task, outcome) in enumerate(outcomes, 1):
        for note in outcome.notes:
            report.note(f"{task.source}: {note}")
        if outcome.error:
            named = str(task.source) in outcome.error
            failures.append(outcome.error if named else f"{task.source}: {outcome.error}")
        report.progress("files", done, len(tasks))
    counts = f"{len(tasks) - len(failures)} done, {len(everything) - len(tasks)} up to date"
    if failures:
        shell.complain("meltk-batch", sorted(failures))
        raise MeltkError(f"{len(failures)} failed, {counts}")
    report.note(counts)


def main() -> None:
    shell.run("meltk-batch", command)
