"""The song as a 16-bit WAV file that is never written: any range of its bytes is made on demand."""

import struct
from collections.abc import Iterator

import numpy as np

from meltk.bundle import Bundle
from meltk.io.audio import Recording
from meltk.types import RATE

LONGEST_IN_FULL = 1200  # seconds; a longer song is played from the bundle's mono audio
_CHUNK = 2**18  # bytes


class Wave:
    def __init__(self, bundle: Bundle) -> None:
        song = bundle.original
        if song is None or song.samples.shape[1] > 2 or not 8000 <= song.rate <= 96000:
            song = Recording(bundle.mix[:, None], RATE)
        self.samples, self.width = song.samples, 2 * song.samples.shape[1]
        self.gain = 0.9 * 32767 / (max(self.samples.max(), -self.samples.min()) or 1)
        length = len(self.samples) * self.width
        form = 1, song.samples.shape[1], song.rate, song.rate * self.width, self.width, 16
        self.header = struct.pack(
            "<4sI8sIHHIIHH4sI", b"RIFF", 36 + length, b"WAVEfmt ", 16, *form, b"data", length
        )
        self.size = len(self.header) + length

    def between(self, start: int, end: int) -> Iterator[bytes]:
        yield self.header[start:end]
        start, end = max(start - len(self.header), 0), end - len(self.header)
        for first in range(start, end, _CHUNK):
            last = min(first + _CHUNK, end)
            block = self.samples[first // self.width : -(-last // self.width)] * self.gain
            yield np.ascontiguousarray(block, "<i2").tobytes()[first % self.width :][: last - first]
