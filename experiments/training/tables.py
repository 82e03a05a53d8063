"""Count keys and rhythms in the arrangements: python -m experiments.training.tables DATA OUT.

This writes two small tables, `OUT/chords/keys.npz` and `OUT/notation/steps.npz`.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import meltk
from experiments import datasets
from experiments.training import arrangements
from meltk.chords import keys, mode
from meltk.io import readers
from meltk.notation import rhythm
from meltk.notation.rhythm import LONG, STRENGTHS, TICKS
from meltk.notation.symbols import Harmony
from meltk.notation.timed import Piece
from meltk.theory.key import Key
from meltk.types import Chords, Matrix, Vector

SOURCES = ("rwc", "pop909", "lieder", "nottingham", "mma_band")
_WITH_GOOD_KEYS = ("pop909", "nottingham", "mma_band")
_EXCERPTS = (0, np.inf), (0, 90), (60, 150)  # seconds
_RIDGE = 3.0


def pieces(folder: Path, source: str) -> Iterator[Piece]:
    """Yield the tunes of one source whose bars can be trusted, with their chords and keys."""
    if not (folder / source).is_dir():
        raise datasets.missing(folder)
    for path, row in arrangements.index(folder / source).items():
        music, labels = readers.transcription(path), path.with_suffix(".chords")
        if (
            row.get("bars_ok", "1") == "1"
            and music.beats
            and len(notes := meltk.export.notes_of(music)) > 15
        ):
            chords = Harmony(readers.read_chords(labels)) if labels.exists() else None
            yield Piece(notes, music.beats, chords, music.keys or ((0, Key(0)),))


def written_ticks(piece: Piece) -> Vector | None:
    """Return the onsets as ticks, unless the tune is played freely and so has no written rhythm."""
    grid = piece.grid()
    places = TICKS * grid.place(piece.notes.onsets)
    ticks = np.round(places).astype(int)
    exact = (np.abs(places - ticks) < 0.3) & rhythm.allowed_ticks(grid, None).ravel()[ticks]
    return ticks if exact.mean() > 0.97 else None


def rhythm_tables(corpus: dict[str, list[Piece]]) -> dict[str, Matrix]:
    """Return costs, as negative log probabilities; `meltk.notation.rhythm` says of what."""
    steps = np.zeros((2, STRENGTHS, TICKS, LONG + 1))
    pairs, places = np.zeros((2, LONG + 1, LONG + 1)), np.zeros((2, TICKS))
    for piece in (piece for source in corpus.values() for piece in source):
        if (ticks := written_ticks(piece)) is None:
            continue
        ticks, (compound, strength) = np.unique(ticks), rhythm.beat_kinds(piece.grid())
        step, (beat, tick) = np.diff(ticks).clip(max=LONG), np.divmod(ticks[:-1], TICKS)
        np.add.at(steps, (compound[beat], strength[beat], tick, step), 1)
        np.add.at(pairs, (compound[beat[1:]], step[:-1], step[1:]), 1)
        np.add.at(places, (compound[beat], tick), 1)
    by_place = _smoothed(places, np.full(TICKS, 1 / TICKS), 200)
    # A step that was never seen is as likely as the place at which it arrives, and likelier if
    # short.
    lengths = np.arange(LONG + 1)
    arrivals = by_place[:, (np.arange(TICKS)[:, None] + lengths) % TICKS] * np.exp(-lengths / TICKS)
    by_tick = _smoothed(steps.sum(axis=1), _shares(arrivals), 60)
    by_step = _smoothed(pairs.sum(axis=1), np.full(LONG + 1, 1 / LONG), 100)[:, None]
    return {
        "steps": -np.log(_smoothed(steps, by_tick[:, None], 100)),
        "ticks": -np.log(by_place),
        "pairs": -np.log(_smoothed(pairs, by_step, 100) / by_step).clip(-3, 3),
    }


def key_tables(corpus: dict[str, list[Piece]]) -> dict[str, Matrix]:
    """Return the log probability of each degree of the scale, in the tune and as a chord's root."""
    sung, played = np.zeros((len(keys.MODES), 12)), np.zeros((len(keys.MODES), len(keys.KINDS), 12))
    for piece in (piece for source in _WITH_GOOD_KEYS for piece in corpus[source]):
        if len({key for _, key in piece.keys}) > 1 or piece.chords is None:
            continue
        key = piece.keys[0][1]
        notes, chords = keys.counts(piece.notes, piece.chords, np.array([0, 1e5]))
        notes, chords = (
            np.roll(notes[0], -key.tonic),
            np.roll(chords.reshape(-1, 12), -key.tonic, 1),
        )
        mode = 0 if not key.minor else 2 if notes[11] > notes[10] else 1
        sung[mode] += _shares(notes)
        played[mode] += chords / max(chords.sum(), 1)
    by_chord = _smoothed(
        played.reshape(len(played), -1), 1 / played[0].size, 0.02 * played.sum((1, 2))[:, None]
    )
    by_note = _smoothed(sung, 1 / 12, 0.02 * sung.sum(axis=1, keepdims=True))
    chord_table = np.log(by_chord).reshape(played.shape)
    return {"notes": np.log(by_note), "chords": chord_table, "mode": _mode_weights(corpus)}


def _mode_weights(corpus: dict[str, list[Piece]]) -> Vector:
    """Fit a logistic regression, by Newton's method, to whole pieces and to excerpts."""
    rows, minor = [], []
    for piece in (piece for source in _WITH_GOOD_KEYS for piece in corpus[source]):
        if len({key for _, key in piece.keys}) > 1 or piece.chords is None:
            continue
        for start, end in _EXCERPTS:
            notes = piece.notes[(piece.notes.onsets >= start) & (piece.notes.onsets < end)]
            chords = Chords.of(row for row in piece.chords.rows() if start <= row[0] < end)
            if len(notes) >= keys.FEWEST_NOTES:
                rows.append(mode.features(notes, chords, Key(piece.keys[0][1].sharps).tonic))
                minor.append(piece.keys[0][1].minor)
    x, weights = np.array(rows), np.zeros(len(rows[0]))
    for _ in range(12):
        p = 1 / (1 + np.exp(-x @ weights))
        curvature = x.T @ (x * (p * (1 - p))[:, None]) + _RIDGE * np.eye(len(weights))
        weights -= np.linalg.solve(curvature, x.T @ (p - minor) + _RIDGE * weights)
    return weights


def _shares(counts: Matrix) -> Matrix:
    return counts / counts.sum(axis=-1, keepdims=True)


def _smoothed(counts: Matrix, prior: Matrix | float, weight: Matrix | float) -> Matrix:
    """Return probabilities, with a prior that counts for `weight` observations."""
    return _shares(counts + weight * prior)


def main(data: Path, out: Path) -> None:
    corpus = {source: list(pieces(data / "arrangements" / "train", source)) for source in SOURCES}
    for shipped, count in ((keys.TABLES, key_tables), (rhythm.TABLES, rhythm_tables)):
        path, tables = out.joinpath(*shipped.parts[-2:]), count(corpus)
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez_compressed(
            path, allow_pickle=False, **{name: t.astype(np.float16) for name, t in tables.items()}
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
