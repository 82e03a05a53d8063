"""What a production does to sound: rooms, equalisers, compressors, doubling, noise and coding."""

import io

import numpy as np
import scipy.fft
import soundfile
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from experiments.training.clips import HOP
from experiments.training.resing import wander
from meltk.types import RATE

_TAIL = 2 * RATE  # samples of reverberation


def gain(rng: Generator, low: float, high: float) -> float:
    """Return a factor between two levels in dB."""
    return float(10 ** (rng.uniform(low, high) / 20))


class Studio:
    """Effects for audio of one length."""

    def __init__(self, samples: int) -> None:
        self.samples = samples
        self.size = scipy.fft.next_fast_len(samples + _TAIL, real=True)
        rng = np.random.default_rng(0)
        self.rooms = [self._room(rng) for _ in range(300)]
        self.equalisers = [self._equaliser(rng) for _ in range(400)]

    def _room(self, rng: Generator) -> np.ndarray:
        """Return the spectrum of a reverberation's tail or of echoes, with unit energy."""
        noise = rng.normal(size=(2, _TAIL))
        decay = np.exp(-6.9 * np.arange(_TAIL) / RATE / rng.uniform(0.25, 3))
        tail = 2 * uniform_filter1d(noise[0], 6) * decay + rng.random() * noise[1] * decay**2
        tail = np.pad(tail, (int(rng.integers(80, 900)), 0))[:_TAIL]
        if rng.random() < 0.3:
            delay, first = int(rng.integers(1400, 7000)), np.linalg.norm(tail) * rng.uniform(0.5, 2)
            tail[delay::delay][:3] += first * rng.uniform(0, 0.5) ** np.arange(3)
        return scipy.fft.rfft((tail / np.linalg.norm(tail)).astype(np.float32), self.size)

    def _equaliser(self, rng: Generator) -> np.ndarray:
        hz = np.maximum(np.fft.rfftfreq(self.size, 1 / RATE), 20)
        decibels = rng.normal(0, 4, 9) + rng.normal(0.3, 1.2) * np.arange(-4, 5)
        curve = 10 ** (np.interp(np.log2(hz / 31.25), np.arange(9), decibels) / 20)
        if rng.random() < 0.35:
            curve /= np.sqrt(1 + (40 * 10 ** rng.random() / hz) ** 4)
        if rng.random() < 0.12:
            curve /= np.sqrt(1 + (hz / rng.uniform(3000, 7000)) ** 24)
        return curve.astype(np.float32)

    def colour(self, audio: np.ndarray, wet: float, rng: Generator) -> np.ndarray:
        """Equalise and reverberate, keeping the power."""
        response = self.equalisers[rng.integers(len(self.equalisers))]
        if wet:
            response = response * (1 + np.float32(wet) * self.rooms[rng.integers(len(self.rooms))])
        spectrum = scipy.fft.rfft(audio.astype(np.float32), self.size)
        out = scipy.fft.irfft(spectrum * response)[: self.samples]
        return out * np.float32(np.sqrt((audio @ audio) / (out @ out + 1e-9)))

    def produce(self, lead: np.ndarray, wettest: float, rng: Generator) -> np.ndarray:
        """Return a lead after compressor, fader, overdrive, doubling and reverberation."""
        if rng.random() < 0.35:
            power = uniform_filter1d((lead.reshape(-1, HOP) ** 2).mean(axis=1), 7)
            squeeze = (np.abs(power) + 0.03) ** -rng.uniform(0.1, 0.35)
            lead = lead * np.repeat(uniform_filter1d(squeeze, 3), HOP)
        if rng.random() < 0.4:
            lead = lead * np.repeat(np.exp(0.35 * wander(rng, len(lead) // HOP, 40)), HOP)
        if rng.random() < 0.1:
            lead = np.tanh(lead * rng.uniform(0.4, 1.5)) * 1.5
        if rng.random() < 0.12:
            delay = np.linspace(rng.uniform(60, 500), rng.uniform(60, 500), self.samples)
            index = np.arange(self.samples)
            lead = 0.85 * (lead + gain(rng, -8, -1) * np.interp(index - delay, index, lead))
        return self.colour(lead, gain(rng, -20, wettest) * (rng.random() < 0.6), rng)

    def noise(self, rng: Generator) -> np.ndarray:
        white = rng.standard_normal(self.samples, np.float32)
        tilt = np.maximum(np.arange(self.samples // 2 + 1), 100) ** -rng.uniform(0, 1)
        noise = scipy.fft.irfft(scipy.fft.rfft(white) * tilt.astype(np.float32))
        return noise / noise.std()

    def buzz(self, rng: Generator) -> np.ndarray:
        """Return the hum of the mains or of a rectifier, at unit power."""
        hz = rng.choice([50, 60]) * rng.uniform(0.998, 1.002)
        harmonics = np.arange(1, rng.choice([3, 6, 8, 15, 40]) + 1)
        levels = harmonics ** -rng.uniform(0, 1.3) * np.exp(rng.normal(0, 0.5, len(harmonics)))
        levels[rng.integers(2) :: 2] *= rng.choice([1, 1, 0.4, 0.1])
        phases = np.exp(2j * np.pi * rng.random(len(levels)))
        cycle = np.fft.irfft(np.r_[0, levels * phases], 4096)
        return (cycle / cycle.std())[
            (np.arange(self.samples) * (hz * 4096 / RATE)).astype(int) % 4096
        ]


def transposed(audio: np.ndarray, ratio: float) -> np.ndarray:
    """Shift the pitch and keep the timing, by two crossfaded delays as a harmoniser does."""
    index = np.arange(len(audio))
    out = np.zeros(len(audio))
    for offset in (0, 0.5):
        phase = (index * (1 - ratio) / 800 + offset) % 1
        out += np.interp(index - 800 * phase, index, audio) * (1 - np.abs(2 * phase - 1))
    return out


def lossy(audio: np.ndarray, compression: float) -> np.ndarray:
    peak, file = np.abs(audio).max() + 1e-9, io.BytesIO()
    soundfile.write(file, 0.8 * audio / peak, RATE, format="MP3", compression_level=compression)
    file.seek(0)
    return soundfile.read(file, dtype="float32")[0][: len(audio)] * (peak / 0.8)
