"""Render the set `arranged`: python -m experiments.preparation.arranged ARRANGEMENTS OUT.

arranged.tsv lists the excerpts: the piece, the General MIDI program that plays its tune, the second
at which it starts, and by how much the tune is transposed to suit the instrument. WildMIDI plays
them with FreePats' patches, which training never hears.
"""

import csv
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

import meltk
from experiments.preparation import whole_folder
from experiments.training import arrangements, render
from experiments.training.score import Note, Track
from meltk.types import RATE, Vector, hertz

EXCERPTS = Path(__file__).with_suffix(".tsv")
SECONDS = 15.0


def play(tracks: list[Track]) -> Vector:
    with tempfile.TemporaryDirectory() as folder:
        render.midi_file([tracks], SECONDS).save(f"{folder}/in.mid")
        command = ["wildmidi", "--rate", str(2 * RATE), "--wavout", "out.wav", "in.mid"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True, input=b"")
        audio = meltk.load(f"{folder}/out.wav", end=SECONDS).audio
    return np.pad(audio, (0, round(SECONDS * RATE) - len(audio)))


def write(piece: arrangements.Arrangement, program: int, semitones: int, stem: Path) -> None:
    """Write an excerpt's mix, with the tune as loud as all the rest, and its two references."""
    tune = arrangements.transposed(piece.melody, semitones)
    tune = [replace(note, end=min(note.end, SECONDS)) for note in tune]
    lead, band = play([Track(program, tune, 127)]), play(piece.band)
    mix = lead * np.sqrt((band @ band) / (lead @ lead)) + band
    soundfile.write(f"{stem}.ogg", 0.9 * mix / np.abs(mix).max(), RATE, subtype="OPUS")
    np.savetxt(f"{stem}.txt", [(n.start, n.end, n.pitch) for n in tune], "%.3f", "\t")
    np.savetxt(f"{stem}REF.txt", contour(tune), "%.2f", "\t")


def contour(tune: list[Note]) -> Vector:
    times = np.arange(round(100 * SECONDS)) / 100
    hz = np.zeros(len(times))
    for note in tune:
        hz[(note.start <= times) & (times < note.end)] = hertz(note.pitch)
    return np.c_[times, hz]


def main(folder: Path, out: Path, excerpts: Path = EXCERPTS) -> None:
    if not shutil.which("wildmidi"):
        raise SystemExit("`arranged` needs: apt-get install wildmidi freepats")
    with whole_folder(out) as partial, open(excerpts, newline="") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            name, program = row["name"], int(row["program"])
            if not (path := folder / name.split("_")[0] / f"{name}.mid").exists():
                raise SystemExit(f"{path} is missing; see docs/data.md")
            piece = arrangements.read(path).excerpt(float(row["start"]), SECONDS)
            write(piece, program, int(row["semitones"]), partial / f"{name}-{program}")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
