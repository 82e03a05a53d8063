"""New bands for an arrangement's chords: a drummer, a bass and chordal parts in plain patterns."""

from collections.abc import Iterator
from dataclasses import dataclass

import mir_eval
import numpy as np
from numpy.random import Generator

from experiments.training import score
from experiments.training.arrangements import Arrangement
from experiments.training.score import Note, Track

KICK, STICK, SNARE, CLAP, HAT, OPEN_HAT, CRASH, RIDE = 36, 37, 38, 39, 42, 46, 49, 51
TOMS = (50, 47, 45, 43)
Pattern = list[tuple[float, float, float]]  # of one bar: start and length in beats, and accent


@dataclass(frozen=True)
class Style:
    tempi: tuple[float, float]  # beats a minute
    bass: list[int]  # General MIDI programs
    chordal: list[int]
    comping: list[str]  # patterns, as `_comping` names them


_KEYBOARDS = score.PIANOS + score.ORGANS
STYLES = {
    "rock": Style((85, 175), [33, 34], score.DISTORTED + score.GUITARS,
                  ["eighths", "strum", "held"]),
    "metal": Style((80, 200), [33, 34], score.DISTORTED, ["eighths", "riff", "riff", "held"]),
    "pop": Style((62, 135), [33, 35, 38], _KEYBOARDS + score.GUITARS + score.STRINGS,
                 ["beats", "strum", "broken", "held"]),
    "dance": Style((108, 140), [33, 36, 38, 39], [*score.PADS, 4, 27, 28, 48, 61],
                   ["riff", "offbeats", "held", "broken"]),
    "hiphop": Style((78, 112), [32, 33, 38, 39], [*_KEYBOARDS, *score.PLUCKED, 55, 61],
                    ["riff", "held"]),
    "reggae": Style((66, 100), [33, 35], [27, 27, 28, 0, 16, 17], ["offbeats"]),
    "country": Style((80, 135), [32, 33], [25, 25, 27, 0, 105], ["offbeats", "strum", "broken"]),
    "shuffle": Style((62, 180), [32, 33], [0, 1, 16, 26, 27, 29], ["eighths", "backbeats", "riff"]),
}  # fmt: skip


class Combo:
    """Plays one style over the bars of one piece."""

    def __init__(self, piece: Arrangement, style: str, rng: Generator) -> None:
        self.piece, self.name, self.style, self.rng = piece, style, STYLES[style], rng
        self.count = int(np.bincount(piece.numbers[np.roll(piece.numbers, -1) == 1]).argmax())
        self.eighth = 1 / 3 if piece.compound else 1 / 2  # beats
        quick = piece.tempo > 135 or style == "shuffle" or piece.compound
        self.finest = self.eighth if quick else self.eighth / 2
        self.changes = np.array([start for start, _, _ in piece.chords])

    def drums(self) -> Track:
        rng, count, name = self.rng, self.count, self.name
        beats, eighths = np.arange(count, dtype=float), self._every(self.eighth)
        backbeats = beats[1:] if count == 3 and rng.random() < 0.7 else beats[count % 2 + 1 :: 2]
        free = [t for t in self._every(self.finest) if t not in backbeats]
        kicks = [
            [0.0] + [t for t in free[1:] if rng.random() < (0.2 if t % 1 else 0.7)] for _ in "ab"
        ]
        if name in ("dance", "country") or (name == "reggae" and rng.random() < 0.3):
            kicks = [list(beats)] * 2
        elif name == "reggae":
            kicks = [list(backbeats)] * 2
        elif name == "metal" and rng.random() < 0.35:
            kicks = [list(self._every(self.finest))] * 2
        if name == "country" and count != 3 and rng.random() < 0.7:
            backbeats = beats + 1 - self.eighth
        snare = int(rng.choice([SNARE] * 4 + [STICK, CLAP] + [STICK] * 5 * (name == "reggae")))
        hats = [beats, eighths, eighths, eighths, self._every(self.finest)][rng.integers(5)]
        cymbal, weak = int(rng.choice([HAT, HAT, HAT, RIDE, OPEN_HAT])), rng.uniform(0.55, 1.1)
        opened = name == "dance" and rng.random() < 0.6
        hits: list[tuple[float, int, float]] = []
        for bar, (first, length) in enumerate(self._bars()):
            played = [(t, KICK, 1.0) for t in kicks[bar % 2]] + [(t, snare, 1.0) for t in backbeats]
            for t in hats:
                accent = 0.75 * (weak if t % 1 else 1)
                played.append((t, OPEN_HAT if opened and t % 1 == 0.5 else cymbal, accent))
            if bar % 4 == 3 and rng.random() < 0.4:
                fill = self._every(self.finest)[-round(rng.integers(1, 3) / self.finest) :]
                played = [hit for hit in played if hit[0] < fill[0]]
                played += [(t, int(rng.choice([SNARE, *TOMS])), 0.85) for t in fill]
            played += [(0, CRASH, 0.85)] * (bar % 4 == 0 and rng.random() < 0.4)
            hits += [(first + t, drum, accent) for t, drum, accent in played if t < length]
        notes = [self._note(t, 0.2, drum, accent) for t, drum, accent in hits]
        return Track(int(rng.choice([0, 0, 8, 16, 24, 25, 32])), notes, 115, drums=True)

    def bass(self) -> Track:
        plain = {"country": "beats", "shuffle": "beats", "reggae": "riff", "hiphop": "riff"}
        kind = plain.get(self.name) or self.rng.choice(["eighths", "riff", "held", "beats"])
        lowest, roams, notes = int(self.rng.integers(28, 36)), self.rng.choice([0, 0.3, 0.7]), []
        for start, length, accent, label, is_first in self._played(self._comping(kind)):
            chord = pitch_classes(label)
            tone = (
                bass_class(label)
                if is_first or self.rng.random() > roams
                else self.rng.choice(chord)
            )
            notes.append(self._note(start, length, lowest + int(tone - lowest) % 12, accent))
        return Track(int(self.rng.choice(self.style.bass)), notes, int(self.rng.integers(95, 128)))

    def chordal(self, thirds: bool) -> Track:
        """thirds: whether even a distorted guitar plays whole chords."""
        rng = self.rng
        program, kind = int(rng.choice(self.style.chordal)), rng.choice(self.style.comping)
        lowest, roll, notes = int(rng.integers(48, 62)), rng.choice([0, 0.012, 0.025]), []
        for i, (start, length, accent, label, _) in enumerate(self._played(self._comping(kind))):
            chord = pitch_classes(label)
            pitches = sorted(lowest + (tone - lowest) % 12 for tone in chord)
            if program in score.DISTORTED and not thirds:
                pitches = [40 + (chord[0] - 40) % 12 + step for step in (0, 7, 12)]
            pitches += [pitches[0] + 12] * (program in score.GUITARS)
            if kind == "broken":
                pitches, length = [pitches[i % len(pitches)]], 2 * length
            for j, pitch in enumerate(pitches):
                notes.append(self._note(start + (j - 1) * roll, length, pitch, 0.8 * accent))
        return Track(program, notes, int(rng.integers(75, 115)))

    def _comping(self, kind: str) -> Pattern:
        rng, count = self.rng, self.count
        steps = self._every(self.finest if kind == "riff" else self.eighth)
        starts = {
            "held": np.zeros(1),
            "beats": np.arange(count),
            "backbeats": np.arange(1, count, 1 if count == 3 else 2),
            "offbeats": steps[steps % 1 > 0.01] if count != 3 else np.arange(1, count),
            "strum": steps[(rng.random(len(steps)) < 0.7) | (steps == 0)],
            "riff": steps[rng.random(len(steps)) < np.where(steps == 0, 0.85, 0.45)],
        }.get(kind, steps)
        legato = 0.3 if kind in ("offbeats", "backbeats") else rng.choice([0.6, 0.85, 0.97])
        lengths = np.diff(starts, append=count) * (0.98 if kind == "held" else legato)
        accents = rng.uniform(0.75, 1, len(starts))
        return list(zip(starts.tolist(), lengths.tolist(), accents.tolist(), strict=True))

    def _played(self, pattern: Pattern) -> Iterator[tuple[float, float, float, str, bool]]:
        """Yield start, length, accent, the chord's label, and whether it is new."""
        changes = np.interp(self.changes, self.piece.beats, np.arange(len(self.piece.beats)))
        previous = None
        for first, beats in self._bars():
            for offset, length, accent in pattern:
                start, end = first + offset, first + min(offset + length, beats)
                inside = changes[(changes > start + 0.1) & (changes < end - 0.2)]
                for a, b in zip([start, *inside], [*inside, end], strict=True):
                    i = int(np.searchsorted(changes, a + 0.1)) - 1
                    if b > a and i >= 0 and pitch_classes(label := self.piece.chords[i][2]):
                        yield a, b - a, accent, label, i != previous or offset == 0
                        previous = i

    def _bars(self) -> list[tuple[int, int]]:
        """Return each bar's first beat and length."""
        firsts = np.flatnonzero(self.piece.numbers == 1)
        return list(zip(firsts.tolist(), np.diff(firsts).tolist(), strict=False))

    def _every(self, step: float) -> np.ndarray:
        return np.arange(round(self.count / step)) / round(1 / step)

    def _note(self, start: float, length: float, pitch: int, accent: float) -> Note:
        beats = self.piece.beats
        span = np.interp([start, start + length], np.arange(len(beats)), beats).tolist()
        return Note(span[0], span[1], pitch, int(105 * accent))


def pitch_classes(label: str) -> list[int]:
    """Return a chord's pitch classes from its root up, or none."""
    root, tones, _ = mir_eval.chord.encode(label.split("/")[0])
    return [(root + step) % 12 for step in np.flatnonzero(tones > 0).tolist()]


def bass_class(label: str) -> int:
    root, _, bass = mir_eval.chord.encode(label)
    return int(root + bass) % 12
