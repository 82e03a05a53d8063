"""Audio in, as mono at 16 kHz; and audio out."""

import io
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from meltk.dsp import stft
from meltk.errors import MeltkError, UsageError
from meltk.io import limits
from meltk.io.files import PathLike
from meltk.io.stream import BLOCK, GrowingArray, Stream, check_rate, resampled
from meltk.io.tags import Tags
from meltk.runtime import report, spool
from meltk.runtime.params import Params, option
from meltk.runtime.spelling import flag
from meltk.types import RATE, Matrix, Vector


class AudioFormat(NamedTuple):
    name: str
    depths: tuple[int, ...] = ()  # the bits of a sample, the usual ones first; none if it is lossy
    bitrates: tuple[int, int] = (0, 0)  # the least and the most kbit/s


FORMATS = {
    ".wav": AudioFormat("WAV", (32, 24, 16)),
    ".flac": AudioFormat("FLAC", (24, 16)),
    ".aif": AudioFormat("AIFF", (24, 16)),
    ".aiff": AudioFormat("AIFF", (24, 16)),
    ".ogg": AudioFormat("Vorbis", bitrates=(64, 500)),
    ".mp3": AudioFormat("MP3", bitrates=(32, 320)),
    ".m4a": AudioFormat("AAC", bitrates=(32, 320)),
    ".opus": AudioFormat("Opus", bitrates=(16, 510)),
}
_SIDES = {"left": 1, "right": 2}


class Reading(Params):
    channel: str = option("mix", "The channel to use: mix, left, right, or its number from 1.")
    start: float = option(0.0, "Skip to this time; results keep the file's times.", (0, 1e7), "s")
    end: float = option(None, "Stop at this time.", (0, 1e7), "s", unset="the end")
    max_duration: float = option(
        float(limits.SECONDS), "Refuse audio that is longer.", (1, 1e7), "s"
    )
    salvage: bool = option(False, "Read what there is of a damaged file.")

    def __post_init__(self) -> None:
        object.__setattr__(self, "channel", str(self.channel).lower())
        super().__post_init__()
        if self.end is not None and self.end <= self.start:
            raise UsageError(
                f"{flag('end', self.end)} s is not after {flag('start', self.start)} s"
            )
        if self.channel != "mix" and self.number() < 1:
            raise UsageError(
                f"{flag('channel', self.channel)} is unknown; give left, right, or 1, 2, ..."
            )

    def number(self) -> int:
        """Return the channel counted from 1, or 0 for the mix."""
        return int(self.channel) if self.channel.isdecimal() else _SIDES.get(self.channel, 0)


@dataclass(frozen=True)
class Recording:
    samples: Matrix  # samples x channels; as it is read, each channel is contiguous
    rate: int
    tags: Tags = field(default_factory=Tags, repr=False)

    def blocks(self) -> Iterator[Matrix]:
        """Yield the samples with their channels interleaved. Each block overwrites the last."""
        block = np.empty((BLOCK, self.samples.shape[1]), "<f4")
        for start in range(0, len(self.samples), BLOCK):
            part = block[: len(self.samples) - start]
            for channel in range(part.shape[1]):
                part[:, channel] = self.samples[start : start + BLOCK, channel]
            spool.release(self.samples)
            yield part

    def peak(self) -> float:
        parts = (self.samples[rows] for rows in spool.blocks(self.samples))
        return float(max((max(part.max(), -part.min()) for part in parts), default=0))


def stream_of(samples: Matrix, rate: float) -> Stream:
    """Return an array of samples, or of samples x channels, as a stream."""
    if samples.dtype.kind not in "fi" or samples.ndim not in (1, 2):
        raise MeltkError("audio must be signed numbers: samples, or samples x channels")
    columns = samples[:, None] if samples.ndim == 1 else samples
    if columns.shape[1] > max(len(columns), 8) or not columns.shape[1]:
        raise MeltkError(f"audio of shape {samples.shape} must be samples x channels; transpose it")
    scale = np.float32(2.0 ** (1 - 8 * samples.itemsize) if samples.dtype.kind == "i" else 1)
    starts = range(0, len(columns), BLOCK)
    blocks = (columns[i : i + BLOCK].astype(np.float32) * scale for i in starts)
    return Stream(round(rate), columns.shape[1], len(columns), blocks)


def read(stream: Stream, name: str, p: Reading, keep: bool) -> tuple[Vector, Recording | None]:
    """Return the mono audio without its DC offset and, if told to `keep` it, the original."""
    check_rate(stream.rate, name)
    if p.number() > stream.channels:
        raise MeltkError(f"{name} has no channel {p.channel}; it has {stream.channels}")
    promised = min((stream.frames or 0) / stream.rate, p.end or 1e9, p.start + p.max_duration)
    seconds = max(promised - p.start, 0) + 1
    mixed, kept = (
        GrowingArray(round(seconds * RATE)),
        GrowingArray(round(seconds * stream.rate), spooled=True),
    )
    offset, polarity = None, _Polarity(stream.rate)

    def in_mono() -> Iterator[Matrix]:
        nonlocal offset
        for block in _excerpt(stream, name, p):
            if keep:
                kept.add(block)
            with np.errstate(all="ignore"):
                mono = _mean_of_channels(block)
            if not -1e10 < mono.min() <= mono.max() < 1e10:
                raise MeltkError(f"{name} holds NaN or infinite samples; export it again")
            if offset is None:  # taken off before resampling, where it would ring at the ends
                offset = np.float32(mono.mean(dtype=np.float64))
            mono -= offset
            polarity.listen(block)
            yield mono[:, None]

    for block in resampled(in_mono(), stream.rate, RATE, 1):
        mixed.add(block)
    if offset is None:
        after = f" after {flag('start', p.start)} s" if p.start else ""
        raise MeltkError(f"{name} holds no audio{after}")
    polarity.judge(name)
    audio = mixed.samples[:, 0] if len(mixed.samples) else np.zeros(1, np.float32)
    audio -= np.float32(audio.mean(dtype=np.float64))
    return audio, Recording(kept.samples, stream.rate) if keep else None


def _mean_of_channels(block: Matrix) -> Vector:
    mono = block[:, 0].copy()
    for channel in block.T[1:]:
        mono += channel
    mono *= np.float32(1 / block.shape[1])
    return mono


class _Polarity:
    """Compares the channels' sum with the channels, in a sample of short spectra."""

    SIZE = 1024

    def __init__(self, rate: int) -> None:
        self.hz = np.arange(self.SIZE // 2 + 1) * rate / self.SIZE
        self.together, self.apart = np.zeros((2, len(self.hz)))
        self.blocks = 0

    def listen(self, block: Matrix) -> None:
        if block.shape[1] == 1:
            return
        self.blocks += 1
        frames = block[: len(block) // self.SIZE * self.SIZE].reshape(-1, self.SIZE, block.shape[1])
        frames = frames[:: 1 if self.blocks == 1 else 16].transpose(0, 2, 1).copy()
        frames -= frames.mean(axis=2, keepdims=True)
        spectra = stft.rfft(frames * stft.hann_window(self.SIZE))
        self.together += (np.abs(spectra.sum(axis=1)) ** 2).sum(axis=0)
        self.apart += (np.abs(spectra) ** 2).sum(axis=(0, 1))

    def judge(self, name: str) -> None:
        """Warn or raise if the channels cancel. For unrelated ones, the two sums are equal."""
        advice = f"choose one with {flag('channel', 'left')}"
        if self.together.sum() < 0.01 * self.apart.sum():
            raise MeltkError(f"the channels of {name} cancel when mixed; {advice}")
        for low, high in ((100, 4000), (250, 4000), (500, 4000)):
            band = (self.hz >= low) & (self.hz < high)
            if self.together[band].sum() < 0.6 * self.apart[band].sum() > 1e-3 * self.apart.sum():
                report.warn(
                    f"a channel of {name} seems inverted, so the melody may cancel; {advice}"
                )
                return


def _excerpt(stream: Stream, name: str, p: Reading) -> Iterator[Matrix]:
    """Yield the chosen time and channel."""
    first, last = round(p.start * stream.rate), round((p.end or 1e9) * stream.rate)

    def check(position: int) -> None:
        if min(position, last) - first > p.max_duration * stream.rate:
            raise MeltkError(
                f"{name} is longer than {p.max_duration:g} s; raise {flag('max_duration')}, "
                f"or take a part with {flag('start')} and {flag('end')}"
            )

    check(stream.frames or 0)
    columns = slice(p.number() - 1, p.number()) if p.number() else slice(None)
    position = 0
    for block in stream.blocks:
        wanted = block[max(first - position, 0) : last - position, columns]
        position += len(block)
        check(position)
        if len(wanted):
            yield wanted
        if position >= last:
            break


def format_of(path: PathLike) -> AudioFormat:
    suffix = Path(path).suffix.lower() or ".wav"
    if suffix not in FORMATS:
        raise UsageError(f"cannot write audio as {suffix} ({path}); use {', '.join(FORMATS)}")
    return FORMATS[suffix]


def encode(recording: Recording, path: PathLike) -> memoryview:
    """Return the file that the path's suffix asks for."""
    write(recording, path, buffer := io.BytesIO())
    return buffer.getbuffer()


def write(
    recording: Recording,
    path: PathLike,
    file: BinaryIO,
    bits: int | None = None,
    bitrate: int | None = None,
    gain: float = 1.0,
) -> None:
    """Write what `encode` returns, a block at a time. bitrate: in kbit/s."""
    format = format_of(path)
    bits = bits or next(iter(format.depths), None)
    is_small = 4 * recording.samples.size < 2**32 - 2**10
    if bits == 32 and is_small and not any(recording.tags):
        file.write(wave_header(recording.samples, recording.rate, "f4"))
        file.writelines(block.data for block in recording.blocks())
        return
    from meltk.io import encoders

    blocks = (block * np.float32(gain) for block in recording.blocks())
    stream = Stream(recording.rate, recording.samples.shape[1], len(recording.samples), blocks)
    try:
        encoders.write(stream, recording.tags, file, format.name, bits, bitrate)
    except encoders.Unfit:
        shape = f"{stream.channels} channels at {stream.rate} Hz"
        shape += f" in {bitrate} kbit/s" if bitrate else ""
        raise MeltkError(
            f"cannot write {path}: {format.name} does not hold {shape}; use .wav"
        ) from None


def wave_header(samples: Matrix, rate: int, dtype: str) -> bytes:
    """Return what stands before the samples of a WAV file; dtype is i2 or f4."""
    (frames, channels), size = samples.shape, int(dtype[1])
    code, frame = 1 if dtype == "i2" else 3, channels * size  # the format's tag, and bytes a frame
    layout = code, channels, rate, rate * frame, frame, 8 * size
    chunks = [
        struct.pack("<4sI4s", b"RIFF", 50 + frames * frame, b"WAVE"),
        struct.pack("<4sIHHIIHHH", b"fmt ", 18, *layout, 0),
        struct.pack("<4sII", b"fact", 4, frames),
        struct.pack("<4sI", b"data", frames * frame),
    ]
    return b"".join(chunks)


def within_full_scale(parts: Sequence[Recording]) -> None:
    """Move what would clip in one part into the others, in place, so that they still add up."""
    for giver, taker in [*pairwise(parts), *pairwise(parts[::-1])]:
        for rows in spool.blocks(giver.samples, taker.samples):
            given, taken = giver.samples[rows], taker.samples[rows]
            over = (given > 1) | (given < -1)
            excess = given[over] - given[over].clip(-1, 1)
            given[over] -= excess
            taken[over] += excess
