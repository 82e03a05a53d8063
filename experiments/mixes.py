"""Data sets that are mixed from parts. Each function yields a set's files, by their names."""

import io
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

import meltk
from experiments.mir1k import Clip
from meltk.studies import sets
from meltk.types import RATE, Vector

Files = Iterator[tuple[str, sets.Content]]

STEADY_INSTRUMENTS = "tonejs_harmonium", "tonejs_organ", "tonejs_clarinet"
_RAO_RANGE = 80, 500  # Hz: the pitches that Rao and Rao search
_KEYS = 48, 70  # MIDI note numbers within that range
_NOTE_SECONDS = 0.5, 2.0
_FADE = RATE // 100  # samples


def at_level(voice: Vector, backing: Vector, decibels: float) -> Vector:
    """Return the voice, scaled to have this much more energy than the backing."""
    return voice * np.sqrt((backing @ backing) / (voice @ voice)) * 10 ** (decibels / 20)


def productions(folder: Path) -> Iterator[Clip]:
    """Yield the stems in mono at 16 kHz. The pitch is model-labelled, from the voice alone.

    A voice in which no pitch is found has no melody to separate along, and is left out.
    """
    for path in sorted(folder.glob("*.voice.flac")):
        name = path.name.removesuffix(".voice.flac")
        voice, backing = meltk.load(path), meltk.load(folder / f"{name}.backing.flac")
        hz = meltk.extract(voice, target="voice").frequencies.clip(0)
        if hz.any():
            yield Clip(name, voice.audio, backing.audio, hz)


def with_stems(clips: Iterable[Clip], decibels: float | None = None) -> Files:
    for name, voice, backing, hz in clips:
        voice = voice if decibels is None else at_level(voice, backing, decibels)
        yield f"stems/{name}.voice.wav", _wav(voice)
        yield f"stems/{name}.backing.wav", _wav(backing)
        yield f"files/{name}.wav", _wav(voice + backing)
        rows = (f"{frame / 100:.2f}\t{pitch:.2f}\n" for frame, pitch in enumerate(hz))
        yield f"references/{name}.txt", "".join(rows).encode()


def over(clips: Mapping[str, sets.Clip], band: list[Vector]) -> Files:
    """Mix at 0 dB. The backings run on from an even spread of starts."""
    for index, (name, clip) in enumerate(
        sorted(clips.items(), key=lambda item: item[1].audio.name)
    ):
        lead, first = meltk.load(clip.audio).audio, index * len(band) // len(clips)
        backing = np.resize(np.concatenate(band[first:] + band[:first]), len(lead))
        yield f"files/{name}.wav", _wav(at_level(lead, backing, 0) + backing)
        yield f"references/{name}.txt", sets.as_text(clip.reference)


def steady_notes(samples: Path) -> list[list[Vector]]:
    """Return each steady instrument's notes in a singer's range, from low to high."""
    return [
        [
            meltk.load(path).audio
            for path in sorted((samples / instrument).glob("*-*.ogg"))
            if _KEYS[0] <= round(float(path.name.partition("-")[0])) <= _KEYS[1]
        ]
        for instrument in STEADY_INSTRUMENTS
    ]


def beside(
    clips: Mapping[str, sets.Clip], instruments: list[list[Vector]], decibels: float
) -> Files:
    """Give the voices the instruments in turn. Skip a voice that leaves Rao and Rao's range."""
    for index, (name, clip) in enumerate(sorted(clips.items())):
        melody = meltk.read_melody(clip.reference)
        sung = melody.pitch[melody.voiced]
        if np.mean((sung < _RAO_RANGE[0]) | (sung > _RAO_RANGE[1])) < 0.02:
            voice, notes = meltk.load(clip.audio).audio, instruments[index % len(instruments)]
            backing = held_notes(notes, len(voice), np.random.default_rng(index))
            yield f"files/{name}.wav", _wav(at_level(voice, backing, decibels) + backing)
            yield f"references/{name}.txt", sets.as_text(clip.reference)


def held_notes(notes: list[Vector], length: int, rng: np.random.Generator) -> Vector:
    """Return `length` samples of random notes, one after another and equally loud."""
    line: list[Vector] = []
    while sum(map(len, line)) < length:
        note = notes[rng.integers(len(notes))][: int(rng.uniform(*_NOTE_SECONDS) * RATE)]
        fade = np.minimum(np.arange(len(note))[::-1] / _FADE, 1)
        line.append(0.05 * fade * note / note.std())
    return np.concatenate(line)[:length]


def _wav(samples: Vector) -> bytes:
    """libsndfile would date the file, so that no two runs gave the same bytes."""
    from scipy.io import wavfile

    wavfile.write(buffer := io.BytesIO(), RATE, samples.astype(np.float32))
    return buffer.getvalue()
