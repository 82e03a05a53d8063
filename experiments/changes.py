"""True changes of key, metre and tempo in the held-out arrangements, and those that are printed."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from experiments.training import arrangements
from experiments.training.arrangements import Arrangement
from meltk.notation.score import Measure
from meltk.theory.key import Key

SECONDS = 120.0  # of each piece
KINDS = "key", "metre", "tempo"
_SOURCES = "pop909", "rwc", "lieder", "nottingham", "mma_band"
_EACH = 20  # pieces for each kind of change
_NEAR = 5.0  # seconds between a true change and its mark
_STEP = 0.1  # the least change of log tempo

# By kind: the time, and the new signature, the new beats in a bar, or whether it gets faster.
Changes = dict[str, list[tuple[float, int]]]


def chosen(folder: Path) -> list[Arrangement]:
    """Return some pieces with each kind of change, from all the sources."""
    found = [
        arrangements.read(path).excerpt(0, SECONDS)
        for source in _SOURCES
        for path, row in arrangements.index(folder / source).items()
        if row.get("bars_ok", "1") == "1"
    ]
    having = [[i for i, piece in enumerate(found) if true(piece)[kind]] for kind in KINDS]
    picked = {i for own in having for i in own[:: max(len(own) // _EACH, 1)][:_EACH]}
    return [found[i] for i in sorted(picked)]


def true(piece: Arrangement) -> Changes:
    end = max((note.end for note in piece.melody), default=0) - 2 * _NEAR
    firsts = np.flatnonzero(piece.numbers == 1)
    lines, lengths = piece.beats[firsts], np.diff(firsts)
    tempi = np.log(lengths / np.diff(lines))
    steps = [
        (lines[i], np.median(tempi[i : i + 7]) - np.median(tempi[i - 7 : i]))
        for i in range(7, len(tempi) - 6)
        if abs(tempi[i] - tempi[i - 1]) > _STEP
    ]
    signatures = [(time, Key.parse(name).sharps % 12) for time, name in piece.keys]
    found = {
        "key": [(time, new) for (_, old), (time, new) in pairwise(signatures) if new != old],
        "metre": [(lines[i + 1], lengths[i + 1]) for i in np.flatnonzero(np.diff(lengths))],
        "tempo": [(time, step > 0) for time, step in steps if abs(step) > _STEP],
    }
    return {kind: [row for row in rows if 2 * _NEAR < row[0] < end] for kind, rows in found.items()}


def printed(measures: list[Measure]) -> Changes:
    pairs = [*pairwise(measures)]
    marks = [(m.seconds, m.tempo.beat * m.tempo.per_minute) for m in measures if m.tempo]
    return {
        "key": [(b.seconds, b.key.sharps % 12) for a, b in pairs if a.key.sharps != b.key.sharps],
        "metre": [(b.seconds, b.metre.beats) for a, b in pairs if a.metre != b.metre],
        "tempo": [(time, new > old) for (_, old), (time, new) in pairwise(marks)],
    }


def kept(truth: Changes, found: Changes) -> list[tuple[int, int, int]]:
    """Return for each kind the true changes, those of them that are printed, and the false ones."""
    counts = []
    for kind in KINDS:
        ours, theirs = (np.array(own[kind], float).reshape(-1, 2) for own in (truth, found))
        same = (np.abs(ours[:, None] - theirs) < [_NEAR, 0.5]).all(axis=2)
        counts.append((len(same), int(same.any(axis=1).sum()), int((~same.any(axis=0)).sum())))
    return counts
