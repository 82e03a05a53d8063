"""Copy a run's results into the package: python -m experiments.training.install RESULTS.

RESULTS has the package's layout, and holds whichever files the run has finished.
"""

import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import meltk
from experiments.training import record
from meltk.io import files
from meltk.models import weights


def commits(about: Mapping[str, Any], shipped: Collection[str]) -> Iterator[str]:
    """Yield the commits of every round that led to these weights.

    shipped: the package's checksums. A start from one of those is in the repository as it is.
    """
    yield from about.get("commit", record.UNKNOWN).split()
    start = about.get("recipe", {}).get("start")
    if start and _checksum(start.get("weights", "")) not in shipped:
        yield from commits(start, shipped)


def _checksum(label: str) -> str:
    return label.rpartition(" ")[2]


def _networks(paths: Iterable[Path]) -> Iterator[weights.Weights]:
    for path in paths:
        with np.load(path) as arrays:
            is_network = "meta" in arrays
        if is_network:
            yield weights.read(path)


def check(path: Path, target: Path, shipped: Collection[str]) -> None:
    """Refuse a file that the package has no place for, or that no commit could make again."""
    if not target.is_file():
        raise SystemExit(f"{path} has no counterpart in the package")
    for commit in (c for network in _networks([path]) for c in commits(network.about, shipped)):
        if commit == record.UNKNOWN or commit.endswith(record.DIRTY):
            raise SystemExit(
                f"{path} was trained by uncommitted code ({commit}); commit, and train again"
            )


def main(results: Path, package: Path = Path(meltk.__file__).parent) -> None:
    targets = {path: package / path.relative_to(results) for path in sorted(results.rglob("*.npz"))}
    if not targets:
        raise SystemExit(f"{results} holds no results; run `make train` with the same RUN")
    staying = {*package.rglob("*.npz")} - {*targets.values()}
    shipped = {_checksum(network.label) for network in _networks(staying)}
    for path, target in targets.items():
        check(path, target, shipped)
    files.write({target: path.read_bytes() for path, target in targets.items()})
    print("installed", *targets.values(), sep="\n  ")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
