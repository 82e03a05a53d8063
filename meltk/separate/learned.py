"""Separation by a learned mask that follows the melody."""

from pathlib import Path
from typing import Any

from meltk.runtime import params, spool
from meltk.runtime.params import Params
from meltk.separate import masking
from meltk.separate.masking import Separation, Song
from meltk.types import RATE, Matrix, Melody


class Learned(Params):
    weights: Path | None = params.weights()

    def recorded(self) -> dict[str, Any]:
        from meltk.models import mask

        return {"weights": mask.load(self.weights).label}


def separate(song: Song, melody: Melody, p: Learned) -> Separation:
    from meltk.models import mask  # Only this method pays for these two.
    from meltk.separate import full_band

    if not melody.voiced.any():
        return masking.without_melody(song)
    share = mask.predict(song.audio, melody, mask.load(p.weights))
    lead, recording = mask.applied(song.audio, share), song.recording

    def stem() -> Matrix:
        if recording.rate == RATE and recording.samples.shape[1] == 1:
            return spool.cut(lead[:, None], 0, len(lead))
        return full_band.lead_of(recording, share)

    return Separation(lead, stem)
