"""Scores for files and folders: reads them, and hands them to `meltk.evaluate`."""

import os
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from meltk import export
from meltk.bundle import Bundle
from meltk.errors import MeltkError, UsageError
from meltk.evaluate import (
    arrays,
    candidates,
    chords,
    events,
    melody,
    multipitch,
    pairing,
    segments,
    separation,
)
from meltk.io import audio, files, sources
from meltk.io.files import PathLike
from meltk.io.layout import EstimateLayout, Layout
from meltk.io.transcription import Transcription
from meltk.options import ScoringOptions
from meltk.runtime import report
from meltk.runtime.params import refuse
from meltk.runtime.spelling import flag, stage, unknown
from meltk.types import Beats, Matrix

Scores = dict[str, float]
Side = tuple[Any, Layout]  # a reference or an estimate, and how to read it if it is a file


def _lines(reference: Side, estimate: Side, wanted: str) -> tuple[Transcription, Transcription]:
    truth, found = (
        sources.transcription(arrays.line(source, wanted), layout, wanted)
        for source, layout in (reference, estimate)
    )
    if truth.performed != found.performed:
        score = sources.display((estimate if truth.performed else reference)[0])
        report.warn(
            f"{score} is sheet music, timed by its tempo marks and not by a recording, so these "
            "figures mean little; compare it with another score, or use MIDI"
        )
    return truth, found


def _melody(reference: Side, estimate: Side) -> Scores:
    return melody.score(*(side.melody for side in _lines(reference, estimate, "melody")))


def _notes(reference: Side, estimate: Side, **options: Any) -> Scores:
    truth, found = map(export.notes_of, _lines(reference, estimate, "notes"))
    return events.score_notes(truth, found, events.Matching.make(options, flag("task", "notes")))


def _beats(reference: Side, estimate: Side) -> Scores:
    def pulse(source: Any, layout: Layout) -> events.Pulse:
        if arrays.is_arrays(source):
            return arrays.beats(source)
        found = sources.read_beats(source, layout)
        return (found.times, found.numbers) if isinstance(found, Beats) else found

    return events.score_beats(pulse(*reference), pulse(*estimate))


def _chords(reference: Side, estimate: Side) -> Scores:
    sides = (sources.read_chords(arrays.chords(s), layout) for s, layout in (reference, estimate))
    return chords.score(*sides)


def _candidates(reference: Side, estimate: Side) -> Scores:
    truth = sources.transcription(arrays.line(reference[0], "melody"), reference[1]).melody
    bundle = sources.annotation(estimate[0])
    if not isinstance(bundle, Bundle) or bundle.candidates is None:
        name = sources.display(estimate[0])
        raise MeltkError(f"{name} holds no candidates; {stage('f0cands')} makes them")
    return candidates.score(truth, bundle.candidates, bundle.start, bundle.hop)


def _segments(reference: Side, estimate: Side) -> Scores:
    def spans(side: Side) -> tuple[Matrix, float]:
        if arrays.is_arrays(side[0]):
            return arrays.spans(side[0]), 0.0
        return sources.segments_and_end(*side)

    (truth, end), (found, other_end) = spans(reference), spans(estimate)
    return segments.score(truth, found, max(end, other_end))


def _multipitch(reference: Side, estimate: Side) -> Scores:
    def frames(side: Side) -> multipitch.Frames:
        return (
            arrays.frames(side[0]) if arrays.is_arrays(side[0]) else sources.read_multipitch(*side)
        )

    return multipitch.score(frames(reference), frames(estimate))


def _separation(reference: Side, estimate: Side, mix: PathLike | None = None) -> Scores:
    if arrays.is_arrays(reference[0]) or arrays.is_arrays(estimate[0]):
        raise UsageError(
            "a separation is scored on files or bundles; give arrays to meltk.load first"
        )
    signals = _signals([reference[0], estimate[0], *([mix] if mix else [])], 1)
    if not mix:
        return separation.score(signals[:1], signals[1:])[0]
    source, separated, mixture = signals
    return separation.score(np.array([source, mixture - source]), separated[None], mixture)[0]


TASKS: dict[str, Callable[..., Scores]] = {
    "melody": _melody,
    "notes": _notes,
    "beats": _beats,
    "chords": _chords,
    "candidates": _candidates,
    "segments": _segments,
    "separation": _separation,
    "multipitch": _multipitch,
}


@dataclass(frozen=True)
class Results:
    """`clips` has each clip's measures, and `unpaired` the files that had no partner."""

    clips: dict[str, Scores]
    is_collection: bool
    unpaired: list[str] = field(default_factory=list)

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
        Files or folders; a `Bundle`, `Melody`, `Notes`, `Beats` or `Chords`; or arrays as mir_eval
        takes them, such as times and Hz.
    task
        "melody", "notes", "beats", "chords", "candidates", "segments", "separation" or
        "multipitch".
    mix
        For a separation, the mixture's file.
    **options
        For notes, `tolerance` in seconds and `keys`. Those of `read_melody` apply to the
        reference, and with `estimate_` before them to the estimate.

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
    if task != "notes":
        refuse(rest, flag("task", task), Layout.specs())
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
            return TASKS[task]((truth, layout), (found, own), **rest)
        except MeltkError:
            raise
        except ValueError as error:  # mir_eval has checks of its own
            names = " against ".join(map(sources.display, (found, truth)))
            raise MeltkError(f"cannot score {names}: {error}") from None

    if not any(folders):
        name = pairing.clip_name(Path(paths[0] or "clip"))
        return Results({name: compare(reference, estimate)}, is_collection=False)
    if not all(folders):
        other = paths[folders.index(False)] or "-"
        if other != "-" and not Path(other).exists():
            raise MeltkError(f"cannot read {other}: no such file or directory")
        raise UsageError(f"{files.display(other)} is not a folder; give two files or two folders")

    suffixes = [*audio.FORMATS, ".npz"] if task == "separation" else pairing.ANNOTATIONS
    found = pairing.pair(Path(reference), Path(estimate), suffixes, task)
    if task == "separation":
        clips = _separations(found)
    else:
        clips = {name: compare(*pair) for name, pair in sorted(found.pairs.items())}
    for lone, lack in ((found.lone_references, "estimate"), (found.lone_estimates, "reference")):
        if lone:
            report.warn(f"not scored, since they have no {lack}: {', '.join(p.name for p in lone)}")
    return Results(clips, True, [str(p) for p in found.lone_references + found.lone_estimates])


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
                f"{sources.display(path)} is silent, so nothing can be scored against it"
            )
        if abs(len(row) - len(rows[0])) > 0.1 * rate:
            lengths = f"{len(row) / rate:.2f} s, and {paths[0]} {len(rows[0]) / rate:.2f} s"
            raise MeltkError(f"{sources.display(path)} lasts {lengths}; they must be equally long")
    return np.array([row[: min(map(len, rows))] for row in rows])
