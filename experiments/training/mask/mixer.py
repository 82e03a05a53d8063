"""Examples for the mask network: a produced lead, a band in its key, and a melody with faults."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.fft
import soxr
from numpy.random import Generator
from scipy import signal
from scipy.ndimage import gaussian_filter1d

from experiments.training import resing, studio
from experiments.training.clips import HOP
from experiments.training.studio import gain
from meltk.types import RATE, runs

LEADS = {"sung": 0.5, "voices": 0.35, "solfege": 0.08, "instruments": 0.07}
BACKINGS = {"sung": 0.25, "bands": 0.27, "games": 0.33, "rendered": 0.15}
FRAMES = 400  # of 10 ms, in an example
_LEAD_IN = 50  # frames before it, so that reverberation reaches into it
_SHIFTS = np.arange(-20, 26) / 5  # semitones by which a lead may be transposed
_CLASSES = 60  # in an octave, for matching a lead to its band


class Example(NamedTuple):
    lead: np.ndarray
    backing: np.ndarray
    hz: np.ndarray  # every 10 ms: the melody that a tracker might have found


class Mixer:
    """dry: the share of examples that are a MIR-1K singer and backing, as they were recorded.

    duets: the share that are two equal lines, of which only the melody tells the lead.
    """

    def __init__(self, folder: Path, dry: float = 0.0, duets: float = 0.0) -> None:
        self.dry, self.duets = dry, duets
        self.pools = {name: dict(np.load(folder / f"{name}.npz")) for name in LEADS | BACKINGS}
        self.frames = FRAMES + _LEAD_IN
        self.samples = self.frames * HOP
        self.studio = studio.Studio(self.samples)

    def example(self, rng: Generator) -> Example:
        if (self.dry or self.duets) and (kind := rng.random()) < self.dry + self.duets:
            return self._unproduced(rng) if kind < self.dry else self._duet(rng)
        pool = _choice(LEADS, rng)
        place = self._place(pool, rng)
        if pool == "sung" and rng.random() < 0.4:
            shift = rng.uniform(-3, 4)
            backing = self._cut(pool, "backing", place, shift)
        else:
            backing = self._band(rng)
            shift = self._in_key(pool, place, backing, rng)
        lead, hz = self._cut(pool, "lead", place, shift), self._pitch(pool, place, shift)
        if rng.random() < 0.15:
            lead, hz = _with_vibrato(lead, hz, rng)
        lead = self._produced(lead, rng)
        backing = self.studio.colour(backing, gain(rng, -18, -2) * (rng.random() < 0.3), rng)
        backing *= gain(rng, -6, 8) if rng.random() < 0.93 else gain(rng, -30, -5)
        heard = _mistracked(hz, rng)
        if (
            rng.random() < 0.2
        ):  # Another line, which the melody does not follow, or only by mistake.
            other = _choice({"instruments": 0.65, "sung": 0.2, "voices": 0.15}, rng)
            at = self._place(other, rng)
            key = self._in_key(other, at, backing, rng)
            line = self.studio.produce(self._cut(other, "lead", at, key), -6, rng)
            backing = backing + gain(rng, -10, 1) * line
            if other == "instruments" and pool != other and rng.random() < 0.4:
                heard = np.where(_long_rests(hz), self._pitch(other, at, key), heard)
        first = _LEAD_IN * HOP
        return Example(lead[first:], backing[first:].astype(np.float32), heard[_LEAD_IN:])

    def _unproduced(self, rng: Generator) -> Example:
        place, shift, first = self._place("sung", rng), rng.uniform(-3, 4), _LEAD_IN * HOP
        lead, backing = (self._cut("sung", stem, place, shift) for stem in ("lead", "backing"))
        heard = _mistracked(self._pitch("sung", place, shift), rng)
        return Example(lead[first:], gain(rng, -5, 5) * backing[first:], heard[_LEAD_IN:])

    def _duet(self, rng: Generator) -> Example:
        lines, pitches, first = [], [], _LEAD_IN * HOP
        for pool in _choice(LEADS, rng), _choice(LEADS, rng):
            place, shift = self._place(pool, rng), rng.uniform(-4, 5)
            line, hz = self._cut(pool, "lead", place, shift), self._pitch(pool, place, shift)
            line, hz = _with_vibrato(line, hz, rng) if rng.random() < 0.3 else (line, hz)
            lines.append(self.studio.colour(line, gain(rng, -25, -8) * (rng.random() < 0.3), rng))
            pitches.append(hz)
        backing = gain(rng, -4, 4) * lines[1] + gain(rng, -40, 0) * self._band(rng)
        return Example(lines[0][first:], backing[first:].astype(np.float32), pitches[0][_LEAD_IN:])

    def _place(self, pool: str, rng: Generator) -> int:
        frames = max(len(values) for values in self.pools[pool].values()) // HOP
        return int(rng.integers(frames - 2 * self.frames))

    def _cut(self, pool: str, stem: str, place: int, shift: float) -> np.ndarray:
        speed = 2 ** (shift / 12)
        audio = self.pools[pool][stem][place * HOP :][: int(self.samples * speed) + HOP]
        return soxr.resample(audio.astype(np.float32), RATE * speed, RATE, "MQ")[: self.samples]

    def _pitch(self, pool: str, place: int, shift: float) -> np.ndarray:
        speed = 2 ** (shift / 12)
        return speed * _at(self.pools[pool]["hz"][place:], np.arange(self.frames) * speed)

    def _band(self, rng: Generator) -> np.ndarray:
        pool = _choice(BACKINGS, rng)
        backing = self._cut(pool, "backing", self._place(pool, rng), rng.uniform(-2, 3))
        if rng.random() < 0.25:  # which adds drums and guitars to the gentler bands
            more = self._cut("bands", "backing", self._place("bands", rng), rng.uniform(0, 3))
            backing = 0.8 * (backing + gain(rng, -10, 0) * more)
        return backing

    def _in_key(self, pool: str, place: int, backing: np.ndarray, rng: Generator) -> float:
        """Return a shift that puts the lead's notes on the band's, so that their partials meet."""
        hz = self.pools[pool]["hz"][place:][: self.frames]
        spectrum = np.abs(scipy.fft.rfft(backing))
        frequencies = np.arange(len(spectrum)) * RATE / len(backing)
        tonal = (frequencies > 100) & (frequencies < 1500)
        band = _pitch_classes(frequencies[tonal], spectrum[tonal] ** 2)
        tune = _pitch_classes(hz[hz > 0], None)
        fits = np.array([band @ np.roll(tune, round(5 * shift)) for shift in _SHIFTS])
        return float(_SHIFTS[np.argmax(fits * rng.uniform(0.6, 1, len(fits)))])

    def _produced(self, lead: np.ndarray, rng: Generator) -> np.ndarray:
        """Return the lead as on a record: with other voices, bright, compressed and in a room."""
        voices, index = lead, np.arange(self.samples)
        for _ in range(rng.choice([0, 1, 2], p=[0.6, 0.27, 0.13])):
            delay = 350 + 110 * resing.wander(rng, self.frames, 30)  # samples
            second = np.interp(index - np.interp(index, index[::HOP], delay), index, lead)
            if rng.random() < 0.55:
                interval = rng.choice([-12, -7, -5, -4, -3, 3, 4, 5, 7, 12])
                second = studio.transposed(second, 2 ** (interval / 12))
            voices = voices + gain(rng, -13, -2) * second
        if rng.random() < 0.6:
            voices = signal.lfilter([1, -rng.uniform(0.3, 0.92)], 1, voices)
        if rng.random() < 0.5:
            high_pass = signal.butter(2, rng.uniform(70, 260), "highpass", fs=RATE)
            voices = signal.lfilter(*high_pass, voices)
        voices = voices * lead.std() / (voices.std() + 1e-9)
        return self.studio.produce(voices, -3, rng)


def _choice(shares: dict[str, float], rng: Generator) -> str:
    return str(rng.choice(list(shares), p=list(shares.values())))


def _at(hz: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Return the pitch between frames; across a step or a rest, the nearer frame's."""
    before, after = (hz[np.minimum(frames.astype(int) + i, len(hz) - 1)] for i in (0, 1))
    glides = np.abs(after - before) < 0.08 * before
    return before + np.where(glides, frames % 1, (frames % 1).round()) * (after - before)


def _pitch_classes(hz: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    classes = np.round(_CLASSES * np.log2(hz)).astype(int) % _CLASSES
    return gaussian_filter1d(
        np.bincount(classes, weights, _CLASSES).astype(float), 0.8, mode="wrap"
    )


def _with_vibrato(
    lead: np.ndarray, hz: np.ndarray, rng: Generator
) -> tuple[np.ndarray, np.ndarray]:
    speed = 2 ** (resing.vibrato(rng, len(hz), rng.uniform(0.15, 0.8)) / 12)
    place = np.cumsum(np.interp(np.arange(len(lead)) / HOP, np.arange(len(hz)), speed))
    dense = soxr.resample(lead, 1, 4, "MQ")
    return np.interp(4 * place, np.arange(len(dense)), dense), speed * _at(hz, place[::HOP] / HOP)


def _long_rests(hz: np.ndarray) -> np.ndarray:
    return np.convolve(hz > 0, np.ones(21), "same") == 0


def _mistracked(hz: np.ndarray, rng: Generator) -> np.ndarray:
    """Return the melody with a tracker's faults, or as the notes of a score."""
    heard, care = hz.copy(), rng.random()
    for first, last in runs(hz > 0):
        if rng.random() < 0.3 * care:  # held on into the rest
            rest = heard[last : last + rng.integers(2, 25)]
            rest[rest == 0] = hz[last - 1]
        if rng.random() < 0.5 * care:  # found late
            heard[first : first + rng.integers(1, 7)] = 0
    for _ in range(rng.poisson(3 * care**2)):
        wrong = heard[(start := rng.integers(len(hz))) : start + int(rng.exponential(22)) + 3]
        if (kind := rng.random()) < 0.55:
            wrong[:] = 0
        elif kind < 0.8:
            wrong *= 2 ** (rng.choice([-12, -12, 12, -7, -5, -4, -3, 3, 4, 5, 7]) / 12)
        else:
            wrong[:] = 110 * 2 ** rng.uniform(0, 2.5)
    if rng.random() < 0.04:
        return (heard > 0) * 440 * 2 ** (np.round(12 * np.log2(heard.clip(1) / 440)) / 12)
    cents = rng.uniform(0, 12) * resing.wander(rng, len(hz), 2.5)
    return heard * 2 ** (cents / 1200)
