"""A pipeline over a collection of songs."""

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

from meltk import stages
from meltk.batch.recipe import Recipe, Step
from meltk.errors import UsageError
from meltk.export import Format, stems
from meltk.io.audio import Reading
from meltk.io.files import PathLike
from meltk.options import BatchOptions
from meltk.runtime import parallel, report
from meltk.runtime.params import refuse, take
from meltk.runtime.spelling import flag, unknown

_MOST_NAMED = 20  # skipped files, or reasons, that the messages list


@dataclass
class Summary:
    made: list[Path] = field(default_factory=list)  # the results that were written
    kept: list[Path] = field(default_factory=list)  # those that were up to date, or edited
    skipped: list[Path] = field(default_factory=list)  # files that are no music
    failed: dict[Path, str] = field(default_factory=dict)  # the cause, for each song


def run_batch(
    pipeline: Sequence[str | tuple[str, Mapping[str, Any]]] | str,
    inputs: PathLike | Sequence[PathLike],
    output: PathLike,
    format: str | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    **options: Unpack[BatchOptions],
) -> Summary:
    """Run stages over many songs, and write a result for each. A bad file costs only itself.

    Parameters
    ----------
    pipeline
        The stages: each a name, or a name and its options. In a file's name among the options, {}
        stands for the song's own. Stems are named so too, as in {"backing": "karaoke/{}.mp3"}.
    inputs
        Files and folders.
    output
        The folder for the results, which mirror the inputs' tree.
    format
        As for `write`. By default it is txt after `track`, and otherwise a bundle.
    jobs
        Work in so many processes, which import the calling script. By default, threads do the work.
    scheduler
        Work on the Dask cluster at this address.
    force
        Redo what is up to date, and replace edited results and other files that are in the way.
    **options
        Those of `load` and of `write`.

    Examples
    --------
    >>> summary = meltk.run_batch(["hpss", ("track", {"fmax": 800})], "song.wav", "out", "mid")
    >>> [path.name for path in summary.made], summary.failed
    (['song.mid'], {})
    """
    if isinstance(pipeline, str):
        pipeline = [name.strip() for name in pipeline.split("|")]
    steps = [Step(item, {}) if isinstance(item, str) else Step(*item) for item in pipeline]
    for name in [step.stage for step in steps] or [""]:
        if name not in stages.BY_NAME:
            raise UsageError(unknown("pipeline", name, stages.BY_NAME))
    for step in steps:
        stems.Quality.make(stems.Quality.among(step.options)).check(step.writes().values())
    given: dict[str, Any] = dict(options)
    Reading.make(reading := take(given, Reading.specs()))
    last = steps[-1].stage
    usual, table = "txt" if last == "track" else "npz", "chords" if last == "chords" else "txt"
    chosen = Format.choose(format or usual, "-", given, table)
    songs = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    return run(Recipe(steps, chosen, reading), songs, output, jobs, scheduler, force)


def run(
    recipe: Recipe,
    inputs: Sequence[PathLike],
    output: PathLike,
    jobs: int | None,
    scheduler: str | None,
    force: bool,
    *,
    checksum: bool = False,
    keep_older: bool = False,
    prune: bool = False,
    explain: Callable[[str], None] | None = None,
) -> Summary:
    """explain: is told, before the work starts, how many results are made and why."""
    from meltk.batch import collection, workers
    from meltk.batch.origin import Leniency

    if jobs and scheduler:
        refuse(["jobs"], f"{flag('scheduler')}, which has its own workers")
    if jobs is not None and jobs < 1:
        raise UsageError(f"{flag('jobs', jobs)} is too low; the least is 1")
    outlasts = Leniency(dates=checksum, code=keep_older)
    everything, skipped = collection.tasks(recipe, inputs, output, force, outlasts)
    summary, tasks = Summary(skipped=skipped), []
    if skipped:
        more = f" and {len(skipped) - _MOST_NAMED} more" if len(skipped) > _MOST_NAMED else ""
        names = ", ".join(path.name for path in skipped[:_MOST_NAMED])
        report.warn(f"skipped, as neither audio nor bundles: {names}{more}")
    for task in everything:
        if force or not task.is_done():
            tasks.append(task)
        else:
            summary.kept.append(task.target)
    if prune:
        collection.prune(output, everything)
    if explain:
        reasons = Counter(task.change() or "that was asked for" for task in tasks)
        for reason, count in reasons.most_common(_MOST_NAMED):
            explain(f"making {count} of {len(everything)} in {output}, because {reason}")
    if scheduler:
        outcomes = workers.on_cluster(tasks, scheduler)
    elif jobs:
        count = min(jobs, len(tasks))
        threads = max(parallel.available() // max(count, 1), 1)
        outcomes = workers.on_this_machine(tasks, count, threads)
    else:
        outcomes = workers.in_threads(tasks)
    for done, (task, outcome) in enumerate(outcomes, 1):
        for message in outcome.messages:
            report.warn(f"{task.source}: {message}")
        if outcome.error:
            summary.failed[task.source] = outcome.error
        else:
            (summary.made if outcome.made else summary.kept).append(task.target)
        report.progress("files", done, len(tasks))
    return summary
