"""A learned salience and voicing: the default candidates."""

from dataclasses import dataclass

import numpy as np

from meltk.dsp import stft
from meltk.dsp.periodicity import periodicity
from meltk.errors import UsageError
from meltk.models import net
from meltk.models.net import hearing
from meltk.runtime import parallel, params
from meltk.runtime.params import Params, option
from meltk.separate import hpss
from meltk.types import Candidates, Matrix, Vector, runs

ENHANCEMENT = hpss.Hpss(0.256, 0.032, 30)  # what the weights were trained on
_SOLO, _HELD = 0.985, 0.25  # the least periodicity of a lone tone, and its least seconds
_NEARBY = 4.0  # seconds on either side of singing in which instruments count for less


@dataclass(frozen=True)
class Net(Params):
    hop: float = params.hop()
    fmin: float = params.fmin(49.0)
    fmax: float = params.fmax(1940.0)
    target: str = option(
        "melody", "Follow whatever leads, or only singing.", choices=("melody", "voice")
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.columns().stop - self.columns().start < 3:
            raise UsageError("--fmin to --fmax must span a semitone between 49 and 1940 Hz")

    def columns(self) -> slice:
        first, last = np.searchsorted(hearing.GRID, [self.fmin * 0.999, self.fmax * 1.001])
        return slice(first, last)


def candidates(audio: Vector, p: Net) -> Candidates:
    """Score each pitch by its log probability, interpolated from the network's 20 ms frames."""
    salience, odds = net.predict(audio, hpss.separate(audio, ENHANCEMENT)[0], net.shipped())
    odds[:, 0] = np.maximum(odds[:, 0], _solo_odds(audio, salience))
    salience = salience[:, p.columns()]
    places = np.arange(stft.frame_count(len(audio), p.hop)) * (p.hop / hearing.HOP)
    scores = np.empty((len(places), salience.shape[1]), np.float32)

    def interpolate(rows: slice) -> None:
        before = places[rows].astype(int)
        part = (places[rows] - before).astype(np.float32)[:, None]
        scores[rows] = (1 - part) * salience[before] + part * salience[before + 1]

    parallel.blocks(interpolate, len(places), 1024)
    voicing = np.interp(places, np.arange(len(odds)), voicing_odds(odds, p.target))
    return Candidates(scores, hearing.GRID[p.columns()], voicing=voicing.astype(np.float32))


def _solo_odds(audio: Vector, salience: Matrix) -> Vector:
    """Return high odds where a held tone is all there is: the network takes a low one for bass."""
    at, level = (
        stft.centres(len(salience), hearing.HOP),
        hearing.local_level(audio, len(salience)),
    )
    repeats = periodicity(audio, at, hearing.GRID[salience.argmax(axis=1)], level)
    odds = np.full(len(at), -np.inf, np.float32)
    for first, last in runs(repeats > _SOLO):
        if (last - first) * hearing.HOP >= _HELD:
            odds[first:last] = 4
    return odds


def voicing_odds(odds: Matrix, target: str) -> Vector:
    """Return the log-odds of a melody. Between sung phrases, instruments only fill in."""
    melody, voice = odds.T
    if target == "voice":
        return voice
    reach = round(_NEARBY / hearing.HOP)
    sung = np.convolve(voice > 1, np.ones(2 * reach + 1))[reach:-reach] * hearing.HOP
    singing = np.clip(sung - 0.5, 0, 1)  # from half a second of it to one and a half
    return melody + singing * (voice - melody) / 2  # halfway, in case it was no voice after all
