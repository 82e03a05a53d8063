"""The mask network's input: for each bin, how loud it is, and how well it fits the melody."""

from typing import NamedTuple

import numpy as np

from meltk.dsp import stft
from meltk.dsp.arithmetic import log
from meltk.runtime.kernel import kernel
from meltk.types import RATE, Matrix, Melody, Vector

HOP = 0.025  # seconds
WINDOW = 0.08  # seconds: a whole number of samples at every usual rate, so that all share the bins
SIZE = round(WINDOW * RATE)
BINS = SIZE // 2  # up to 8 kHz
_SHORT = SIZE // 4  # samples of a second window, which shows the strokes

# A band is one bin up to 3 kHz, and then grows wider. Four bands make one of the network's columns.
COLUMNS, SLOTS = 85, 4
_WIDENING = np.arange(COLUMNS * SLOTS + 1).clip(240) - 240
EDGES = np.arange(COLUMNS * SLOTS + 1) + (BINS - COLUMNS * SLOTS) * _WIDENING**2 // 100**2
BAND_OF_BIN = np.arange(COLUMNS * SLOTS).repeat(np.diff(EDGES))

NAMES = (
    "comb",  # the bin lies on a harmonic of the melody
    "phase",  # the cosine of its place between two harmonics
    "in tune",  # its instantaneous frequency is a harmonic's
    "over the passage",  # its level, over that of the seconds around it where no harmonic lies
    "over the moment",  # the same, for a fifth of a second
    "level",
    "steady",  # its instantaneous frequency holds still
    "in step",  # that moves as the melody does
    "stroke",  # the short window's level, over the long one's
    "harmonic below",  # the level one pitch lower, over the bin's
    "harmonic above",
    "tail",  # what a room would have left of the harmonics that passed, over the bin's level
)
PER_BIN = 4  # The first features are also kept for each bin, to sharpen the wide bands.

_FLOOR = 3e-4  # amplitudes 70 dB under the music's level fade to 0
_OFFSETS = np.linspace(-0.02, 0.02, 5)  # seconds from a frame's centre at which the melody is read
_PASSAGE, _MOMENT, _ROOM = (np.float32(np.exp(-HOP / seconds)) for seconds in (1.0, 0.2, 0.15))


class Features(NamedTuple):
    columns: Matrix  # frames x COLUMNS x (NAMES x SLOTS)
    bins: Matrix  # frames x PER_BIN x BINS
    pitch: Matrix  # frames x 2: how much of the frame is voiced, and its octaves over 220 Hz


def guide(melody: Melody, frames: int) -> Matrix:
    """Return frames x 4: the voiced share, the pitch, its spread, and its change in one frame.

    The last three are in bins. Where a frame holds two notes, the one at its centre counts.
    """
    near = melody.at(np.arange(frames)[:, None] * HOP + _OFFSETS) * WINDOW
    near[(near < 27 * WINDOW) | (near > BINS)] = 0
    taper = np.cos(np.pi * _OFFSETS / WINDOW) ** 4
    central = np.take_along_axis(near, (taper * (near > 0)).argmax(axis=1)[:, None], axis=1)
    weights = taper * (np.abs(near - central) < 0.09 * central)
    voiced, total = weights.sum(axis=1) / taper.sum(), weights.sum(axis=1) + 1e-9
    pitch = (weights * near).sum(axis=1) / total
    spread = np.sqrt((weights * (near - pitch[:, None]) ** 2).sum(axis=1) / total)
    change = (near[:, -1] - near[:, 0]) * (weights[:, 0] * weights[:, -1] > 0) * HOP / 0.04
    return np.column_stack([voiced, pitch, spread, change]).astype(np.float32)


def of(audio: Vector, line: Matrix, level: Vector, first: int = 0) -> Features:
    """Return the features of the frames from `first` on, given their `guide` and their level."""
    at = (first + np.arange(len(line))) * round(HOP * RATE)
    plain = stft.spectra(audio, at, np.ones(SIZE, np.float32)).view(np.float32)
    short = stft.power(stft.spectra(audio, at, stft.hann_window(_SHORT)))
    scale = (4 / (SIZE * _FLOOR * level.astype(float))) ** 2
    power, levels, places, comb = np.zeros((4, len(line), BINS), np.float32)
    _analyse(plain, scale.astype(np.float32), power, levels, places)
    _comb(line, comb)

    free = np.float32(1.02) - comb
    passage, moment = (
        _smoothed(levels * free, d) / _smoothed(free, d) for d in (_PASSAGE, _MOMENT)
    )
    _ring(tail := power * comb)
    short = np.log1p(short * (4 * scale[:, None]).astype(np.float32)).repeat(4, axis=1)[:, 2:]
    context = passage, moment, np.ascontiguousarray(short), tail
    found = Features(
        np.empty((len(line), COLUMNS, len(NAMES) * SLOTS), np.float32),
        np.empty((len(line), PER_BIN, BINS), np.float32),
        np.column_stack([line[:, 0], np.log2(line[:, 1].clip(1) / (220 * WINDOW)) * line[:, 0]]),
    )
    scratch = np.empty((len(NAMES), BINS), np.float32)
    _gather(line, levels, places, comb, *context, EDGES, scratch, found.columns, found.bins)
    return found


def _smoothed(values: Matrix, decay: np.float32) -> Matrix:
    _smooth(out := values.copy(), decay)
    return out


@kernel
def _analyse(plain: Matrix, scale: Vector, power: Matrix, levels: Matrix, places: Matrix) -> None:
    """Fill in the power under a Hann window, its log, and the instantaneous frequency in bins.

    plain: real and imaginary parts under no window. The Hann window and its derivative, which
    gives the frequency, each mix a bin with its two neighbours.
    """
    half, quarter = np.float32(0.5), np.float32(0.25)
    for t in range(len(plain)):
        x = plain[t]
        for k in range(BINS - 1):
            real = half * x[2 * k + 2] - quarter * (x[2 * k] + x[2 * k + 4])
            imaginary = half * x[2 * k + 3] - quarter * (x[2 * k + 1] + x[2 * k + 5])
            energy = (real * real + imaginary * imaginary) * scale[t]
            lean = (x[2 * k] - x[2 * k + 4]) * real + (x[2 * k + 1] - x[2 * k + 5]) * imaginary
            offset = quarter * lean * scale[t] / (energy + np.float32(1e-6))
            power[t, k + 1], levels[t, k + 1] = energy, log(np.float32(1) + energy)
            places[t, k + 1] = np.float32(k + 1) + min(max(offset, np.float32(-3)), np.float32(3))


@kernel
def _bell(x: np.float32) -> np.float32:
    """Return a cheap curve like exp(-x^2 / 2)."""
    return np.float32(1) / (np.float32(1) + np.float32(0.25) * x * x) ** 2


@kernel
def _comb(line: Matrix, out: Matrix) -> None:
    for t in range(len(line)):
        voiced, pitch, spread = line[t, 0], max(line[t, 1], np.float32(1)), line[t, 2]
        for k in range(BINS):
            harmonic = max(np.rint(np.float32(k) / pitch), np.float32(1))
            blur = harmonic * (spread + np.float32(0.003) * pitch)
            width = np.sqrt(np.float32(0.7) + blur * blur)
            out[t, k] = voiced * _bell((np.float32(k) - harmonic * pitch) / width)


@kernel
def _smooth(values: Matrix, decay: np.float32) -> None:
    for t in range(1, len(values)):
        for k in range(BINS):
            values[t, k] += decay * values[t - 1, k]
    for t in range(len(values) - 2, -1, -1):
        for k in range(BINS):
            values[t, k] += decay * values[t + 1, k]


@kernel
def _ring(power: Matrix) -> None:
    """Let each bin's power decay as in a room. Its floor keeps it from becoming denormal."""
    for t in range(1, len(power)):
        for k in range(BINS):
            power[t, k] = max(power[t, k], _ROOM * power[t - 1, k], np.float32(1e-3))


@kernel
def _gather(
    line: Matrix,
    levels: Matrix,
    places: Matrix,
    comb: Matrix,
    passage: Matrix,
    moment: Matrix,
    short: Matrix,
    tail: Matrix,
    edges: Vector,
    row: Matrix,
    columns: Matrix,
    bins: Matrix,
) -> None:
    """Compute one frame's NAMES at a time, in `row`, and average them into the bands."""
    one, third = np.float32(1), np.float32(1 / 3)
    for t in range(len(line)):
        voiced, pitch, change = line[t, 0], max(line[t, 1], one), line[t, 3]
        level, place = levels[t], places[t]
        before, after = places[max(t - 1, 0)], places[min(t + 1, len(line) - 1)]
        for k in range(BINS):
            harmonic = max(np.rint(np.float32(k) / pitch), one)
            away = min(abs(np.float32(k) / pitch - harmonic), np.float32(0.5))
            mistuning = (place[k] - harmonic * pitch) / (
                np.float32(0.15) + np.float32(0.005) * np.float32(k)
            )
            row[1, k] = voiced * (one + away * away * (np.float32(32) * away - np.float32(24)))
            row[2, k] = voiced * _bell(mistuning)
        for k in range(BINS):
            moved, expected = (after[k] - before[k]) / np.float32(2), np.float32(k) / pitch * change
            row[6, k] = _bell(moved * np.float32(10))
            row[7, k] = voiced * _bell(
                (moved - expected) / (np.float32(0.08) + third * abs(expected))
            )
        for k in range(BINS):
            row[3, k] = third * (level[k] - passage[t, k])
            row[4, k] = third * (level[k] - moment[t, k])
        for k in range(BINS):
            row[0, k], row[5, k] = comb[t, k], level[k] / np.float32(5) - one
        for k in range(BINS):
            row[8, k] = third * (short[t, k] - level[k])
            row[11, k] = third * max(log(one + tail[max(t - 2, 0), k]) - level[k], np.float32(-6))
        step = min(int(pitch + 0.5), BINS)
        row[9], row[10], higher = 0, 0, level[step:]
        for k in range(BINS - step):
            row[10, k] = third * voiced * (higher[k] - level[k])
        for k in range(BINS - step):
            row[9, step + k] = -row[10, k]
        for i in range(PER_BIN):
            for k in range(BINS):
                bins[t, i, k] = row[i, k]
        for band in range(COLUMNS * SLOTS):
            low, high, out = edges[band], edges[band + 1], columns[t, band // SLOTS]
            for i in range(len(row)):
                total = row[i, low]
                for k in range(low + 1, high):
                    total += row[i, k]
                out[i * SLOTS + band % SLOTS] = total / np.float32(high - low)
