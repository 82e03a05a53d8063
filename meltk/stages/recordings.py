"""Recordings that the user brings to a separation: the song itself, or a lead from elsewhere."""

from dataclasses import replace

import numpy as np

from meltk.bundle import Bundle
from meltk.dsp import align, stft
from meltk.errors import MeltkError
from meltk.io import files, limits, sources
from meltk.io.audio import Recording
from meltk.io.files import PathLike
from meltk.io.stream import GrowingArray, resampled
from meltk.runtime import report, spool
from meltk.separate.masking import Separation, Song
from meltk.types import RATE, Matrix, Vector

_SAME = 0.9  # the least likeness of two codings of one recording, in each stretch
_STRETCH = 5 * RATE  # samples
_QUIET = 0.1  # A stretch this far under the song's level is not compared.
_LEAST_SHARE = 0.02  # the least likeness of a lead to its mix: 34 dB under it
_AS_IT_IS = 0.9, 1.12  # A lead whose best gain lies between these keeps its level.


def song_of(bundle: Bundle, path: PathLike) -> Recording:
    """Return the recording that a bundle was made from, with the same start and end."""
    loaded = _around(bundle, path)
    lag = _lag(bundle.mix, bundle.start, loaded)
    song = _in_time(loaded, bundle, lag or 0)
    channels = ["mix", *range(1, song.samples.shape[1] + 1)]  # `--channel` may have chosen one
    if not any(_is_same(bundle.mix, _mono(song, len(bundle.audio), c)) for c in channels):
        raise MeltkError(
            f"{files.display(path)} is not the recording that the bundle of {bundle.source} holds"
        )
    return song


def lead_from(path: PathLike, bundle: Bundle, song: Song) -> Separation:
    """Return a stem of the song as its lead, in time with it, at its level and with its shape."""
    name, loaded = files.display(path), _around(bundle, path)
    lag = _lag(song.audio, bundle.start, loaded)
    stem = _in_time(loaded, bundle, lag or 0)
    lead = _mono(stem, len(song.audio))
    if not lead.any():
        raise MeltkError(f"{name} is silent, so it is no lead of {bundle.source}")
    if lag is None or abs(align.likeness(lead, song.audio)) < _LEAST_SHARE:
        raise MeltkError(
            f"{name} is no stem of {bundle.source}: its sound is not in the song, "
            f"within {align.REACH} s of the same time"
        )
    if (missing := bundle.end - (loaded.end - lag)) > 1:
        report.warn(f"{name} ends {missing:.0f} s before the song; the lead is silent from there")
    gain = _gain(lead, song.audio)

    def shaped() -> Matrix:
        whole = song.recording
        own = _resampled(stem, whole.rate, len(whole.samples))
        out = spool.zeros(*whole.samples.shape)
        has_channels = own.shape[1] == out.shape[1]
        # A lead with other channels is mixed down, and then panned to where the song has it.
        pan = np.float32(gain) if has_channels else gain * _pan(own, whole.samples)
        for rows in spool.blocks(out, own):
            out[rows] = pan * (own[rows] if has_channels else own[rows].mean(axis=1, keepdims=True))
        return out

    return Separation(lead * np.float32(gain), shaped)


def _around(bundle: Bundle, path: PathLike) -> Bundle:
    start, end = max(bundle.start - align.REACH, 0), bundle.end + align.REACH
    longest = max(end - start + 1, limits.SECONDS)
    return sources.load_recording(path, {"start": start, "end": end, "max_duration": longest})


def _lag(audio: Vector, start: float, other: Bundle) -> float | None:
    """Return the seconds by which the other file is late, if its sound is found."""
    lead_in = round((start - other.start) * RATE)
    found = align.lag(audio, other.audio[lead_in:]) if len(other.audio) > lead_in else None
    return None if found is None else found + lead_in / RATE - (start - other.start)


def _in_time(other: Bundle, bundle: Bundle, lag: float) -> Recording:
    """Return the other file's samples from the bundle's start to its end."""
    recording = other.recording
    first = round((bundle.start + lag) * recording.rate) - round(other.start * recording.rate)
    last = first + round(bundle.duration * recording.rate)
    if abs(last - len(recording.samples)) <= recording.rate / RATE + 1:  # as the 16 kHz rounded it
        last = len(recording.samples)
    return replace(recording, samples=spool.cut(recording.samples, first, last))


def _mono(recording: Recording, length: int, channel: str | int = "mix") -> Vector:
    """Return the audio as a bundle would have it."""
    chosen = recording.samples if channel == "mix" else recording.samples[:, [int(channel) - 1]]
    mono = spool.zeros(len(chosen), 1)
    for rows in spool.blocks(chosen, mono):
        mono[rows, 0] = chosen[rows].mean(axis=1)
    audio = np.array(_resampled(Recording(mono, recording.rate), RATE, length)[:, 0])
    audio -= np.float32(audio.mean(dtype=np.float64))
    return audio


def _resampled(recording: Recording, rate: int, length: int) -> Matrix:
    samples = recording.samples
    if recording.rate != rate:
        out = GrowingArray(length + rate, spooled=True)
        for block in resampled(recording.blocks(), recording.rate, rate, samples.shape[1]):
            out.add(block)
        samples = out.samples
    return samples if len(samples) == length else spool.cut(samples, 0, length)


def _is_same(mix: Vector, other: Vector) -> bool:
    count = -(-len(mix) // _STRETCH)
    quiet = [_QUIET * stft.level(audio) for audio in (mix, other)]
    return all(
        align.likeness(a, b) >= _SAME or (a.std() < quiet[0] and b.std() < quiet[1])
        for a, b in zip(np.array_split(mix, count), np.array_split(other, count), strict=True)
    )


def _gain(lead: Vector, mix: Vector) -> float:
    """Return what a lead must be multiplied by to leave the least of itself in the mix."""
    best = align.likeness(lead, mix) * stft.level(mix) / stft.level(lead)
    return float(np.sign(best)) if _AS_IT_IS[0] < abs(best) < _AS_IT_IS[1] else best


def _pan(lead: Matrix, song: Matrix) -> Vector:
    """Return the lead's level in each channel of the song, with a mean of 1."""
    sums = sum(lead[rows].mean(axis=1) @ song[rows] for rows in spool.blocks(lead, song))
    return np.asarray(sums / (np.mean(sums) or 1), np.float32)
