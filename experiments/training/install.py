"""Copy a run's results into the package: python -m experiments.training.install RESULTS.

RESULTS has the package's layout, and holds whichever files the run has finished.
"""

import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import meltk
from experiments.training import record
from meltk.io import files
from meltk.models import weights


def commits(about: Mapping[str, Any]) -> Iterator[str]:
    """Yield the commits of every round that led to these weights."""
    yield from about.get("commit", record.UNKNOWN).split()
    if start := about.get("recipe", {}).get("start"):
        yield from commits(start)


def check(path: Path, shipped: Path) -> None:
    """Refuse a file that the package has no place for, or that no commit could make again."""
    if not shipped.is_file():
        raise SystemExit(f"{path} has no counterpart in the package")
    with np.load(path) as arrays:
        is_network = "meta" in arrays
    for commit in commits(weights.read(path).about) if is_network else ():
        if commit == record.UNKNOWN or commit.endswith(record.DIRTY):
            raise SystemExit(
                f"{path} was trained by uncommitted code ({commit}); commit, and train again"
            )


def main(results: Path, package: Path = Path(meltk.__file__).parent) -> None:
    targets = {path: package / path.relative_to(results) for path in sorted(results.rglob("*.npz"))}
    if not targets:
        raise SystemExit(f"{results} holds no results; run `make train` with the same RUN")
    for path, shipped in targets.items():
        check(path, shipped)
    files.write({shipped: path.read_bytes() for path, shipped in targets.items()})
    print("installed", *targets.values(), sep="\n  ")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
