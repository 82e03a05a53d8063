"""A melody as a tone to listen to."""

import numpy as np

from meltk.bundle import Bundle
from meltk.dsp import tone
from meltk.errors import MeltkError
from meltk.io import limits
from meltk.io.audio import Recording
from meltk.types import RATE, Melody

_RATE = 44100  # of a tone alone


def of_melody(melody: Melody, song: Bundle | None) -> Recording:
    """Return the tone, over the song if there is one."""
    if song is None:
        seconds = melody.times[-1] + melody.hop
        if seconds > limits.SECONDS:
            raise MeltkError(f"the melody lasts {seconds:.0f} s; are its times in seconds?")
        return Recording(tone.synthesise(melody, 0, round(seconds * _RATE), _RATE)[:, None], _RATE)
    under = song.original or Recording(song.mix[:, None], RATE)
    line = tone.synthesise(melody, song.start, len(under.samples), under.rate)
    gain = np.float32(0.55 / (np.abs(under.samples).max() or 1))
    return Recording(gain * under.samples + line[:, None], under.rate)
