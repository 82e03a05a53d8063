"""MIDI arrangements whose tune, bars and chords are known, and new performances of them.

docs/data.md gives the layout. The track named `melody` has the tune, and NAME.chords the chords.
"""

import csv
import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import mido
import numpy as np
from numpy.random import Generator

from experiments.training.resing import wander
from experiments.training.score import DRUMS, Note, Track

_PEDAL, _VOLUME, _EXPRESSION = 64, 7, 11  # MIDI controllers


@dataclass(frozen=True)
class Arrangement:
    """All times are in seconds."""

    melody: list[Note]
    band: list[Track]
    beats: np.ndarray
    numbers: np.ndarray  # each beat's place in its bar, from 1
    compound: bool  # whether most beats are three eighths
    chords: list[tuple[float, float, str]]  # start, end and Harte's label; empty if unknown
    keys: list[tuple[float, str]]  # start and name, such as F#m

    def retimed(self, clock: Callable[[np.ndarray], np.ndarray]) -> "Arrangement":
        """Return the same music with every time t moved to clock(t)."""

        def at(time: float) -> float:
            return float(clock(np.array(time)))

        def moved(notes: list[Note]) -> list[Note]:
            spans = clock(np.array([(note.start, note.end) for note in notes])).tolist()
            return [Note(a, b, n.pitch, n.velocity) for n, (a, b) in zip(notes, spans, strict=True)]

        return replace(
            self,
            melody=moved(self.melody),
            band=[replace(part, notes=moved(part.notes)) for part in self.band],
            beats=clock(self.beats),
            chords=[(at(start), at(end), label) for start, end, label in self.chords],
            keys=[(at(start), name) for start, name in self.keys],
        )

    def excerpt(self, start: float, seconds: float) -> "Arrangement":
        """Return the notes that begin within a stretch, timed from its start."""

        def within(notes: list[Note]) -> list[Note]:
            return [note for note in notes if start <= note.start < start + seconds - 0.1]

        band = [replace(part, notes=within(part.notes)) for part in self.band]
        kept = replace(
            self,
            melody=within(self.melody),
            band=[part for part in band if part.notes],
            chords=[c for c in self.chords if c[1] > start and c[0] < start + seconds],
        )
        return kept.retimed(lambda times: times - start)

    def at_tempo(self, tempo: float) -> "Arrangement":
        ratio = self.tempo / tempo
        return self.retimed(lambda times: times * ratio)

    @property
    def tempo(self) -> float:
        return float(60 / np.median(np.diff(self.beats)))


def index(folder: Path) -> dict[Path, dict[str, str]]:
    """Return each piece of one source, with its row of index.tsv."""
    with open(folder / "index.tsv", encoding="utf-8", newline="") as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        return {folder / f"{row['name']}.mid": row for row in rows}


@functools.lru_cache(400)
def read(path: Path) -> Arrangement:
    file = mido.MidiFile(path, clip=True)
    events = []
    for track in file.tracks:
        ticks = np.cumsum([message.time for message in track]).tolist()
        events += [(tick, m, track.name == "melody") for tick, m in zip(ticks, track, strict=True)]
    events.sort(key=lambda event: event[0])

    tempos = [(0, 500000)] + [(tick, m.tempo) for tick, m, _ in events if m.type == "set_tempo"]
    ticks, microseconds = np.array([*tempos, (events[-1][0] + 100 * file.ticks_per_beat, 0)]).T
    elapsed = np.r_[0, np.cumsum(np.diff(ticks) * microseconds[:-1])] / 1e6 / file.ticks_per_beat
    seconds = np.interp([event[0] for event in events], ticks, elapsed).tolist()
    timed = [(time, m, is_melody) for time, (_, m, is_melody) in zip(seconds, events, strict=True)]

    signatures = [
        (t, m.numerator, m.denominator) for t, m, _ in events if m.type == "time_signature"
    ]
    beats, numbers, compound = _bars(signatures, events[-1][0], file.ticks_per_beat)
    chords = []
    if path.with_suffix(".chords").exists():
        rows = map(str.split, path.with_suffix(".chords").read_text().splitlines())
        chords = [(float(start), float(end), label) for start, end, label in rows]
    keys = [(time, m.key) for time, m, _ in timed if m.type == "key_signature"]
    melody, band = _parts(timed)
    return Arrangement(
        melody, band, np.interp(beats, ticks, elapsed), numbers, compound, chords, keys
    )


def _bars(
    signatures: list[tuple[int, int, int]], last: int, quarter: int
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return the beats' ticks and numbers, and whether most are compound."""
    signatures = [(0, 4, 4), *signatures]
    ticks, numbers, compound = [], [], 0
    for (start, count, unit), stop in zip(
        signatures, [s[0] for s in signatures[1:]] + [last + 8 * quarter], strict=True
    ):
        group = 3 if count in (6, 9, 12) else 1
        beats = np.arange(start, stop - 1, group * 4 * quarter / unit)
        ticks.append(beats)
        numbers.append(np.arange(len(beats)) % (count // group) + 1)
        compound += len(beats) if group == 3 else -len(beats)
    return np.concatenate(ticks), np.concatenate(numbers), compound > 0


def _parts(events: list[tuple[float, mido.Message, bool]]) -> tuple[list[Note], list[Track]]:
    """Return the tune and the band. Faders become velocities, and the pedal lengthens notes."""
    melody: list[Note] = []
    parts: dict[tuple[int, int], Track] = {}
    programs, controls = [0] * 16, [{_PEDAL: 0, _VOLUME: 100, _EXPRESSION: 127} for _ in range(16)]
    down: dict[tuple[int, int], Note] = {}
    pedalled: list[list[Note]] = [[] for _ in range(16)]
    for time, m, is_melody in events:
        if m.type == "program_change":
            programs[m.channel] = m.program
        elif m.type == "control_change":
            controls[m.channel][m.control] = m.value
            while controls[m.channel][_PEDAL] < 64 and pedalled[m.channel]:
                pedalled[m.channel].pop().end = time
        elif m.type in ("note_on", "note_off"):
            if note := down.pop((m.channel, m.note), None):
                note.end = time
                if controls[m.channel][_PEDAL] >= 64 and not is_melody:
                    pedalled[m.channel].append(note)
            if m.type == "note_on" and m.velocity:
                fader = controls[m.channel][_VOLUME] * controls[m.channel][_EXPRESSION] / 127**2
                note = Note(time, time + 0.1, m.note, max(round(m.velocity * fader**0.8), 1))
                down[m.channel, m.note] = note
                part = Track(programs[m.channel], [], 110, drums=m.channel == DRUMS)
                part = part if is_melody else parts.setdefault((m.channel, part.program), part)
                (melody if is_melody else part.notes).append(note)
    return melody, list(parts.values())


def with_rubato(piece: Arrangement, depth: float, rng: Generator) -> Arrangement:
    """Let the tempo wander, by about `depth` of itself."""
    steps = np.diff(piece.beats)
    drift = wander(rng, len(steps), rng.uniform(1, 6)) + 0.3 * rng.normal(size=len(steps))
    return with_beat_lengths(piece, steps * np.exp(depth * drift))


def with_beat_lengths(piece: Arrangement, steps: np.ndarray) -> Arrangement:
    beats = piece.beats[0] + np.r_[0, np.cumsum(steps)]
    return piece.retimed(lambda times: np.interp(times, piece.beats, beats))


def with_swing(piece: Arrangement, long: float) -> Arrangement:
    """Give the first eighth of each beat this share of it."""
    halves = np.arange(2 * len(piece.beats) - 1) / 2
    even, swung = (
        np.interp(places, np.arange(len(piece.beats)), piece.beats)
        for places in (halves, halves + (2 * long - 1) * (halves % 1))
    )
    return piece.retimed(lambda times: np.interp(times, even, swung))


def humanised(notes: list[Note], spread: float, rng: Generator) -> list[Note]:
    """Return the notes early or late by about `spread` seconds, and louder or softer."""
    shifts, accents = rng.normal(0, spread, len(notes)), rng.normal(1, 0.07, len(notes))
    return [
        Note(
            max(n.start + shift, 0), n.end + shift, n.pitch, min(int(n.velocity * accent) + 1, 127)
        )
        for n, shift, accent in zip(notes, shifts.tolist(), accents.tolist(), strict=True)
    ]


def transposed(notes: list[Note], semitones: int) -> list[Note]:
    return [replace(note, pitch=min(max(note.pitch + semitones, 0), 127)) for note in notes]
