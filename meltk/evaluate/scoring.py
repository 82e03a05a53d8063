"""Scores for files and folders: reads them, and hands them to `meltk.evaluate`."""

import os
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from meltk.errors import MeltkError, UsageError
from meltk.evaluate import pairing, separation
from meltk.evaluate.settings import OPTIONS_OF_TASK, Scoring
from meltk.evaluate.tasks import TASKS, Scores, Side, signals_of
from meltk.io import audio, files, readers
from meltk.io.files import PathLike
from meltk.io.layout import EstimateLayout, Layout
from meltk.options import ScoringOptions
from meltk.runtime import report
from meltk.runtime.params import refuse
from meltk.runtime.spelling import counted, flag, unknown


@dataclass(frozen=True)
class Results:
    """`clips` has each clip's measures, and `unpaired` the files that had no partner.

    `layout` names the public set that the references were seen to be of, if any.
    """

    clips: dict[str, Scores]
    is_collection: bool
    unpaired: list[str] = field(default_factory=list)
    layout: str = ""

    def mean(self) -> Scores:
        """Return the mean over clips of each measure that all of them have."""
        rows = list(self.clips.values())
        shared = [name for name in rows[0] if all(name in row for row in rows)]
        return {name: float(np.mean([row[name] for row in rows])) for name in shared}


def score(
    reference: Any,
    estimate: Any,
    task: str = "melody",
    mix: PathLike | None = None,
    **options: Unpack[ScoringOptions],
) -> Results:
    """Score an estimate against a reference, or each pair of files in two folders.

    Parameters
    ----------
    reference, estimate
        Files or folders; a `Bundle`, `Melody`, `Notes`, `Beats`, `Chords` or `Words`; or arrays as
        mir_eval takes them, such as times and Hz.
    task
        "melody", "notes", "beats", "chords", "lyrics", "candidates", "segments", "separation"
        or "multipitch".
    mix
        For a separation, the mixture's file.
    **options
        `cents` is how far a pitch may be off. For a melody, `errors`; for notes, `tolerance` in
        seconds and `keys`. `annotation` chooses among a public set's references. Those of
        `read_melody` apply to the reference, and with `estimate_` before them to the estimate.

    Examples
    --------
    >>> results = meltk.score("songREF.txt", meltk.extract("song.wav"))
    >>> results.mean()["raw_pitch_accuracy"] > 0.9
    True
    """
    if task not in TASKS:
        raise UsageError(unknown("task", task, TASKS))
    rest: dict[str, Any] = dict(options)
    names = [name for name in Layout.specs() if EstimateLayout.PREFIX + name in rest]
    own = EstimateLayout.make({name: rest.pop(EstimateLayout.PREFIX + name) for name in names})
    layout = Layout.taken_from(rest)
    annotation, known = rest.pop("annotation", None), OPTIONS_OF_TASK.get(task, ())
    refuse(rest.keys() - known, flag("task", task), [*known, *Layout.specs()])
    Scoring.make(rest)
    paths = [
        side if isinstance(side, str | os.PathLike) else None for side in (reference, estimate)
    ]
    if [*paths, mix].count("-") > 1:
        raise UsageError("only one input can be standard input")
    folders = [path not in (None, "-") and os.path.isdir(path or "") for path in paths]
    if mix and (task != "separation" or any(folders)):
        refuse(["mix"], f"anything but {flag('task', 'separation')} on two files")

    if mix:
        rest["mix"] = mix

    def compare(truth: Any, found: Any) -> Scores:
        try:
            side = Side if task == "separation" else Side.of
            return TASKS[task](side(truth, layout), side(found, own), **rest)
        except MeltkError:
            raise
        except ValueError as error:  # mir_eval has checks of its own
            names = " against ".join(map(readers.display, (found, truth)))
            raise MeltkError(f"cannot score {names}: {error}") from None

    if not any(folders):
        refuse(["annotation"] * bool(annotation), "a reference that is one file")
        name = pairing.clip_name(Path(paths[0] or "clip"))
        return Results({name: compare(reference, estimate)}, is_collection=False)
    if not all(folders):
        other = paths[folders.index(False)] or "-"
        if other != "-" and not Path(other).exists():
            raise MeltkError(f"cannot read {other}: no such file or directory")
        raise UsageError(f"{files.display(other)} is not a folder; give two files or two folders")

    suffixes = [*audio.FORMATS, ".npz"] if task == "separation" else pairing.ANNOTATIONS
    if task == "lyrics":
        suffixes = pairing.suffixes_of_words(Path(reference), Path(estimate))
    found = pairing.pair(Path(reference), Path(estimate), suffixes, task, annotation)
    if found.layout:
        report.warn(
            f"the references are laid out as {found.layout}: {counted(len(found.pairs), 'clip')}"
        )
    if task == "separation":
        clips = _separations(found)
    else:
        clips = {name: compare(*pair) for name, pair in sorted(found.pairs.items())}
    for lone, lack in ((found.lone_references, "estimate"), (found.lone_estimates, "reference")):
        if lone:
            report.warn(f"not scored, since they have no {lack}: {', '.join(p.name for p in lone)}")
    unpaired = [str(path) for path in found.lone_references + found.lone_estimates]
    return Results(clips, True, unpaired, found.layout)


evaluate = score  # its earlier name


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
        signals = signals_of([*truths, *(found.pairs[name][1] for name in names)], len(truths))
        stems, estimates = signals[: len(truths)], signals[len(truths) :]
        mix = stems.sum(axis=0) if len(stems) > 1 else None
        clips |= zip(names, separation.score(stems, estimates, mix), strict=True)
    found.lone_references[:] = [path for path in found.lone_references if song(path) not in songs]
    return clips
