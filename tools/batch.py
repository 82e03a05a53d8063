"""meltk-batch"""

from typing import Annotated

import typer

from meltk import batch
from meltk.errors import MeltkError
from meltk.runtime import parallel, report

from . import shell
from .pipeline import recipe_of


def command(
    pipeline: Annotated[
        str, typer.Argument(metavar="PIPELINE", help="Stages and their flags, joined by |.")
    ],
    inputs: Annotated[
        list[str], typer.Argument(metavar="FILES_OR_FOLDERS", help="Audio or bundles.")
    ],
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FOLDER", help="Where to write.")
    ],
    jobs: Annotated[
        int | None,
        typer.Option("--jobs", "-j", metavar="N", help="Workers.  [default: one a thread]"),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="Run on this Dask cluster, with meltk on every node, and shared storage.",
        ),
    ] = None,
    force: Annotated[
        bool,
        typer.Option(
            "--force", help="Redo what is up to date, and replace edited or foreign files."
        ),
    ] = False,
    checksum: Annotated[
        bool, typer.Option("--checksum", help="Go by the inputs' contents alone, not their dates.")
    ] = False,
    keep_older: Annotated[
        bool,
        typer.Option("--keep-older", help="Keep what another version of meltk or a plug-in made."),
    ] = False,
    prune: Annotated[
        bool, typer.Option("--prune", help="Remove earlier results whose inputs are not given now.")
    ] = False,
    explain: Annotated[
        bool, typer.Option("--explain", help="Say why results are made, even with --quiet.")
    ] = False,
) -> None:
    """Run a pipeline over a collection, in workers that start only once.

    The stages are hpss, vad, sep, f0cands, track, notes, beats and chords. The output mirrors the
    inputs' folder tree. Results that are up to date are skipped, edited ones are kept, and a bad
    file does not stop the rest. In a stage's file, as in --melody refs/{}.txt, {} stands for each
    input's name without its suffix.

    \b
    Examples:
      meltk-batch 'hpss | track' music/ -o melodies/
      meltk-batch 'track --format midi' *.mp3 -o midi/ -j 4
      meltk-batch 'sep --target voice --backing karaoke/{}.mp3' music/ -o bundles/
    """

    def say(message: str) -> None:
        shell.complain("meltk-batch", [message])

    jobs = parallel.available() if jobs is None and not scheduler else jobs
    summary = batch.run(
        recipe_of(pipeline),
        inputs,
        output,
        jobs,
        scheduler,
        force,
        checksum=checksum,
        keep_older=keep_older,
        prune=prune,
        explain=say if explain else None,
    )
    failures = [
        f"{song}: {cause.removeprefix(f'{song} ')}" for song, cause in summary.failed.items()
    ]
    counts = f"{len(summary.made)} done, {len(summary.kept)} up to date"
    if failures:
        shell.complain("meltk-batch", sorted(failures))
        raise MeltkError(f"{len(failures)} failed, {counts}")
    report.warn(counts)


def main() -> None:
    shell.run("meltk-batch", command)
