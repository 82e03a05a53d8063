"""Notes from a pitch contour.

Each voiced stretch is cut into the level segments that fit it best, at a cost for each cut
that grows with the line's restlessness, and again where the sound dips. A vibrato is averaged
out first.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from meltk.dsp import stft
from meltk.track import decode
from meltk.types import RATE, Melody, Vector, hertz, runs, semitones

SHORTEST = 0.06  # seconds
_CUT = (0.03, 0.11)  # semitone-seconds of misfit that a new note must save: steady, restless
_FAR = 1.5  # semitones: a glide or an error counts as no further off than this
_DIP = 5.0  # dB under both sides at which a repeated note begins
_FINE = 4  # levels a semitone


@dataclass(frozen=True)
class Note:
    start: float
    end: float
    pitch: float  # semitones on the MIDI scale, as sung
    key: int  # the nearest key, in the recording's own tuning


def segment(melody: Melody, audio: Vector | None = None) -> list[Note]:
    """Return the melody's notes. The audio, from the first frame on, tells repeated ones."""
    hop = melody.hop
    sung = semitones(np.maximum(melody.pitch, 8.0).astype(float))
    strength = melody.confidence**2 if audio is None else _loudness(melody, audio)
    decibels = 10 * np.log10(strength + 1e-12)
    shortest = max(round(SHORTEST / hop), 1)
    lag = max(round(0.04 / hop), 1)
    wander = np.abs(sung[lag:] - sung[:-lag])[melody.voiced[lag:] & melody.voiced[:-lag]]
    cut = float(np.clip(np.median(wander), *_CUT)) if len(wander) else _CUT[0]
    spans: list[tuple[int, int, float]] = []
    for first, last in runs(melody.voiced):
        if last - first >= shortest:
            line = _without_vibrato(sung[first:last], hop)
            cuts = _cuts(line, decibels[first:last], hop, shortest, cut)
            spans += [
                (first + a, first + b, float(np.median(line[a:b]))) for a, b in pairwise(cuts)
            ]
    offset = tuning(np.array([s[2] for s in spans]), np.array([s[1] - s[0] for s in spans]))
    edges = np.append(melody.times, melody.times[-1] + hop)
    return [
        Note(float(edges[a]), float(edges[b]), pitch, int(np.clip(round(pitch - offset), 0, 127)))
        for a, b, pitch in spans
    ]


def tuning(pitches: Vector, weights: Vector) -> float:
    """Return how far, in semitones, the notes lie from A = 440 Hz as a whole.

    Where they agree on no tuning, as with a singer who drifts, the answer shrinks towards 0.
    """
    mean = (weights * np.exp(2j * np.pi * pitches)).sum() / max(weights.sum(), 1)
    return float(np.angle(mean) / (2 * np.pi) * min(abs(mean) / 0.6, 1) ** 2)


def _without_vibrato(line: Vector, hop: float) -> Vector:
    """Where the pitch swings to and fro at 4 to 9 Hz, keep the middle of the swings."""
    slope = np.sign(np.diff(np.convolve(np.pad(line, 1, mode="edge"), [0.25, 0.5, 0.25], "valid")))
    moving = np.flatnonzero(slope)
    turns = moving[1:][np.diff(slope[moving]) != 0]
    lengths, swings = np.diff(turns) * hop, np.abs(np.diff(line[turns]))
    out = line.copy()
    for first, last in runs((lengths > 0.05) & (lengths < 0.13) & (swings > 0.3)):
        if last - first >= 4:
            ends = turns[first : last + 1]
            centres, levels = (ends[1:] + ends[:-1]) / 2, (line[ends[1:]] + line[ends[:-1]]) / 2
            reach = round(0.1 / hop)  # the half swings before the first turn and after the last
            span = np.arange(max(ends[0] - reach, 0), min(ends[-1] + reach, len(line)))
            middle = np.interp(span, centres, levels)
            within = np.abs(line[span] - middle) < 0.6 * np.median(swings[first:last]) + 0.1
            out[span] = np.where(within, middle, line[span])
    return out


def _cuts(line: Vector, decibels: Vector, hop: float, shortest: int, cut: float) -> list[int]:
    """Return the frames at which notes begin, and the stretch's length."""
    levels = np.arange(np.floor(line.min()), line.max() + 1, 1 / _FINE)
    scores = -np.minimum(np.abs(line[:, None] - levels), _FAR) * hop / cut
    path = decode.best_path(scores, hertz(levels), lambda jump: 1.0 * (jump > 0))
    steps = np.flatnonzero(np.diff(path)) + 1

    reach = max(round(0.1 / hop), 1)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(decibels, reach, "edge"), reach + 1)
    depth = np.minimum(around[:-reach].max(axis=1), around[reach:].max(axis=1)) - decibels
    dips = [a + int(depth[a:b].argmax()) for a, b in runs(depth > _DIP)]

    cuts = [0, len(line)]
    for frame in [*dips, *steps]:
        if min(abs(frame - other) for other in cuts) >= max(shortest, reach):
            cuts.append(int(frame))
    return _without_glides(sorted(cuts), line, hop)


def _without_glides(cuts: list[int], line: Vector, hop: float) -> list[int]:
    """Give each half of a short, steady slide to the note on its side."""
    kept = cuts[:1]
    for start, end in pairwise(cuts):
        slide = line[start:end]
        steps = np.diff(slide) * np.sign(slide[-1] - slide[0])
        if (
            0 < start < end < len(line)
            and 1 < len(slide) < 0.25 / hop
            and np.median(steps) > 10 * hop
        ):
            kept[-1] = (kept[-1] + end) // 2
        else:
            kept.append(end)
    return kept


def _loudness(melody: Melody, audio: Vector) -> Vector:
    """Return the power of the melody's first harmonics in each frame."""
    at = np.round((melody.times - melody.times[0]) * RATE).astype(np.int64)
    window = stft.hann_window(512) / np.float32(stft.level(audio))
    power = stft.spectrogram(audio, at, window, 129)
    bins = np.round(melody.pitch[:, None] * np.arange(1, 9) * len(window) / RATE).astype(int)
    return (np.take_along_axis(power, bins.clip(0, 128), axis=1) * (bins <= 128)).sum(axis=1)
