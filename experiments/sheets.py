"""Score the written rhythm and the key: python -m experiments.sheets DATA OUT.md."""

import sys
from pathlib import Path

import numpy as np

import meltk
from experiments.tables.scores import table
from experiments.training import arrangements, render, tables
from experiments.training.score import Track
from meltk import stages
from meltk.export import Export, scored
from meltk.io import files, readers
from meltk.notation import rhythm
from meltk.notation.copyist import score_of
from meltk.notation.piece import Piece
from meltk.theory.key import Key
from meltk.types import RATE

SCATTERS = (0.02, 0.035)  # seconds: a careful player, and a loose singer
SECONDS = 90.0  # of each rendering


def placed_rightly(
    piece: Piece, scatter: float, rng: np.random.Generator
) -> tuple[float, float] | None:
    """Return the share of notes that get their written place: by meltk, and by plain rounding."""
    if (written := tables.written_ticks(piece)) is None:
        return None
    grid = piece.grid()
    played = piece.notes.onsets + rng.normal(0, scatter, len(written)) + rng.normal(0, scatter / 2)
    played = np.sort(played).clip(0)
    sixteenth = np.where(rhythm.beat_kinds(grid)[0][written // rhythm.TICKS], 4, 6)
    rounded = sixteenth * np.round(rhythm.TICKS * grid.place(played) / sixteenth)
    return np.mean(rhythm.read(played, grid).starts == written), np.mean(rounded == written)


def rhythm_table(folder: Path) -> str:
    rows, rng = [], np.random.default_rng(0)
    corpus = {source: list(tables.pieces(folder, source)) for source in tables.SOURCES}
    for source, pieces in (corpus | {"all": [p for ps in corpus.values() for p in ps]}).items():
        shares = [
            [s for p in pieces if (s := placed_rightly(p, scatter, rng))] for scatter in SCATTERS
        ]
        if shares[0]:
            means = 100 * np.mean(shares, axis=1)
            rows.append(
                [
                    f"{source} ({len(shares[0])})",
                    *(f"{ours:.1f} ({plain:.1f})" for ours, plain in means),
                ]
            )
    return table(["data (tunes)", *(f"scatter of {1000 * s:.0f} ms" for s in SCATTERS)], rows)


def key_table(folder: Path) -> str:
    paths, right = list(arrangements.index(folder / "pop909")), []
    pieces = [arrangements.read(path).excerpt(0, SECONDS) for path in paths]
    bands = [[Track(73, piece.melody, 127), *piece.band] for piece in pieces]
    for piece, audio in zip(
        pieces, render.render(bands, render.soundfonts()[0], SECONDS), strict=True
    ):
        heard = scored.piece_of(
            readers.transcription(stages.track(meltk.load(audio, RATE))), {}, True
        )
        measures = score_of(heard, Export()).measures
        truth = [
            next((name for start, name in piece.keys[::-1] if start <= m.seconds + 0.5), "C")
            for m in measures
        ]
        pairs = [(m.key, Key.parse(name)) for m, name in zip(measures, truth, strict=True)]
        signature = np.mean([(found.sharps - true.sharps) % 12 == 0 for found, true in pairs])
        right.append(
            [signature, np.mean([(f.tonic, f.minor) == (t.tonic, t.minor) for f, t in pairs])]
        )
    row = [f"pop909 ({len(paths)})", *(f"{share:.1f}" for share in 100 * np.mean(right, axis=0))]
    return table(["data (songs)", "key signature", "and major or minor"], [row])


def main(data: Path, out: Path) -> None:
    folder = data / "arrangements" / "validation"
    paragraphs = [
        "## Written rhythm and key",
        "`make sheets`",
        "The share of notes that are written at their own place in the bar, given the true beats. "
        "The "
        "tunes are those of the held-out arrangements that keep to a written rhythm. "
        "Each onset is moved "
        "by a Gaussian scatter, and each tune by half of it. "
        "In brackets is rounding to sixteenths.",
        rhythm_table(folder),
        "The share of bars in the right key, from audio: "
        f"the first {SECONDS:.0f} s of each held-out song, "
        "played by FluidR3's piano, with its flute on the tune.",
        key_table(folder),
    ]
    files.write({out: ("\n\n".join(paragraphs) + "\n\n").encode()})


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
