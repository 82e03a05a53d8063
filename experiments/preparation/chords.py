"""Write the arrangements' chords: python -m experiments.preparation.chords ARRANGEMENTS SOURCES.

Each NAME.mid that has no NAME.chords gets one from the file called NAME in SOURCES, or else from a
track of its own that is called `chords`, as Nottingham's is. A source is one of:

    .mid                  block chords on the last track, as in POP909-CL
    .rntxt                Roman numerals, as in When in Rome
    .musicxml .mxl .xml   chord symbols, as in OpenEWLD
    .lab .csv .txt        start, end and label in the arrangement's seconds, as for RWC

The first three count in quarter notes, which the arrangement's own tempo map turns into seconds.
"""

import itertools
import sys
from collections.abc import Iterable
from pathlib import Path

import mido
import numpy as np

from meltk.io import files, readers
from meltk.theory import chord, pitch
from meltk.theory.chord import Chord

Span = tuple[float, float, str]  # start, end and Harte's label


def name(keys: Iterable[int], root: int | None = None) -> str:
    """Return the chord that has just these notes, on the lowest root that fits, or else X."""
    keys = sorted(keys)
    if not keys:
        return "N"
    for key, quality in itertools.product(keys if root is None else [root], chord.QUALITIES):
        found = Chord(min(pitch.spellings(key % 12), key=lambda fifths: abs(fifths - 2)), quality)
        if {pitch.pitch_class(tone) for tone in found.tones} == {k % 12 for k in keys}:
            return found.label
    return "X"


def block_chords(track: mido.MidiTrack, ticks_per_quarter: int) -> list[Span]:
    """Name what sounds from each onset to the next."""
    sounding: list[int] = []
    starts: dict[int, list[int]] = {0: []}
    end = 0
    for tick, message in zip(itertools.accumulate(m.time for m in track), track, strict=True):
        if message.type == "note_on" and message.velocity:
            sounding.append(message.note)
            starts[tick] = []
        elif message.type in ("note_on", "note_off") and message.note in sounding:
            sounding.remove(message.note)
            end = tick
        if tick in starts:
            starts[tick] = list(sounding)
    edges = [tick / ticks_per_quarter for tick in (*starts, end)]
    return list(zip(edges, edges[1:], map(name, starts.values()), strict=False))


def written_chords(path: Path) -> list[Span]:
    """Read Roman numerals or chord symbols, with the repeats played out."""
    import music21

    part = music21.converter.parse(path).parts[0].expandRepeats().flatten()
    found = list(part.getElementsByClass(music21.harmony.Harmony))
    labels = [name([p.midi for p in c.pitches], c.root().midi) if c.pitches else "N" for c in found]
    edges = [float(c.offset) for c in found] + [float(part.highestTime)]
    return list(zip(edges, edges[1:], labels, strict=False))


def in_seconds(spans: list[Span], file: mido.MidiFile) -> list[Span]:
    changes = [(0.0, 500000)]
    for track in file.tracks:
        ticks = itertools.accumulate(message.time for message in track)
        timed = zip(ticks, track, strict=True)
        changes += [(t / file.ticks_per_beat, m.tempo) for t, m in timed if m.type == "set_tempo"]
    quarters, microseconds = np.array([*sorted(changes, key=lambda c: c[0]), (1e6, 0)]).T
    seconds = np.r_[0, np.cumsum(np.diff(quarters) * microseconds[:-1])] / 1e6
    edges = np.interp([span[:2] for span in spans], quarters, seconds).tolist()
    return [(start, end, span[2]) for (start, end), span in zip(edges, spans, strict=True)]


def chords_of(arrangement: Path, source: Path | None) -> list[Span]:
    if source and source.suffix in (".lab", ".csv", ".txt"):
        given = readers.read_chords(source)
        return list(zip(given.starts.tolist(), given.ends.tolist(), given.labels, strict=True))
    file = mido.MidiFile(arrangement, clip=True)
    if source is None:
        tracks = [track for track in file.tracks if track.name == "chords"]
        spans = block_chords(tracks[0], file.ticks_per_beat) if tracks else []
    elif source.suffix == ".mid":
        blocks = mido.MidiFile(source, clip=True)
        spans = block_chords(blocks.tracks[-1], blocks.ticks_per_beat)
    else:
        spans = written_chords(source)
    return in_seconds(spans, file)


def as_text(spans: list[Span]) -> str:
    """Return a row for each change of chord."""
    groups = itertools.groupby((s for s in spans if s[1] > s[0]), key=lambda span: span[2])
    runs = [(label, list(group)) for label, group in groups]
    return "".join(f"{run[0][0]:.3f}\t{run[-1][1]:.3f}\t{label}\n" for label, run in runs)


def main(folder: Path, sources: Path) -> None:
    by_name = {path.stem: path for path in sources.glob("*")}
    for path in sorted(folder.glob("*/*/*.mid")):
        out = path.with_suffix(".chords")
        if not out.exists() and (text := as_text(chords_of(path, by_name.get(path.stem)))):
            files.write({out: text.encode()})
    if not any(folder.glob("*/*/*.chords")):
        raise SystemExit(f"{folder} holds no arrangements with chords; see docs/data.md")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
