"""What the page plays, as 16-bit WAV files that are never written, but made range by range."""

import threading
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from meltk.bundle import Bundle
from meltk.io.audio import Recording, wave_header
from meltk.stages.sep import sep_stems
from meltk.types import RATE

LONGEST_IN_FULL = 1200  # seconds; a longer song is played from the bundle's mono audio
_CHUNK = 2**18  # bytes


class Sounds:
    """The song, and once they are asked for, its lead and its backing. All have one level."""

    def __init__(self, bundle: Bundle) -> None:
        song = bundle.original
        if song is None or song.samples.shape[1] > 2 or not 8000 <= song.rate <= 96000:
            song = Recording(bundle.mix[:, None], RATE)
        self._song, self._gain = song, 0.9 / (song.peak() or 1)
        self._lock, self._followed = threading.Lock(), np.zeros(0)
        self.waves = {"song": Wave(song, self._gain)}
        self.version = 0  # of the stems

    def separate(self, bundle: Bundle) -> int:
        """Make the stems follow the bundle's melody, and return their version."""
        assert bundle.melody is not None
        sung = bundle.melody.frequencies.clip(0)
        with self._lock:
            if not np.array_equal(sung, self._followed):
                lead, backing = (Wave(stem, self._gain) for stem in self._stems(bundle))
                self.waves |= {"lead": lead, "backing": backing}
                self._followed, self.version = sung, self.version + 1
            return self.version

    def _stems(self, bundle: Bundle) -> list[Recording]:
        """Return what `meltk-sep` would make; or, if that has run, what it made."""
        if bundle.last("sep"):
            return [Recording(part[:, None], RATE) for part in bundle.layer("audio")]
        whole = replace(bundle.with_layer("audio", (bundle.mix, None)), original=self._song)
        return [*sep_stems(whole)[1:]]


class Wave:
    def __init__(self, song: Recording, gain: float) -> None:
        self.samples, self.width, self.gain = song.samples, 2 * song.samples.shape[1], gain
        self.header = wave_header(self.samples, song.rate, "i2")
        self.size = len(self.header) + len(self.samples) * self.width

    def between(self, start: int, end: int) -> Iterator[bytes]:
        yield self.header[start:end]
        start, end = max(start - len(self.header), 0), end - len(self.header)
        for first in range(start, end, _CHUNK):
            last = min(first + _CHUNK, end)
            block = self.samples[first // self.width : -(-last // self.width)] * self.gain
            block = 32767 * block.clip(-1, 1)
            yield np.ascontiguousarray(block, "<i2").tobytes()[first % self.width :][: last - first]
