"""New singing from recorded singing: its vowels and dynamics at another pitch, pace and vibrato.

The harmonics of the recording give a spectral envelope for each frame. Additive synthesis reads
that envelope along a new pitch curve, so the label is exact and the formants need not follow.
"""

import numpy as np
import scipy.fft
from numba import njit
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d, median_filter

from experiments.training.clips import HOP, UNSURE, Clip, with_pitch
from meltk.types import RATE

BINS = 257


def wander(rng: Generator, frames: int, smoothness: float) -> np.ndarray:
    """Return a smooth random curve with a standard deviation of about 1."""
    return gaussian_filter1d(rng.normal(size=frames), smoothness) * np.sqrt(3.5 * smoothness)


def vibrato(rng: Generator, frames: int, depth: float) -> np.ndarray:
    """Return a vibrato in semitones whose rate and depth drift."""
    rate = rng.uniform(4.6, 7.2) + 0.3 * wander(rng, frames, 30)
    swell = np.clip(1 + 0.3 * wander(rng, frames, 40), 0.1, 1.5)
    return depth * swell * np.sin(2 * np.pi * np.cumsum(rate) / 100)


def envelopes(voice: np.ndarray, hz: np.ndarray) -> np.ndarray:
    """Return the log magnitude through each frame's harmonic peaks, frames x BINS."""
    padded = np.pad(voice, (256, 512 + HOP))
    frames = np.lib.stride_tricks.sliding_window_view(padded, 512)[::HOP][: len(hz)]
    spectra = np.log(np.abs(scipy.fft.rfft(frames * np.hanning(512))) / 128 + 1e-7)
    for i in np.flatnonzero(hz):
        spacing = hz[i] * 512 / RATE
        edges = (np.arange(0.5, BINS / spacing - 0.1) * spacing).astype(int)
        peaks = np.maximum.reduceat(spectra[i], edges)
        spectra[i] = np.interp(np.arange(BINS), spacing * np.arange(1, len(peaks) + 1), peaks)
    return spectra


@njit(fastmath=True)
def additive(hz: np.ndarray, gain: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """Sum harmonics; hz is per sample, gain is frames x harmonics."""
    out = np.zeros(len(hz), np.float32)
    phase = 0.0
    for n in range(len(hz)):
        phase += 2 * np.pi * hz[n] / RATE
        i, part = n // HOP, n % HOP / HOP
        step, turn, total = np.exp(1j * phase), 1 + 0j, 0.0
        for h in range(min(gain.shape[1], int(7900 / hz[n]))):
            turn *= step
            total += (gain[i, h] + part * (gain[i + 1, h] - gain[i, h])) * (turn * phases[h]).real
        out[n] = total
    return out


def resing(clip: Clip, rng: Generator) -> Clip:
    """Return a new performance, in an operatic, a pop or a tuned manner."""
    voice, hz = clip["lead"], np.nan_to_num(clip["hz"])
    manner = rng.choice(["opera", "pop", "tuned"], p=[0.45, 0.35, 0.2])
    sung = np.flatnonzero(hz)
    notes = np.interp(np.arange(len(hz)), sung, 69 + 12 * np.log2(hz[sung] / 440))
    steady = (hz > 0) & (np.abs(np.gradient(gaussian_filter1d(notes, 2))) < 0.08)
    stretch = rng.uniform(1.2, 3.5) if manner == "opera" else rng.uniform(0.8, 1.8)
    clock = np.cumsum(gaussian_filter1d(np.where(steady, stretch, 1.0), 2))
    source = np.interp(np.arange(int(clock[-1])), clock, np.arange(len(hz)))
    nearest, frames = np.round(source).astype(int), len(source)

    median = np.median(notes[sung])
    centre = rng.uniform(47, 79) if manner == "opera" else rng.uniform(43, 74)
    notes = centre + rng.uniform(0.9, 1.4) * (notes - median)
    if manner != "pop":
        notes = gaussian_filter1d(np.round(median_filter(notes, 13)), 1.5) + rng.uniform(-0.5, 0.5)
    depth = rng.uniform(0.4, 1.6) if manner == "opera" else rng.uniform(0, 0.5)
    held = gaussian_filter1d(steady[nearest].astype(float), 8)
    notes = np.interp(source, np.arange(len(hz)), notes) + 0.04 * wander(rng, frames, 2)
    moves = np.abs(np.gradient(gaussian_filter1d(notes, 3))) > 0.05
    notes += vibrato(rng, frames, depth) * (0.5 + held / 2 if manner == "opera" else held**2)
    pitch = np.clip(440 * 2 ** ((notes - 69) / 12), 55, 1500)

    spectra = gaussian_filter1d(envelopes(voice, hz)[nearest], 0.7, axis=0)
    if manner == "opera":
        spectra += singers_formant(rng)
    voiced = hz[nearest] > 0
    onset = _warped_onsets(clip["onset"], nearest)
    onset[moves & (onset == 0)] = UNSURE  # the new tune may have a step that the old one lacked
    lead = sing(spectra, pitch, voiced, centre - median, rng)
    return with_pitch(lead, pitch * voiced) | {"onset": onset}


def _warped_onsets(onset: np.ndarray, source: np.ndarray) -> np.ndarray:
    """Return onset labels for new frames, each of which plays the old frame in `source`."""
    passed = np.cumsum(onset == 1)[source]
    return np.where(np.isnan(onset[source]), UNSURE, np.diff(passed, prepend=passed[0]) > 0)


def singers_formant(rng: Generator) -> np.ndarray:
    """Return the peak near 3 kHz that a trained voice adds to its log envelope."""
    away = (np.arange(BINS) * RATE / 512 - rng.uniform(2400, 3300)) / rng.uniform(250, 500)
    return rng.uniform(0, 2.6) * np.exp(-0.5 * away**2)


def sing(
    spectra: np.ndarray, pitch: np.ndarray, voiced: np.ndarray, raised: float, rng: Generator
) -> np.ndarray:
    """Return harmonics and breath under each frame's envelope.

    raised: semitones from the recording's pitch to the new one; the formants follow a little.
    """
    frames = len(pitch)
    formants = 2 ** (raised / 12 * rng.uniform(0, 0.3) + rng.normal(0, 0.06))
    bins = np.minimum(pitch[:, None] * np.arange(1, 81) * 512 / RATE / formants, BINS - 1.001)
    low = np.take_along_axis(spectra, bins.astype(int), axis=1)
    high = np.take_along_axis(spectra, bins.astype(int) + 1, axis=1)
    gain = np.exp(low + bins % 1 * (high - low)) * voiced[:, None]
    gain *= np.exp(0.12 * gaussian_filter1d(rng.normal(0, 2, gain.shape), 1.5, axis=0))
    curve = np.interp(np.arange(frames * HOP) / HOP, np.arange(frames), pitch)
    tone = additive(curve, np.vstack([gain, gain[-1]]), np.exp(2j * np.pi * rng.random(80)))

    breath = rng.uniform(0.03, 0.35) * np.linspace(0.15, 1, BINS) ** 0.7
    shape = np.exp(spectra) * np.where(voiced[:, None], breath, 1.0)
    grains = scipy.fft.irfft(shape * np.exp(2j * np.pi * rng.random(shape.shape))) * np.hanning(512)
    noise = np.zeros(frames * HOP + 512)
    for i, grain in enumerate(grains):
        noise[i * HOP : i * HOP + 512] += 150 * grain
    return tone + noise[256:-256]


def add_vibrato(clip: Clip, rng: Generator) -> Clip:
    """Return the recording itself, played at a speed that swings."""
    voice, hz = clip["lead"], np.nan_to_num(clip["hz"])
    speed = 2 ** (vibrato(rng, len(hz), rng.uniform(0.3, 1.4)) / 12)
    place = np.cumsum(np.interp(np.arange(len(hz) * HOP) / HOP, np.arange(len(hz)), speed))
    dense = 4 * scipy.fft.irfft(scipy.fft.rfft(voice), 4 * len(voice))
    frame = np.minimum(np.round(place[::HOP] / HOP).astype(int), len(hz) - 1)
    lead = np.interp(4 * place, np.arange(len(dense)), dense, right=0)
    return with_pitch(lead, hz[frame] * speed) | {"onset": _warped_onsets(clip["onset"], frame)}
