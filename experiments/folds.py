"""Cross-validate Han and Chen's voice detector: python -m experiments.folds FOLDER TABLES.

FOLDER is MIR-1K's training part. No singer is in two folds.
"""

import sys
from pathlib import Path

import numpy as np

from experiments import datasets, mir1k, mixes
from experiments.tables import sections
from experiments.tables.scores import table
from experiments.training import vocal
from meltk.io import files
from meltk.types import Matrix, Vector
from meltk.vad import detector, features

FOLDS = 3
_LEVELS = 0, 10  # dB of the voice over the backing
_PRINTED = 76, 73  # the precision of vocal and of non-vocal frames


def examples(clip: mir1k.Clip, decibels: float) -> list[tuple[Matrix, Vector]]:
    """Return the frames of the mix, and of enough backing to make half of all unsung."""
    mix = mixes.at_level(clip.voice, clip.backing, decibels) + clip.backing
    together, alone = (features(audio.astype(np.float32), "mfcc") for audio in (mix, clip.backing))
    frames = np.arange(len(together)) * round(100 * detector.HOP)
    sung = vocal.phrases(clip.hz)[frames.clip(max=len(clip.hz) - 1)]
    alone = alone[: max(2 * sung.sum() - len(sung), 0)]
    return [(together, sung), (alone, np.zeros(len(alone), bool))]


def scores(folds: list[list[tuple[Matrix, Vector]]], held_out: int) -> list[float]:
    """Return the vocal precision, the non-vocal precision and the accuracy on one fold."""
    others = (pair for index, fold in enumerate(folds) if index != held_out for pair in fold)
    model = vocal.train(others, np.random.default_rng(0))
    x, sung = map(np.concatenate, zip(*folds[held_out], strict=True))
    claimed = model.log_odds(x) > 0
    right = claimed == sung
    return [100 * float(frames.mean()) for frames in (right[claimed], right[~claimed], right)]


def cross_validated(clips: list[mir1k.Clip], decibels: float) -> Matrix:
    singers: dict[str, list[tuple[Matrix, Vector]]] = {}
    for clip in clips:
        singers.setdefault(clip.name.partition("_")[0], []).extend(examples(clip, decibels))
    folds = [
        [pair for own in list(singers.values())[i::FOLDS] for pair in own] for i in range(FOLDS)
    ]
    return np.array([scores(folds, index) for index in range(FOLDS)])


def main(folder: Path, tables: Path) -> None:
    clips = list(mir1k.clips(folder))
    if (singers := len({clip.name.partition("_")[0] for clip in clips})) < FOLDS:
        raise datasets.missing(folder)
    found = {level: cross_validated(clips, level) for level in _LEVELS}
    rows = [
        [f"{level} dB", *(f"{x.mean():.1f} ({x.min():.1f} to {x.max():.1f})" for x in folds.T)]
        for level, folds in found.items()
    ]
    rows.append(["the paper", *map(str, _PRINTED), ""])
    soft, loud = (folds.mean(axis=0)[:2] for folds in found.values())
    cause = (
        "Other songs, and the voice's level matters: with it at "
        f"+{_LEVELS[1]} dB, ours are {sections.slashed(loud)}."
    )
    section: sections.Section = [
        "Han and Chen: the detector's cross-validation",
        sections.figures_claim("vocal / non-vocal precision", _PRINTED, soft, cause),
        "Two Gaussian mixtures over MFCCs, in three folds. The paper's 51 songs are not public. "
        f"These are the {singers} singers of MIR-1K's training part, each in one fold, with "
        "model-labelled phrases. Its clips have no introductions, so backing alone is added until "
        "half of the frames are unsung. Each frame is decided by itself. The figures are the "
        "folds' mean and range.",
        table(["the voice's level", "vocal precision", "non-vocal precision", "accuracy"], rows),
    ]
    written = sections.files_of("folds", section)
    files.write({tables / f"folds.{end}": data for end, data in written.items()})


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
