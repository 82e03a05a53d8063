"""Random music as notes: a key, chords, an accompaniment and a melody over it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

SECONDS = 12.0
DRUMS = 9  # General MIDI's percussion channel

SCALES = ([0, 2, 4, 5, 7, 9, 11], [0, 2, 3, 5, 7, 8, 10], [0, 2, 3, 5, 7, 9, 10])

# General MIDI programs, counted from 0.
PIANOS = [0, 0, 0, 1, 2, 4, 5]
GUITARS = [24, 25, 25, 26, 27, 28]
DISTORTED = [29, 30, 30]
ORGANS = [16, 17, 18, 19, 21]
STRINGS = [44, 48, 48, 49, 50, 51]
WINDS = [57, 60, 61, 68, 70, 71, 73]
PADS = [52, 62, 63, 81, 88, 89, 90, 91, 94, 95]
PLUCKED = [6, 7, 8, 11, 12, 45, 46]

# style: bass programs, chord programs, chord patterns, the chance of drums
STYLES = {
    "pop": ([33, 34, 35, 36, 38], PIANOS + GUITARS + STRINGS + ORGANS + PADS[:6], "hcsa", 0.9),
    "rock": ([33, 34], DISTORTED * 4 + GUITARS + ORGANS[:3], "ppshc", 1.0),
    "jazz": ([32, 32, 33, 35], [*PIANOS, 11, 26, 26, 16, 61], "ccch", 0.9),
    "orchestra": ([42, 43, 48, 58, 70], STRINGS * 2 + WINDS + [0, 45, 46], "hhhca", 0.0),
    "electronic": ([38, 39, 87], PADS + PLUCKED + [4, 5, 80], "hcap", 1.0),
    "ballad": ([0, 24, 32], PIANOS + GUITARS[:3], "aash", 0.1),
}

# program: the lowest and highest centre of a melody, as MIDI numbers
LEADS = {
    64: (64, 78), 65: (58, 74), 66: (50, 68), 67: (42, 58), 73: (68, 86), 72: (78, 88),
    40: (64, 84), 41: (55, 72), 42: (42, 62), 56: (60, 76), 57: (46, 64), 59: (60, 76),
    60: (52, 68), 68: (64, 80), 69: (58, 72), 70: (42, 60), 71: (56, 78), 74: (68, 82),
    75: (64, 82), 78: (72, 86), 79: (66, 82), 22: (62, 80), 21: (60, 78), 24: (54, 74),
    25: (54, 74), 26: (54, 74), 27: (54, 76), 29: (56, 80), 30: (56, 80), 0: (62, 82),
    1: (62, 82), 4: (62, 80), 5: (62, 80), 11: (64, 82), 80: (56, 82), 81: (54, 80),
    82: (62, 82), 84: (56, 78), 61: (58, 74), 62: (56, 76),
    48: (62, 82), 110: (62, 82), 35: (36, 50), 32: (33, 48), 33: (33, 48), 43: (34, 52),
    58: (34, 52),
}  # fmt: skip

# The programs that may play each part of a chorale, from the top down.
_MIXED = [
    [40, 40, 73, 68, 71, 56, 64],
    [40, 41, 71, 65, 60],
    [41, 66, 60, 57, 71],
    [42, 70, 67, 57],
]
ENSEMBLES = [
    _MIXED,
    _MIXED,
    _MIXED,
    [[40], [40], [41], [42]],
    [[56], [56, 60], [57, 60], [57, 58]],
    [[48]] * 4,
    [[0]] * 4,
]


@dataclass
class Note:
    start: float
    end: float
    pitch: int
    velocity: int


@dataclass
class Track:
    program: int
    notes: list[Note]
    volume: int = 100
    drums: bool = False
    bend: np.ndarray = field(default_factory=lambda: np.zeros(0))  # semitones, every 10 ms


class Piece:
    """A key, a tempo and a chord progression, which the parts share."""

    def __init__(self, rng: Generator) -> None:
        self.rng = rng
        self.style = str(rng.choice(list(STYLES), p=[0.25, 0.2, 0.17, 0.16, 0.1, 0.12]))
        self.beat = 60 / rng.uniform(62, 170)
        self.meter = 3 if rng.random() < 0.12 else 4
        self.swing = rng.uniform(0.08, 0.17) if self.style == "jazz" else 0.0
        self.beats = int(SECONDS / self.beat) + 1
        self.scale = np.array(SCALES[rng.integers(len(SCALES))]) + rng.integers(12)
        self.span = int(rng.choice([self.meter, self.meter, 2, 2 * self.meter]))
        self.degrees = rng.choice([0, 0, 1, 2, 3, 3, 4, 4, 5, 6], self.beats + 16)

    def time(self, beat: float) -> float:
        late = self.swing if abs(beat % 1 - 0.5) < 0.01 else 0.0
        return (beat + late) * self.beat

    def chord(self, beat: float, low: int, size: int = 3) -> list[int]:
        """Return the chord at a beat, root first, in the octave above `low`."""
        degree = self.degrees[int(beat // self.span)]
        return [int(low + (self.scale[(degree + 2 * i) % 7] - low) % 12) for i in range(size)]

    def note(self, beat: float, length: float, pitch: int, velocity: float) -> Note:
        start = max(0.0, self.time(beat) + self.rng.normal(0, 0.005))
        loudness = int(np.clip(velocity + self.rng.normal(0, 7), 20, 127))
        return Note(start, start + max(0.04, length * self.beat), pitch, loudness)

    def bass(self) -> Track:
        rng, notes = self.rng, []
        walking = self.style == "jazz" or rng.random() < 0.2
        step = 1.0 if self.style == "jazz" else float(rng.choice([0.5, 0.5, 1, 2, self.span]))
        low, length = int(rng.integers(28, 41)), rng.uniform(0.55, 1)
        for beat in np.arange(0, self.beats, step):
            if beat % self.span == 0 or rng.random() < 0.85:
                chord = self.chord(beat, low, 4)
                pitch = int(rng.choice(chord)) if walking and beat % self.span else chord[0]
                notes.append(self.note(beat, step * length, pitch + 12 * (rng.random() < 0.1), 95))
        return Track(int(rng.choice(STYLES[self.style][0])), notes, int(rng.integers(75, 127)))

    def chords(self) -> Track:
        """Return chords that are held, comped, strummed, arpeggiated or power chords."""
        rng, notes = self.rng, []
        _, programs, patterns, _ = STYLES[self.style]
        pattern = rng.choice(list(patterns))
        low = int(rng.integers(38, 48) if pattern == "p" else rng.integers(45, 68))
        size = 4 if self.style == "jazz" or rng.random() < 0.25 else 3
        step = self.span if pattern == "h" else float(rng.choice([0.5, 0.5, 1, 0.25]))
        rhythm = rng.random(16) < (0.45 if pattern == "c" else 0.85)
        order, ring = rng.integers(0, 6, 8), rng.choice([0.5, 0.9, 1.0, 2.0, 4.0])
        doubled, velocity = rng.random() < 0.5, rng.uniform(55, 105)
        for i, beat in enumerate(np.arange(0, self.beats, step)):
            chord = self.chord(beat, low, size)
            length = min(step * ring, self.span - beat % self.span)
            if pattern == "h":
                length = step
            elif not rhythm[i % 16] and beat % self.span:
                continue
            if pattern == "p":
                chord = [chord[0], chord[0] + 7, chord[0] + 12]
            elif pattern == "a":
                chord = [sorted(chord + [p + 12 for p in chord])[order[i % 8]]]
            elif doubled:
                chord = sorted([*chord, chord[0] - 12, chord[2] + 12 * (low < 58)])
            lag = 0.012 / self.beat if pattern == "s" else 0.0
            notes += [self.note(beat + lag * n, length, p, velocity) for n, p in enumerate(chord)]
        return Track(int(rng.choice(programs)), notes, int(rng.integers(60, 110)))

    def drums(self) -> Track:
        rng, notes = self.rng, []
        cymbal = 51 if self.style == "jazz" else int(rng.choice([42, 42, 46, 51, 54, 70]))
        snare, every = int(rng.choice([38, 38, 40, 37, 39])), int(rng.choice([1, 2, 2, 4]))
        kicks, extras = rng.random(16) < 0.2, rng.random(16) < rng.choice([0, 0.35])
        extra = rng.choice([56, 60, 61, 62, 63, 64, 67, 75, 76, 81], 16)
        for i in range(4 * self.beats):
            hits = [cymbal] * (i % every == 0) + [36] * int(i % 8 == 0 or kicks[i % 16])
            hits += [snare] * (i % 8 == 4) + [49] * (i % 32 == 0 and rng.random() < 0.6)
            if i % 32 >= 27 and rng.random() < 0.6:
                hits.append(int(rng.choice([38, 41, 43, 45, 47, 48, 50])))
            if extras[i % 16]:
                hits.append(int(extra[i % 16]))
            notes += [self.note(i / 4, 0.2, hit, 95) for hit in hits]
        kit = int(rng.choice([0, 0, 8, 16, 24, 25, 32, 40]))
        return Track(kit, notes, int(rng.integers(65, 127)), drums=True)

    def melody(self, programs: Sequence[int]) -> Track:
        """Return a line for one of these General MIDI instruments."""
        rng = self.rng
        program = int(rng.choice(programs))
        notes = self.line(rng.uniform(*LEADS[program]))
        bends = program not in (0, 1, 4, 5, 11, 21) and rng.random() < 0.65
        return Track(program, notes, 120, bend=expression(notes, rng) * bends)

    def line(self, centre: float) -> list[Note]:
        """Return one line in phrases, mostly by step, with chord tones on many beats."""
        rng, notes = self.rng, list[Note]()
        pitches = [p for p in range(24, 108) if abs(p - centre) < 10 and p % 12 in self.scale % 12]
        lengths: list[list[float]] = [
            [0.25, 0.25, 0.25, 0.25, 0.25, 0.5],
            [0.25, 0.5, 0.5, 0.5, 1],
            [0.5, 0.5, 1, 1, 1.5, 2],
            [1, 1, 2, 2, 3, 4],
        ]
        pace = rng.choice(4, p=[0.13, 0.27, 0.42, 0.18])
        choices, repeats = lengths[pace], rng.choice([0, 0.1, 0.25, 0.6], p=[0.4, 0.3, 0.2, 0.1])
        legato = rng.choice([1.0, 1.0, 0.95, 0.85, 0.7])
        index, beat, velocity = len(pitches) // 2, rng.integers(4) / 2, rng.uniform(70, 115)
        while beat < self.beats:
            count = rng.integers(3, 14) * (2 if pace == 0 else 1)
            for n in range(count):
                length = float(rng.choice(choices)) * (2 if n == count - 1 else 1)
                index += rng.choice([-4, -3, -2, -1, -1, -1, 0, 1, 1, 1, 2, 3, 5, -6])
                index = min(abs(index), 2 * (len(pitches) - 1) - abs(index))
                pitch = pitches[index] + (rng.random() < 0.06)
                if beat % 1 == 0 and rng.random() < 0.6:
                    tones = self.chord(min(beat, self.beats), pitch - 6)
                    pitch = min(tones, key=lambda tone: abs(tone - pitch))
                if notes and rng.random() < repeats:
                    pitch = notes[-1].pitch
                sounding = (self.time(beat + length) - self.time(beat)) / self.beat * legato
                notes.append(self.note(beat, sounding, int(pitch), velocity))
                beat += length
            beat += rng.choice([0.5, 0.5, 1, 1, 2, 3])
        notes = [note for note in notes if note.start < SECONDS - 0.1]
        for note, end in zip(notes, [n.start for n in notes[1:]] + [SECONDS], strict=True):
            note.end = min(note.end, end)
        return notes

    def chorale(self) -> list[list[Note]]:
        """Return two to four equal parts, from the top down, that share most of their rhythm."""
        rng = self.rng
        top = int(rng.integers(64, 77) if rng.random() < 0.8 else rng.integers(56, 82))
        parts: list[list[Note]] = [[] for _ in range(rng.choice([2, 3, 4, 4, 4, 4]))]
        pace, legato = rng.uniform(0.45, 1.0) / self.beat, rng.choice([1, 1, 0.97, 0.9])
        scale = [p for p in range(24, 100) if p % 12 in self.scale % 12]
        index, beat = int(np.searchsorted(scale, top)), 0.0
        while beat < self.beats:
            count = rng.integers(6, 16)
            for n in range(count):
                length = pace * (rng.choice([2, 3]) if n == count - 1 else 1)
                index += rng.choice([-2, -1, -1, 0, 1, 1, 2, 3 * np.sign(top - scale[index])])
                index = int(np.clip(index, 20, len(scale) - 6))
                root = index - rng.choice([0, 2, 4])  # the tune is the root, third or fifth
                tones = [i for i in range(index - 1, 0, -1) if (i - root) % 7 in (0, 2, 4)]
                drops = np.cumsum(
                    [rng.choice([1, 1, 2]), rng.choice([1, 1, 2]), rng.choice([2, 3])]
                )
                for part, i in zip(parts, [index, *(tones[d - 1] for d in drops)], strict=False):
                    passing = n < count - 1 and rng.random() < 0.2
                    steps = [i, i + rng.choice([-1, 1])] if passing else [i]
                    each = length / len(steps)
                    for k, step in enumerate(steps):
                        start = (beat + k * each) * self.beat + abs(rng.normal(0, 0.02))
                        end = (beat + (k + legato) * each) * self.beat
                        part.append(Note(start, end, scale[step], int(rng.integers(70, 100))))
                beat += length
            beat += rng.uniform(0.1, 0.6) * pace
        return [[note for note in part if note.start < SECONDS - 0.1] for part in parts]


def expression(notes: list[Note], rng: Generator) -> np.ndarray:
    """Return the pitch bend of a player who scoops into notes and adds vibrato."""
    times = np.arange(round(100 * SECONDS)) / 100
    bend = np.zeros_like(times)
    depth, rate = rng.uniform(0, 0.4), rng.uniform(4.5, 7)
    for note in notes:
        after = times >= note.start
        age = times[after] - note.start
        vibrato = depth * np.clip(age / 0.3 - 0.4, 0, 1) * np.sin(2 * np.pi * rate * age)
        scoop = rng.uniform(0, 1.3) * (rng.random() < 0.3) * np.exp(-age / 0.05)
        bend[after] = vibrato - scoop + rng.normal(0, 0.07)
    return bend
