"""Score written rhythm, keys and chords: python -m experiments.sheets DATA OUT.md."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import meltk
from experiments import changes
from experiments.tables.scores import table
from experiments.training import arrangements, render, tables
from experiments.training.arrangements import Arrangement
from experiments.training.score import Track
from meltk import stages
from meltk.evaluate import chords
from meltk.export import Export, scored
from meltk.io import files, readers
from meltk.notation import rhythm
from meltk.notation.piece import score_of
from meltk.notation.score import Measure
from meltk.notation.timed import Piece
from meltk.theory.key import Key
from meltk.types import RATE, Chords

SCATTERS = (0.02, 0.035)  # seconds: a careful player, and a loose singer
SECONDS = 90.0  # of each rendering
CHORD_SOURCES, CHORD_SECONDS, _MOST_PIECES = ("pop909", "rwc", "mma_band", "lieder"), 60.0, 24
CHORD_MEASURES = "majmin", "sevenths", "tetrads", "majmin_inv"
RHYTHM_WEIGHTS = Path(meltk.__file__).parent / "models" / "rhythm" / "rhythm.npz"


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
    for piece, song in zip(pieces, played(pieces, SECONDS), strict=True):
        measures = measures_of(song)
        first = piece.keys[0][1] if piece.keys else "C"  # also of a pickup, whose bar starts sooner
        truth = [
            next((name for start, name in piece.keys[::-1] if start <= m.seconds + 0.5), first)
            for m in measures
        ]
        pairs = [(m.key, Key.parse(name)) for m, name in zip(measures, truth, strict=True)]
        signature = np.mean([(found.sharps - true.sharps) % 12 == 0 for found, true in pairs])
        right.append(
            [signature, np.mean([(f.tonic, f.minor) == (t.tonic, t.minor) for f, t in pairs])]
        )
    row = [f"pop909 ({len(paths)})", *(f"{share:.1f}" for share in 100 * np.mean(right, axis=0))]
    return table(["data (songs)", "key signature", "and major or minor"], [row])


def played(pieces: list[Arrangement], seconds: float) -> Iterator[meltk.Bundle]:
    """Yield each piece as FluidR3 plays it, with its flute on the tune."""
    bands = [[Track(73, piece.melody, 127), *piece.band] for piece in pieces]
    for audio in render.render(bands, render.soundfonts()[0], seconds):
        yield meltk.load(audio, RATE)


def measures_of(song: meltk.Bundle) -> list[Measure]:
    heard = scored.piece_of(readers.transcription(stages.track(song)), {}, True)
    return score_of(heard, Export()).measures


def change_table(folder: Path) -> str:
    pieces = changes.chosen(folder)
    counts = [
        changes.kept(changes.true(piece), changes.printed(measures_of(song)))
        for piece, song in zip(pieces, played(pieces, changes.SECONDS), strict=True)
    ]
    rows = [
        [kind, *map(str, row)]
        for kind, row in zip(changes.KINDS, np.sum(counts, axis=0), strict=True)
    ]
    return table([f"changes in {len(pieces)} pieces", "true", "of them printed", "false"], rows)


def chord_table(folder: Path) -> str:
    rows = []
    for source in CHORD_SOURCES:
        paths = [
            p for p in arrangements.index(folder / source) if p.with_suffix(".chords").exists()
        ]
        pieces = [
            arrangements.read(path).excerpt(0, CHORD_SECONDS) for path in paths[:_MOST_PIECES]
        ]
        scores = []
        for piece, song in zip(pieces, played(pieces, CHORD_SECONDS), strict=True):
            truth = Chords.of((max(a, 0), min(b, CHORD_SECONDS), c) for a, b, c in piece.chords)
            found = (meltk.extract_chords(song, weights=own) for own in (None, RHYTHM_WEIGHTS))
            scores.append([[chords.score(truth, own)[m] for m in CHORD_MEASURES] for own in found])
        cells = [f"{ours:.1f} ({five:.1f})" for ours, five in 100 * np.mean(scores, axis=0).T]
        rows.append([f"{source} ({len(pieces)})", *cells])
    return table(["data (songs)", *CHORD_MEASURES], rows)


def main(data: Path, out: Path) -> None:
    folder = data / "arrangements" / "validation"
    paragraphs = [
        "## Written rhythm, key and chords",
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
        f"Changes in the first {changes.SECONDS:.0f} s of held-out pieces that have some, played "
        "in the same way. One counts as printed if the score has it within 5 s. Many are art songs "
        "in free time.",
        change_table(folder),
        f"The share of the time in which the chord is right, in the first {CHORD_SECONDS:.0f} s. "
        "In brackets are the rhythm network's five kinds of chord. The chord decoder's costs "
        "were chosen on these pieces and on `beatles`.",
        chord_table(folder),
    ]
    files.write({out: ("\n\n".join(paragraphs) + "\n\n").encode()})


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
