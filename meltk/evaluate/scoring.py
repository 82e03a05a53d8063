"""Scores for files and folders: reads them, and hands them to `meltk.evaluate`."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from meltk.bundle import Bundle
from meltk.errors import MeltkError, UsageError
from meltk.evaluate import candidates, melody, multipitch, pairing, segments, separation
from meltk.io import audio, files, sources
from meltk.io.files import PathLike
from meltk.runtime import report
from meltk.runtime.params import refuse
from meltk.types import Matrix

Scores = dict[str, float]


def _melody(reference: PathLike, estimate: PathLike) -> Scores:
    return melody.score(sources.read_melody(reference), sources.read_melody(estimate))


def _candidates(reference: PathLike, estimate: PathLike) -> Scores:
    truth, bundle = sources.read_melody(reference), sources.annotation(estimate)
    if not isinstance(bundle, Bundle) or bundle.candidates is None:
        raise MeltkError(f"{files.display(estimate)} holds no candidates; meltk-f0cands makes them")
    return candidates.score(truth, bundle.candidates, bundle.start, bundle.hop)


def _segments(reference: PathLike, estimate: PathLike) -> Scores:
    (truth, end), (found, other_end) = map(sources.segments_and_end, (reference, estimate))
    return segments.score(truth, found, max(end, other_end))


def _multipitch(reference: PathLike, estimate: PathLike) -> Scores:
    return multipitch.score(sources.read_multipitch(reference), sources.read_multipitch(estimate))


def _separation(reference: PathLike, estimate: PathLike, mix: PathLike | None = None) -> Scores:
    signals = _signals([reference, estimate, *([mix] if mix else [])], 1)
    if not mix:
        return separation.score(signals[:1], signals[1:])[0]
    return separation.score(
        np.array([signals[0], signals[2] - signals[0]]), signals[1:2], signals[2]
    )[0]


TASKS: dict[str, Callable[[PathLike, PathLike], Scores]] = {
    "melody": _melody,
    "candidates": _candidates,
    "segments": _segments,
    "separation": _separation,
    "multipitch": _multipitch,
}


@dataclass(frozen=True)
class Results:
    clips: dict[str, Scores]
    is_collection: bool
    unpaired: list[str] = field(default_factory=list)

    def mean(self) -> Scores:
        """Return the mean over clips of each measure that all of them have."""
        rows = list(self.clips.values())
        shared = [name for name in rows[0] if all(name in row for row in rows)]
        return {name: float(np.mean([row[name] for row in rows])) for name in shared}


def evaluate(
    reference: PathLike, estimate: PathLike, task: str = "melody", mix: PathLike | None = None
) -> Results:
    """Score two files, or each pair in two folders."""
    if task not in TASKS:
        raise UsageError(f"--task {task} is unknown; choose {', '.join(TASKS)}")
    if [reference, estimate, mix].count("-") > 1:
        raise UsageError("only one input can be standard input")
    folders = [path != "-" and Path(path).is_dir() for path in (reference, estimate)]
    if mix and (task != "separation" or any(folders)):
        refuse(["mix"], "anything but --task separation on two files")
    if not any(folders):
        scores = _separation(reference, estimate, mix) if mix else TASKS[task](reference, estimate)
        return Results({pairing.clip_name(Path(reference)): scores}, False)
    if not all(folders):
        other = (reference, estimate)[folders.index(False)]
        if other != "-" and not Path(other).exists():
            raise MeltkError(f"cannot read {other}: no such file or directory")
        raise UsageError(f"{files.display(other)} is not a folder; give two files or two folders")

    suffixes = [*audio.FORMATS, ".npz"] if task == "separation" else pairing.ANNOTATIONS
    found = pairing.pair(Path(reference), Path(estimate), suffixes)
    if task == "separation":
        clips = _separations(found)
    else:
        clips = {name: TASKS[task](*paths) for name, paths in sorted(found.pairs.items())}
    for paths, lack in ((found.lone_references, "estimate"), (found.lone_estimates, "reference")):
        if paths:
            report.note(f"not scored, for want of any {lack}: {', '.join(p.name for p in paths)}")
    return Results(clips, True, [str(p) for p in found.lone_references + found.lone_estimates])


def _separations(found: pairing.Pairing) -> dict[str, Scores]:
    """Score each estimate among its song's sources: a folder's files, or its NAME.SOURCE files."""

    def song(path: Path) -> Path:
        return path.parent / path.stem.rpartition(".")[0]

    songs = defaultdict(list)
    for name, (truth, _) in sorted(found.pairs.items()):
        songs[song(truth)].append(name)
    clips: dict[str, Scores] = {}
    for key, names in songs.items():
        truths = [found.pairs[name][0] for name in names]
        truths += [
            p for p in found.lone_references if song(p) == key and "mix" not in p.stem.lower()
        ]
        if len(truths) > 8:
            raise MeltkError(
                f"{key} holds {len(truths)} sources of one song; name them SONG.SOURCE.wav"
            )
        signals = _signals([*truths, *(found.pairs[name][1] for name in names)], len(truths))
        stems, estimates = signals[: len(truths)], signals[len(truths) :]
        mix = stems.sum(axis=0) if len(stems) > 1 else None
        clips |= zip(names, separation.score(stems, estimates, mix), strict=True)
    found.lone_references[:] = [path for path in found.lone_references if song(path) not in songs]
    return clips


def _signals(paths: list[PathLike], references: int) -> Matrix:
    """Return the files in mono at the lowest of their rates, a row each."""
    import soxr

    recordings = [sources.recording(path) for path in paths]
    rate = min(recording.rate for recording in recordings)
    rows = [soxr.resample(r.samples.mean(axis=1), r.rate, rate) for r in recordings]
    for index, (path, row) in enumerate(zip(paths, rows, strict=True)):
        if index < references and not row.any():
            raise MeltkError(
                f"{files.display(path)} is silent, so nothing can be scored against it"
            )
        if abs(len(row) - len(rows[0])) > 0.1 * rate:
            lengths = f"{len(row) / rate:.2f} s, and {paths[0]} {len(rows[0]) / rate:.2f} s"
            raise MeltkError(f"{files.display(path)} lasts {lengths}; they must be equally long")
    return np.array([row[: min(map(len, rows))] for row in rows])
