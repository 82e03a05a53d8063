"""Decoded audio, as blocks; and what is done when some of it is missing."""

import functools
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, groupby

import numpy as np

from meltk.errors import MeltkError
from meltk.runtime import parallel, report, spool
from meltk.runtime.frozen import Frozen
from meltk.runtime.spelling import flag
from meltk.types import Matrix

BLOCK = 2**16  # frames

Piece = tuple[int, Matrix]  # a sample rate, and frames x channels of float32


class Stream(Frozen):
    rate: int
    channels: int
    frames: int | None  # as the header promises
    blocks: Iterator[Matrix]  # frames x channels, float32

    @classmethod
    def of(cls, pieces: Iterator[Piece], name: str, frames: int | None = None) -> "Stream":
        """Return the pieces at the rate and with the channels of the first."""
        if (first := next(pieces, None)) is None:
            raise MeltkError(f"{name} holds no audio")
        rate, channels = first[0], first[1].shape[1]
        return cls(rate, channels, frames, _conformed(chain([first], pieces), name, rate, channels))


class GrowingArray:
    """Blocks joined as they come: a list of them would leave holes that stay in memory."""

    def __init__(self, expected: int, spooled: bool = False) -> None:
        self.spooled = spooled  # whether a long one goes to a file
        self.expected = expected  # frames; room that is never written takes no memory
        self.samples = self.room = np.empty((0, 1), np.float32)  # each channel is contiguous

    def add(self, block: Matrix) -> None:
        first, last = len(self.samples), len(self.samples) + len(block)
        if last > len(self.room):
            size = self.expected if last <= self.expected else 2 * last
            shape = size, block.shape[1]
            if self.spooled:
                self.room = spool.zeros(*shape)
            else:
                self.room = np.empty(shape, np.float32, order="F")
            spool.copy(self.samples, self.room[:first])
        self.room[first:last] = block
        spool.release(self.room)
        self.samples = self.room[:last]


def check_rate(rate: int, name: str) -> None:
    if not 1000 <= rate <= 800_000:
        raise MeltkError(f"{name} claims a sample rate of {rate} Hz, which cannot be right")


def silence(seconds: float, rate: int, channels: int) -> Iterator[Piece]:
    total = round(seconds * rate)
    for start in range(0, total, BLOCK):
        yield rate, np.zeros((min(BLOCK, total - start), channels), np.float32)


def resampled(
    blocks: Iterable[Matrix], own_rate: int, rate: int, channels: int
) -> Iterator[Matrix]:
    if own_rate == rate:
        yield from blocks
        return
    import soxr

    resampler = soxr.ResampleStream(own_rate, rate, channels)
    # Each block is copied, as its source may overwrite it with the next.
    yield from pipelined(resampler.resample_chunk, (block.copy() for block in blocks))
    yield resampler.resample_chunk(np.zeros((0, channels), np.float32), last=True)


def pipelined(work: Callable[[Matrix], Matrix], blocks: Iterable[Matrix]) -> Iterator[Matrix]:
    """Yield work(block) for one block at a time, each done while the next block is decoded."""
    result = None
    for block in blocks:
        if result:
            yield result()
        result = parallel.in_background(functools.partial(work, block))
    if result:
        yield result()


def _conformed(pieces: Iterable[Piece], name: str, rate: int, channels: int) -> Iterator[Matrix]:
    def with_channels(block: Matrix) -> Matrix:
        if block.shape[1] == channels:
            return block
        return block.mean(axis=1, keepdims=True).repeat(channels, axis=1)

    for own_rate, run in groupby(pieces, key=lambda piece: piece[0]):
        check_rate(own_rate, name)
        yield from resampled((with_channels(block) for _, block in run), own_rate, rate, channels)


class Faults:
    """Refuses a file that has lost audio or, when it is to be salvaged, says what is wrong."""

    def __init__(self, name: str, salvage: bool) -> None:
        self.name, self.salvage, self.told = name, salvage, False

    def lost(self, detail: str = "") -> None:
        fault = f"{self.name} is cut short or damaged{f' ({detail})' if detail else ''}"
        if not self.salvage:
            raise MeltkError(
                f"{fault}; copy it again, or read what there is with {flag('salvage', True)}"
            )
        if not self.told:
            report.warn(f"{fault}; reading what there is")
        self.told = True

    def unreadable(self) -> MeltkError:
        return MeltkError(f"{self.name} is cut short or damaged, and none of it can be read")

    def partial_frame(self) -> None:
        report.warn(f"{self.name} stops inside its last frame, which is left out")
