"""The song as a 16-bit WAV file that is never written: any range of its bytes is made on demand."""

from collections.abc import Iterator

import numpy as np

from meltk.bundle import Bundle
from meltk.io.audio import Recording, wave_header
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
        self.header = wave_header(self.samples, song.rate, "i2")
        self.size = len(self.header) + len(self.samples) * self.width

    def between(self, start: int, end: int) -> Iterator[bytes]:
        yield self.header[start:end]
        start, end = max(start - len(self.header), 0), end - len(self.header)
        for first in range(start, end, _CHUNK):
            last = min(first + _CHUNK, end)
            block = self.samples[first // self.width : -(-last // self.width)] * self.gain
            yield np.ascontiguousarray(block, "<i2").tobytes()[first % self.width :][: last - first]
