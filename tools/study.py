"""The steps that the make rules for studies run: python -m meltk_tools.study STEP ARGUMENTS."""

import sys
from pathlib import Path
from typing import Any

from meltk.errors import UsageError
from meltk.studies import sets
from meltk.studies.runs import Run

from . import evaluate, shell
from .parser import parse


def set_(out: str, folder: str, *how: str) -> None:
    if len(how) > 2:
        raise UsageError(f"a set has too many words after {folder}; quote a folder with spaces")
    sets.prepare(Path(out), Path(folder), *how)


def estimates(out: str, references: str, *folder: str) -> None:
    if len(folder) != 1:
        raise UsageError("estimates takes one folder; quote it if it has spaces")
    sets.take_estimates(Path(out), Path(references), Path(*folder))


def program(out: str, clips: str, keep: str, suffix: str, *command: str) -> None:
    from meltk.studies import programs

    programs.run(Path(out), Path(clips), suffix, command, keep_older=bool(keep))


def score(out: str, path: str, task: str, *flags: str) -> None:
    bound: Any = parse("meltk-eval", evaluate.command, ["-", *flags])[0]
    options = {name: value for name, value in bound.keywords.items() if name != "reference"}
    Run(Path(out), path).score(task, options)


def table(out: str, name: str, paths: str, flag: str = "", *values: str) -> None:
    from meltk.studies import tables

    runs = [Run(Path(out), path) for path in paths.split()]
    tables.write(name, runs, tables.Sweep(flag, values) if flag else None)


STEPS: dict[str, Any] = {"set": set_} | {f.__name__: f for f in (estimates, program, score, table)}

if __name__ == "__main__":
    shell.run_plain("meltk", lambda: STEPS[sys.argv[1]](*sys.argv[2:]))
