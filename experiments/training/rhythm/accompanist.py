"""New bands for an arrangement's chords, by the grooves of MMA (Bob van der Poel's program)."""

import functools
import re
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from experiments.training import arrangements
from experiments.training.arrangements import Arrangement

LIBRARY = Path("/usr/share/mma/lib")
_SUFFIXES = {"maj": "", "min": "m", "maj7": "M7", "min7": "m7", "maj6": "6", "min6": "m6"}
_SUFFIXES |= {name: name for name in ("7", "sus2", "sus4", "dim7", "aug")} | {"hdim7": "m7b5"}


@functools.cache
def _styles(count: int) -> list[tuple[Path, list[str]]]:
    """Return the files in this many quarters a bar, each with its plain grooves."""
    if not LIBRARY.is_dir():
        raise SystemExit("the bands need: apt-get install mma")
    found = []
    for path in sorted(LIBRARY.glob("*/*.mma")):
        text = path.read_text(errors="replace")
        grooves = re.findall(r"(?im)^\s*DefGroove\s+(\S+)", text)
        grooves = [g for g in grooves if not re.search("(?i)intro|end|fill|metronome|none", g)]
        in_eighths = re.search(r"68|128|6-8|12-8", path.name)
        if grooves and not in_eighths and re.search(rf"(?im)^\s*Time\s+{count}(/4)?\s*$", text):
            found.append((path, grooves))
    return found


def accompanied(piece: Arrangement, rng: Generator) -> Arrangement | None:
    """Return the piece with a new band, at a tempo that suits it; None if its bars are uneven."""
    firsts = np.flatnonzero(piece.numbers == 1)
    counts = set(np.diff(firsts).tolist())
    if piece.compound or counts not in ({3}, {4}):
        return None
    styles = _styles(count := counts.pop())
    path, grooves = styles[rng.integers(len(styles))]
    beats = piece.beats[firsts[0] : firsts[-1] + 1]
    symbols = [_symbol(piece, time + 0.05) for time in beats[:-1]]
    lines = [f"RndSeed {rng.integers(10**6)}", f"Use {path.parent.name}/{path.stem}"]
    for bar, first in enumerate(range(0, len(symbols), count)):
        lines += [f"Groove {rng.choice(grooves)}"] * (bar % 8 == 0) + ["Tempo 60"] * (bar == 0)
        lines.append(" ".join(symbols[first : first + count]))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "band.mma").write_text("\n".join(lines) + "\n")
        if subprocess.run(["mma", "band.mma"], cwd=folder, capture_output=True).returncode:
            return None
        played = arrangements.read.__wrapped__(Path(folder, "band.mid"))  # a beat lasts a second
    places = np.array([note.start % 1 for part in played.band for note in part.notes])

    def share(place: float) -> float:
        return float(np.mean(np.abs(places - place) < 0.035)) if len(places) else 0

    triplets, sixteenths = share(1 / 3) > 0.1, share(1 / 4) + share(3 / 4) > 0.12
    tempi = (55, 105) if triplets else (68, 132) if sixteenths else (85, 210)
    band = played.retimed(lambda times: np.interp(times, np.arange(len(beats)), beats)).band
    return replace(piece, band=band, compound=triplets).at_tempo(
        np.exp(rng.uniform(*np.log(tempi)))
    )


def _symbol(piece: Arrangement, time: float) -> str:
    label = next((label for start, end, label in piece.chords if start <= time < end), "N")
    root, _, quality = label.split("/")[0].partition(":")
    return "z" if root in "NX" else root + _SUFFIXES.get(quality, "m" * ("min" in quality))
