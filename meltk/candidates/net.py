"""A learned salience and voicing: the default candidates."""

from pathlib import Path
from typing import Any

import numpy as np

from meltk.dsp import stft
from meltk.errors import UsageError
from meltk.models import net
from meltk.models.net import features
from meltk.runtime import parallel, params, report
from meltk.runtime.kernel import kernel
from meltk.runtime.params import Params, option
from meltk.runtime.spelling import flag
from meltk.separate import hpss
from meltk.types import Candidates, Matrix, Vector

ENHANCEMENT = hpss.Hpss(0.256, 0.032, 15)  # what the weights were trained on
_LOWEST, _HIGHEST = 30.8, 4110.0  # Hz


class Net(Params):
    hop: float = params.hop()
    fmin: float = params.fmin(_LOWEST)
    fmax: float = option(_HIGHEST, "Highest pitch.", (27, _HIGHEST), "Hz")
    target: str = option(
        "melody", "Follow whatever leads, or only singing.", choices=("melody", "voice")
    )
    weights: Path | None = params.weights()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.columns().stop - self.columns().start < 3:
            raise UsageError(
                f"{flag('fmin')} to {flag('fmax')} must span a semitone above {_LOWEST} Hz"
            )

    def recorded(self) -> dict[str, Any]:
        return super().recorded() | {"weights": net.load(self.weights).label}

    def columns(self) -> slice:
        first, last = np.searchsorted(features.GRID, [self.fmin * 0.999, self.fmax * 1.001])
        return slice(int(first), int(last))


def candidates(audio: Vector, p: Net) -> Candidates:
    """Score each pitch by its log probability, interpolated from the network's 20 ms frames."""
    if p.fmin < _LOWEST:
        report.warn(f"{flag('fmin', p.fmin)} cannot be honoured: the network stops at {_LOWEST} Hz")
    weights = parallel.in_background(lambda: net.load(p.weights))
    found = net.predict(audio, hpss.separate(audio, ENHANCEMENT)[0], weights())
    grid = features.GRID[p.columns()]
    places = np.arange(stft.frame_count(len(audio), p.hop)) * (p.hop / features.HOP)
    scores = np.empty((len(places), len(grid)), np.float32)

    def interpolate(rows: slice) -> None:
        _between(found.salience, p.columns().start, places[rows], scores[rows])

    def resampled(odds: Vector) -> Vector:
        return np.interp(places, np.arange(len(odds)), odds).astype(np.float32)

    parallel.blocks(interpolate, len(places), 4096)
    voicing = resampled(found.voice if p.target == "voice" else found.melody)
    return Candidates(
        scores, grid, voicing=voicing, onsets=resampled(found.onset), held=resampled(found.held)
    )


@kernel
def _between(salience: Matrix, first: int, places: Vector, out: Matrix) -> None:
    for t in range(len(places)):
        frame = int(places[t])
        before, after = salience[frame, first:], salience[frame + 1, first:]
        part = np.float32(places[t] - frame)
        for p in range(out.shape[1]):
            out[t, p] = before[p] + part * (after[p] - before[p])
