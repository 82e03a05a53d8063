"""A tune with a small band, whose notes, bars and chords are known."""

import numpy as np

import meltk
from meltk.types import hertz
from tests.helpers import RATE, tone

# Each bar is its chord's root, and its notes as MIDI note number and beats. The first bar is the
# band's alone.
TUNES = {
    3: [
        (43, [(0, 3)]),
        (43, [(0, 2), (74, 1)]),
        (43, [(79, 2), (78, 1)]),
        (48, [(76, 1.5), (74, 0.5), (72, 1)]),
        (43, [(71, 1), (74, 1), (71, 1)]),
        (50, [(69, 3)]),
        (43, [(67, 0.5), (69, 0.5), (71, 1), (74, 1)]),
        (48, [(76, 2), (72, 1)]),
        (50, [(74, 1), (72, 1), (69, 1)]),
        (43, [(67, 3)]),
        (43, [(0, 3)]),
    ],
    4: [
        (41, [(0, 4)]),
        (41, [(0, 3), (72, 1)]),
        (41, [(77, 1.5), (76, 0.5), (74, 1), (72, 1)]),
        (46, [(70, 1), (74, 1), (77, 2)]),
        (48, [(76, 0.5), (74, 0.5), (72, 1), (70, 1), (67, 1)]),
        (41, [(69, 3), (0, 1)]),
        (46, [(70, 2), (74, 1), (70, 1)]),
        (48, [(67, 1), (72, 2), (64, 1)]),
        (41, [(65, 4)]),
        (41, [(0, 4)]),
    ],
}


def perform(count):
    """Return the tune with a band, speeding up from 100 to 112 bpm; and its written notes."""
    bars, rng = TUNES[count], np.random.default_rng(0)
    times = 0.3 + np.r_[0, np.cumsum(60 / np.linspace(100, 112, len(bars) * count))]
    audio, written = np.zeros(round((times[-1] + 0.3) * RATE)), []

    def add(beat, length, sound):
        start, end = (np.interp([beat, beat + length], np.arange(len(times)), times) * RATE).astype(
            int
        )
        age = np.arange(end - start) / RATE
        audio[start:end] += sound(age) * np.minimum(np.minimum(age, age[::-1]) / 0.01, 1)

    def plucked(key, gain, decay):
        return lambda t: gain * tone(hertz(key + 0 * t)) * np.exp(-decay * t)

    for bar, (root, notes) in enumerate(bars):
        beat = bar * count
        add(beat, count, plucked(root, 0.5, 1))
        for i in range(count):
            add(beat + i, 0.2, lambda t: 0.1 * rng.normal(size=len(t)) * np.exp(-40 * t))
            for step in (12, 16, 19):
                add(beat + i, 0.9, plucked(root + step, 0.12, 5))
        for key, length in notes:
            if key:
                add(
                    beat,
                    length - 0.08,
                    lambda t, k=key: tone(hertz(k + 0.15 * np.sin(35 * t)), harmonics=9),
                )
                written.append((bar - 1, beat % count + 1, length, key))
            beat += length
    return meltk.load(audio, RATE), times[:-1], written


def groove(periods, count=4, offbeat=False, eighths=2):
    """Return drums, bass and chords with these seconds in each beat, and the beats' times."""
    times, rng = 0.2 + np.r_[0, np.cumsum(periods)], np.random.default_rng(0)
    audio = np.zeros(round((times[-1] + 1) * RATE))

    def add(beat, seconds, sound):
        start, age = (
            round(np.interp(beat, range(len(times)), times) * RATE),
            np.arange(round(seconds * RATE)) / RATE,
        )
        audio[start : start + len(age)] += sound(age) * np.minimum(age[::-1] / 0.01, 1)

    for beat, period in enumerate(periods):
        root = (36, 41, 43, 36)[beat // count % 4]
        add(
            beat,
            0.15,
            lambda t: np.sin(2 * np.pi * (55 * t + 2 - 2 * np.exp(-50 * t))) * np.exp(-25 * t),
        )
        if beat % count % 2:
            add(beat, 0.15, lambda t: 0.3 * rng.normal(size=len(t)) * np.exp(-30 * t))
        add(beat, 0.8 * period, lambda t, k=root: tone(hertz(k + 0 * t)) * np.exp(-3 * t))
        for part in range(eighths):
            add(beat + part / eighths, 0.04, lambda t: 0.04 * np.diff(rng.normal(size=len(t) + 1)))
        for step in (24, 28, 31):
            add(
                beat + 0.5 * offbeat,
                0.4 * period,
                lambda t, k=root + step: 0.5 * tone(hertz(k + 0 * t)) * np.exp(-6 * t),
            )
    return audio, times[:-1]
