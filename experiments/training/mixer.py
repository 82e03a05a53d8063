"""Training examples: stems mixed at random, through the effects of a production."""

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.fft
import soundfile
import soxr
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from experiments.training.resing import HOP, RATE, wander

# What leads, and how often. "none" is accompaniment, drums or noise alone.
KINDS = {"sung": 0.40, "resung": 0.20, "played": 0.26, "tones": 0.08, "none": 0.06}
VOICES = ("sung", "resung")
LEAD_IN = 24  # frames before the example, so that reverberation reaches into it


@dataclass
class Example:
    audio: np.ndarray
    hz: np.ndarray  # every 10 ms; 0 where no melody sounds
    level: float  # the RMS that the song around the example would have
    kind: str


class Mixer:
    """Makes examples of `frames` x 10 ms from the pools that `stems` wrote."""

    def __init__(self, folder: Path, frames: int) -> None:
        self.pools = {path.stem: dict(np.load(path)) for path in folder.glob("*.npz")}
        self.frames = frames + LEAD_IN
        self.samples = self.frames * HOP
        self.size = scipy.fft.next_fast_len(self.samples + RATE, real=True)
        self.rng = np.random.default_rng(0)
        self.rooms = [self._room() for _ in range(150)]
        self.equalisers = [self._equaliser() for _ in range(400)]

    def _room(self) -> np.ndarray:
        """Return the spectrum of a reverberation's tail or an echo, with unit energy."""
        rng, times = self.rng, np.arange(RATE) / RATE
        noise = rng.normal(size=(2, RATE))
        decay = np.exp(-6.9 * times / rng.uniform(0.25, 2.4))
        tail = 2 * uniform_filter1d(noise[0], 6) * decay + rng.random() * noise[1] * decay**2
        tail = np.pad(tail, (int(rng.integers(80, 900)), 0))[:RATE]
        if rng.random() < 0.25:
            tail[rng.integers(1400, 7000)] += np.linalg.norm(tail)
        return scipy.fft.rfft((tail / np.linalg.norm(tail)).astype(np.float32), self.size)

    def _equaliser(self) -> np.ndarray:
        rng, hz = self.rng, np.maximum(np.fft.rfftfreq(self.size, 1 / RATE), 20)
        decibels = rng.normal(0, 4, 9) + rng.normal(0.3, 1.2) * np.arange(-4, 5)
        gain = 10 ** (np.interp(np.log2(hz / 31.25), np.arange(9), decibels) / 20)
        if rng.random() < 0.35:
            gain /= np.sqrt(1 + (40 * 10 ** rng.random() / hz) ** 4)
        if rng.random() < 0.12:
            gain /= np.sqrt(1 + (hz / rng.uniform(3000, 7000)) ** 24)
        return gain.astype(np.float32)

    def _place(self, pool: str) -> int:
        return int(self.rng.integers(len(self.pools[pool]["hz"]) - 2 * self.frames - 2))

    def _cut(self, pool: str, stem: str, place: int, shift: float) -> np.ndarray:
        """Return a stretch of a stem, resampled to sound `shift` semitones higher."""
        speed = 2 ** (shift / 12)
        audio = self.pools[pool][stem][place * HOP :][: int(self.samples * speed) + HOP]
        return soxr.resample(audio.astype(np.float32), RATE * speed, RATE, "LQ")[: self.samples]

    def _pitch(self, pool: str, place: int, shift: float) -> np.ndarray:
        speed = 2 ** (shift / 12)
        hz = self.pools[pool]["hz"][place:]
        where = np.arange(self.frames) * speed
        before, after = hz[where.astype(int)], hz[where.astype(int) + 1]
        glides = np.abs(after - before) < 0.08 * before
        between = before + where % 1 * (after - before)
        return speed * np.where(glides, between, hz[np.round(where).astype(int)])

    def _colour(self, audio: np.ndarray, wet: float) -> np.ndarray:
        """Equalise and reverberate, keeping the power."""
        response = self.equalisers[self.rng.integers(len(self.equalisers))]
        if wet:
            response = response * (1 + np.float32(wet) * self.rooms[self.rng.integers(150)])
        out = scipy.fft.irfft(scipy.fft.rfft(audio, self.size) * response)[: self.samples]
        return out * np.sqrt((audio @ audio) / (out @ out + 1e-9))

    def _gain(self, low: float, high: float) -> float:
        return float(10 ** (self.rng.uniform(low, high) / 20))

    def _produce(self, lead: np.ndarray, kind: str) -> np.ndarray:
        """Return the lead after a studio's chain: fader, compressor, overdrive and doubling."""
        rng = self.rng
        if rng.random() < 0.35:
            power = uniform_filter1d((lead.reshape(-1, HOP) ** 2).mean(axis=1), 7)
            gain = (np.abs(power) + 0.03) ** -rng.uniform(0.1, 0.35)
            lead = lead * np.repeat(uniform_filter1d(gain, 3), HOP)
        if rng.random() < 0.4:
            lead = lead * np.repeat(np.exp(0.35 * wander(rng, self.frames, 40)), HOP)
        if rng.random() < 0.1:
            lead = np.tanh(lead * rng.uniform(0.4, 1.5)) * 1.5
        if rng.random() < 0.12:
            delay = np.linspace(rng.uniform(60, 500), rng.uniform(60, 500), self.samples)
            index = np.arange(self.samples)
            lead = 0.85 * (lead + self._gain(-8, -1) * np.interp(index - delay, index, lead))
        wet = self._gain(-20, 0 if kind == "resung" else -3) * (rng.random() < 0.65)
        return self._colour(lead.astype(np.float32), wet)

    def _noise(self) -> np.ndarray:
        white = self.rng.standard_normal(self.samples, np.float32)
        tilt = np.maximum(np.arange(self.samples // 2 + 1), 100) ** -self.rng.uniform(0, 1)
        noise = scipy.fft.irfft(scipy.fft.rfft(white) * tilt.astype(np.float32))
        return noise / noise.std()

    def example(self, rng: Generator) -> Example:
        self.rng = rng
        kind = str(rng.choice(list(KINDS), p=list(KINDS.values())))
        lead, hz = np.zeros(self.samples, np.float32), np.zeros(self.frames)
        # A recorded backing, heard alone, often has a tune of its own that no label marks.
        source = "sung" if rng.random() < (0.25 if kind == "none" else 0.58) else "played"
        backing = self._cut(source, "backing", self._place(source), rng.uniform(-4, 4))
        if kind != "none":
            shift = rng.uniform(-2, 2)
            if kind == "sung" and rng.random() < 0.65:
                shift = rng.uniform(-4, 8)
            place = self._place(kind)
            lead, hz = self._cut(kind, "lead", place, shift), self._pitch(kind, place, shift)
            if rng.random() < {"sung": 0.35, "played": 0.6}.get(kind, 0):
                backing = self._cut(kind, "backing", place, shift)  # in key and in time
            if kind in VOICES and rng.random() < 0.1:  # a second singer in harmony
                interval = 2 ** (rng.choice([-5, -4, -3, 3, 4, 5, 7]) / 12)
                lead = lead + self._gain(-16, -6) * _transposed(lead, interval)
            lead = self._produce(lead, kind)
        if rng.random() < 0.15:
            other = self._cut("played", "backing", self._place("played"), rng.uniform(-2, 2))
            backing = 0.8 * (backing + self._gain(-8, 0) * other)
        if kind in VOICES and (hz > 0).mean() > 0.4 and rng.random() < 0.25:  # fills behind a voice
            fill = self._cut("played", "lead", self._place("played"), rng.uniform(-2, 2))
            backing = 0.9 * (backing + self._gain(-13, -3) * fill)
        backing = self._colour(backing, self._gain(-18, 0) * (rng.random() < 0.4))
        balance = self._gain(-9, 7 if kind in VOICES else 6)
        if rng.random() < (0.4 if kind == "tones" else 0.12):
            balance = self._gain(-24, -9) * (rng.random() < 0.5)  # a solo, or nearly
        level = float(np.hypot(1, balance))
        audio = lead + balance * backing
        if kind == "none" and rng.random() < 0.12:
            audio = self._colour(self._noise(), 0) * level
        elif rng.random() < 0.3:
            audio += self._noise() * self._gain(-55, -18)
        if rng.random() < 0.1:
            audio = np.tanh(audio / (2.5 * level)) * (2.7 * level)  # a limiter driven hard
        if rng.random() < 0.04:
            audio = _lossy(audio, rng.uniform(0.6, 0.95))
        level *= self._gain(-3, 8) * (self._gain(-8, 0) if kind == "none" else 1)
        return Example(audio[LEAD_IN * HOP :].astype(np.float32), hz[LEAD_IN:], level, kind)


def _transposed(audio: np.ndarray, ratio: float) -> np.ndarray:
    """Shift the pitch and keep the timing, by two crossfaded delays as a harmoniser does."""
    index = np.arange(len(audio))
    out = np.zeros(len(audio))
    for offset in (0, 0.5):
        phase = (index * (1 - ratio) / 800 + offset) % 1
        out += np.interp(index - 800 * phase, index, audio) * (1 - np.abs(2 * phase - 1))
    return out


def _lossy(audio: np.ndarray, compression: float) -> np.ndarray:
    peak, file = np.abs(audio).max() + 1e-9, io.BytesIO()
    soundfile.write(file, 0.8 * audio / peak, RATE, format="MP3", compression_level=compression)
    file.seek(0)
    return soundfile.read(file, dtype="float32")[0][: len(audio)] * (peak / 0.8)
