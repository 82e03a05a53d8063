"""The values that pass between methods.

Arrays are float32 with time first. Frame i is centred at i x hop seconds.
"""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[Any]
Matrix: TypeAlias = NDArray[Any]

RATE = 16000  # Hz, of the mono audio that every method analyses


def semitones(hz: Vector | float) -> Any:
    """Return MIDI note numbers, unrounded."""
    return 69 + 12 * np.log2(hz / 440)


def hertz(notes: Vector | float) -> Any:
    """Return the Hz of MIDI note numbers."""
    return 440 * 2 ** ((notes - 69) / 12)


class Move(NamedTuple):
    """A change of a song's key and speed."""

    semitones: int = 0
    speed: float = 1.0
    fifths: int = 0  # the same interval on the line of fifths, by which chords and keys are spelt

    @property
    def ratio(self) -> float:
        return 2 ** (self.semitones / 12)

    def times(self, seconds: Any) -> Any:
        """Return the new times, as plain numbers or lists of them."""
        return (np.asarray(seconds, float) / self.speed).round(5).tolist()


def pitch_grid(fmin: float, fmax: float, cents: float) -> Vector:
    """Return frequencies from fmin to fmax, `cents` apart."""
    count = int(1200 * np.log2(fmax / fmin) / cents + 1e-6) + 1
    return (fmin * 2 ** (np.arange(count) * cents / 1200)).astype(np.float32)


def runs(mask: Vector) -> Matrix:
    """Return the first index, and the one past the last, of each run of True: runs x 2."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def covered(segments: Matrix, times: Vector) -> Vector:
    """Tell which times lie in a segment (start, end). Segments may overlap, in any order."""
    opened = np.searchsorted(np.sort(segments[:, 0]), times, side="right")
    return opened > np.searchsorted(np.sort(segments[:, 1]), times, side="right")


@dataclass(frozen=True)
class Candidates:
    """Pitch candidates, in one shape for every method."""

    scores: Matrix  # frames x K, larger is better; paths add them up
    frequencies: Matrix  # Hz: a rising, log-spaced grid (K), or frames x K with 0 for none
    energy: Matrix | None = None  # frames x K: the power that each candidate explains
    voicing: Vector | None = None  # frames: the method's own log-odds that a melody sounds
    silence: Vector | None = None  # frames: the score of a state with no melody
    likelihood: Vector | None = None  # iterations: the fit's log-likelihood per bin
    onsets: Vector | None = None  # frames: log-odds that a note of the melody begins
    held: Vector | None = None  # frames: log-odds of lying between a note's onset and its offset


class _ByValue:
    """Makes `==` compare a dataclass's arrays by their contents."""

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return all(map(np.array_equal, vars(self).values(), vars(other).values()))


@dataclass(frozen=True, eq=False)
class Melody(_ByValue):
    """One pitch a frame. An unvoiced frame holds the best guess, or 0 where there is none.

    >>> melody = meltk.extract("song.wav")
    >>> melody == meltk.extract("song.wav")
    True
    >>> times, hz = melody.to_arrays()
    """

    times: Vector  # seconds, float64
    pitch: Vector  # Hz, never negative; the pitch of Notes is a MIDI note number
    voiced: Vector  # bool
    confidence: Vector  # from 0 to 1
    contours: Matrix | None = None  # frames x 2, Hz: both lines of dual-F0 tracking
    choice: Vector | None = None  # frames: which of the two is the pitch
    sparse: bool = False  # read from a file that lists only voiced frames, so its end is unknown
    filled_until: float = 0.0  # the time of a file's first row, if an excerpt's rows start late

    @property
    def frequencies(self) -> Vector:
        """Hz by the MIREX convention: negative where unvoiced."""
        return np.where(self.voiced, self.pitch, 0 - self.pitch)

    def to_arrays(self) -> tuple[Vector, Vector]:
        """Return the times and `frequencies`, as `mir_eval.melody` takes them."""
        return self.times.astype(float), self.frequencies.astype(float)

    @property
    def hop(self) -> float:
        """The usual step between frames, in seconds."""
        return float(np.median(np.diff(self.times))) if len(self.times) > 1 else 0.01

    def at(self, times: Vector) -> Vector:
        """Return the nearest frame's Hz at each time; 0 where unvoiced or out of reach."""
        nearest = np.searchsorted((self.times[1:] + self.times[:-1]) / 2, times)
        near = np.abs(self.times[nearest] - times) <= self.hop
        return self.pitch[nearest] * (self.voiced[nearest] & near)

    def voiced_segments(self) -> Matrix:
        """Return the start and end, in seconds, of each voiced stretch."""
        edges = np.append(self.times, self.times[-1] + self.hop) - self.hop / 2
        return edges[runs(self.voiced)].clip(0)


@dataclass(frozen=True, eq=False)
class Notes(_ByValue):
    """Notes in order of onset. Those that meltk finds never overlap; a file's may.

    >>> notes = meltk.extract_notes("song.wav")
    >>> notes.keys.tolist()
    [64, 67, 69, 67, 64]
    >>> intervals, hz = notes.to_arrays()
    """

    onsets: Vector  # seconds, float64
    offsets: Vector
    pitch: Vector  # fractional MIDI note numbers, as performed; a Melody's pitch is in Hz
    keys: Vector  # whole MIDI note numbers: the notes that were meant, as a score has them
    loudness: Vector  # dB against the loud notes; 0 where it is unknown

    def __len__(self) -> int:
        return len(self.onsets)

    def __getitem__(self, which: Vector | slice) -> "Notes":
        return Notes(*(column[which] for column in self.columns()))

    def columns(self) -> list[Vector]:
        return [getattr(self, field.name) for field in fields(self)]

    @classmethod
    def none(cls) -> "Notes":
        empty = np.zeros(0)
        return cls(empty, empty, empty, empty.astype(int), empty)

    @classmethod
    def joined(cls, *parts: "Notes") -> "Notes":
        whole = cls(*map(np.concatenate, zip(*(part.columns() for part in parts), strict=True)))
        return whole[np.argsort(whole.onsets, kind="stable")]

    def top_line(self) -> "Notes":
        """Return the highest note of each chord, with each note ending where the next begins."""
        line = self[self.top_indices()]
        next_onsets = np.r_[line.onsets[1:], np.inf][: len(line)]
        return replace(line, offsets=np.minimum(line.offsets, next_onsets))

    def top_indices(self) -> Vector:
        """Return the indices of the notes that `top_line` keeps."""
        kept: list[int] = []
        for i in np.lexsort((-self.pitch, self.onsets.round(2))):
            if kept and self.offsets[kept[-1]] > self.onsets[i]:
                above = self.pitch[kept[-1]] >= self.pitch[i]
                hidden = self.offsets[kept[-1]] > (self.onsets[i] + self.offsets[i]) / 2
                if (above and hidden) or self.onsets[i] - self.onsets[kept[-1]] < 0.005:
                    continue
            kept.append(i)
        return np.array(kept, int)

    def to_arrays(self) -> tuple[Matrix, Vector]:
        """Return the intervals and their Hz, as `mir_eval.transcription` takes them."""
        return np.column_stack([self.onsets, self.offsets]), hertz(self.pitch.astype(float))

    def to_melody(self, hop: float = 0.01) -> Melody:
        """Return a contour that holds each note's pitch, with frames `hop` seconds apart."""
        line = self.top_line()
        times = np.arange(int(line.offsets.max(initial=0) / hop) + 2) * hop
        voiced = covered(line.to_arrays()[0] - 1e-6, times)
        latest = np.searchsorted(line.onsets - 1e-6, times, side="right")
        pitch = np.r_[0, hertz(line.pitch)][latest] * voiced
        return Melody(times, pitch, voiced, 1.0 * voiced, sparse=True)


@dataclass(frozen=True, eq=False)
class Beats(_ByValue):
    """The beats, and their places in the bars.

    >>> beats = meltk.extract_beats("song.wav", tempo=120, downbeat=1, metre="3/4")
    >>> beats.downbeats.tolist(), beats.tempo
    ([1.0, 2.5], 120.0)
    """

    times: Vector  # seconds, float64; at least two
    numbers: Vector  # each beat's place in its bar, from 1
    metre: str = "4/4"  # of the usual bar; in 6/8, 9/8 and 12/8 a beat is three eighths
    steady: bool = True  # False where the music showed no steady beat, so that these are a guess
    # Where the length of a beat changes, as from 4/4 to 7/8: a beat's index, and the metre from it.
    changes: tuple[tuple[int, str], ...] = ()
    heard: bool = True  # False where there were no beats at all, as in silence

    @property
    def downbeats(self) -> Vector:
        return self.times[self.numbers == 1]

    @property
    def tempo(self) -> float:
        """The usual beats a minute."""
        steps = np.diff(self.times)
        median = np.sort(steps)[len(steps) // 2]
        return round(60 / float(steps[np.abs(steps / median - 1) < 0.1].mean()), 2)


@dataclass(frozen=True, eq=False)
class Chords(_ByValue):
    """Chords in order. Each has a label in Harte's notation, such as `A:min7`; `N` is no chord.

    >>> chords = meltk.extract_chords("song.wav")
    >>> intervals, labels = chords.to_arrays()
    >>> chords.at([1.2])
    ['C:maj']
    """

    starts: Vector  # seconds, float64
    ends: Vector
    labels: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.labels)

    @classmethod
    def of(cls, rows: Iterable[tuple[float, float, str]]) -> "Chords":
        """Return rows of start, end and label in order, with each ending where the next begins."""
        joined: list[tuple[float, float, str]] = []
        for start, end, label in sorted(row for row in rows if row[1] - row[0] > 1e-4):
            if joined and joined[-1][1] > start - 1e-4:
                before, _, earlier = joined.pop()
                if earlier == label:
                    start = before
                elif start - before > 1e-4:
                    joined.append((before, start, earlier))
            joined.append((start, end, label))
        starts, ends = np.array([row[:2] for row in joined], float).reshape(-1, 2).round(5).T
        return cls(starts, ends, tuple(row[2] for row in joined))

    def rows(self) -> list[tuple[float, float, str]]:
        return list(zip(self.starts.tolist(), self.ends.tolist(), self.labels, strict=True))

    def at(self, times: Vector | list[float]) -> list[str]:
        """Return the label at each time."""
        latest = np.searchsorted(self.starts, times, side="right") - 1
        pairs = zip(latest.tolist(), times, strict=True)
        return [self.labels[i] if i >= 0 and time < self.ends[i] else "N" for i, time in pairs]

    def to_arrays(self) -> tuple[Matrix, list[str]]:
        """Return the intervals and their labels, as `mir_eval.chord` takes them."""
        return np.column_stack([self.starts, self.ends]), list(self.labels)
