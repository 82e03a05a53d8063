"""Score the lead sheets of whole songs: python -m experiments.pages DATA OUT.md."""

import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np

import meltk
from experiments import changes
from experiments.tables import sections
from experiments.tables.scores import table
from meltk import stages
from meltk.dsp.edits import edit_distance
from meltk.export import Export, scored
from meltk.io import files, readers
from meltk.notation.piece import score_of
from meltk.notation.score import Score

SONGS = "karaoke/*.ogg", "jamendo/*.ogg", "beatles/*.ogg", "songs/lets-go-fishin.ogg"
HEADER = ["printed bars", "pitches alike", "32nds", "tied chains", *changes.KINDS]


def score_for(bundle: meltk.Bundle, repeats: bool = False) -> Score:
    piece = scored.piece_of(readers.transcription(bundle), {}, True).with_sections(bundle)
    return score_of(piece, Export(repeats=repeats))


def measures(bundle: meltk.Bundle, reference: Path) -> list[float]:
    """Return the HEADER's; and with a reference, note F without and with quantizing."""
    long, short = score_for(bundle), score_for(bundle, repeats=True)
    with tempfile.TemporaryDirectory() as folder:
        meltk.write(bundle, f"{folder}/long.musicxml")
        meltk.write(bundle, f"{folder}/short.musicxml", repeats=True)
        pitches = [
            meltk.read_notes(f"{folder}/{n}.musicxml").keys.tolist() for n in ("long", "short")
        ]
        accuracies = []
        for quantize in (False, True) if reference.exists() else ():
            meltk.write(bundle, f"{folder}/notes.mid", quantize=quantize)
            found = meltk.score(reference, f"{folder}/notes.mid", "notes", keys=True, tolerance=0.1)
            accuracies.append(100 * found.mean()["onset_pitch_f_measure"])
    heads = [symbol for measure in long.measures for symbol in measure.symbols if symbol.pitch]
    per_note = 100 / max(sum(symbol.is_onset for symbol in heads), 1)
    return [
        100 * len(short.measures) / len(long.measures),
        100 * (1 - edit_distance(pitches[0], pitches[1]) / max(*map(len, pitches), 1)),
        per_note * sum(symbol.flags > 2 for symbol in heads),
        per_note * sum(a.is_onset and b.tied_back and b.tied_on for a, b in pairwise(heads)),
        *map(len, changes.printed(long.measures).values()),
        *accuracies,
    ]


def main(data: Path, out: Path) -> None:
    header, rows = ["songs", *HEADER, "note F", "with `--quantize`"], []
    for pattern in SONGS:
        paths = sorted(data.glob(pattern))
        bundles = (stages.notes(stages.chords(path), target="voice") for path in paths)
        found = np.array(
            [measures(b, p.with_suffix(".txt")) for b, p in zip(bundles, paths, strict=True)]
        )
        summary = np.r_[found.mean(axis=0)[:2], found.max(axis=0)[2:4], found.mean(axis=0)[4:]]
        cells = [f"{paths[0].parent.name} ({len(paths)})", *(f"{value:.1f}" for value in summary)]
        rows.append(cells + [""] * (len(header) - len(cells)))
    section: sections.Section = [
        "Pages",
        "Whole songs, with `--target voice` and no words. The bars of the folded score, as a "
        "percentage of those with `--no-repeats`; how alike the two scores' pitches are, in the "
        "order of playing, by their edit distance; 32nds, and notes of three or more tied symbols, "
        "in 100 notes of the worst song; and the printed changes of key, metre and tempo in a "
        "song, of which some are true. Notes are compared by key and by onset, within 0.1 s. The "
        "costs of sections, folding and rhythm were chosen on these songs.",
        table(header, rows),
    ]
    files.write({out: sections.files_of("pages", section)["md"]})


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
