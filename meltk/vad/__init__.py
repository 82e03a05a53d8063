"""Vocal segments from the detector's frame-by-frame evidence."""

import numpy as np

from meltk.dsp import decode
from meltk.dsp.level import audible
from meltk.runtime.params import Params, option
from meltk.separate import hpss
from meltk.types import RATE, Matrix, Vector, runs
from meltk.vad import detector

_ENHANCEMENT = hpss.Hpss(0.256, 0.032, 15)  # what the models are trained on
_BIAS = 0.75  # log-odds; real songs have more singing than the training mixes
_CLIP = 3.0  # no frame counts for more log-odds than this


class Vad(Params):
    features: str = option(
        "full",
        "MFCCs alone, or also those of the melodic part and their changes.",
        choices=("full", "mfcc"),
    )
    smoothing: float = option(
        0.1, "Shortest pause or phrase that clear evidence makes.", (0, 10), "s"
    )
    sensitivity: float = option(
        0.0, "Above 0, less singing is missed; below 0, less is false.", (-10, 10), "log-odds"
    )


def features(audio: Vector, kind: str = "full") -> Matrix:
    if kind == "mfcc":
        return detector.plain_features(audio)
    return detector.features(audio, hpss.separate(audio, _ENHANCEMENT)[0])


def detect(audio: Vector, model: detector.Model, p: Vad) -> Matrix:
    """Return the start and end, in seconds, of each vocal segment."""
    bias = p.sensitivity + (_BIAS if model.features == "full" else 0)
    odds = (model.log_odds(features(audio, model.features)) + bias).clip(-_CLIP, _CLIP)
    odds[~audible(audio, len(odds), detector.HOP)] = -_CLIP
    sung = decode.decisions(odds, _CLIP * p.smoothing / detector.HOP / 2)
    return ((runs(sung) - 0.5) * detector.HOP).clip(0, len(audio) / RATE).astype(np.float32)
