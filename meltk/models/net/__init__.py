"""Inference of the network; docs/model-card.md describes its layers.

The trunk scores every pitch. The head then reads what the trunk saw at the likeliest one, and
decides whether a melody sounds, whether it is sung, and where its notes begin and end.
"""

import functools
from pathlib import Path

import numpy as np

from meltk.dsp import stft
from meltk.models.net import hearing, trunk
from meltk.models.net.layers import Weights
from meltk.models.net.trunk import COARSE_DILATIONS
from meltk.runtime import parallel
from meltk.types import Matrix, Vector

__all__ = ["COARSE_DILATIONS", "OUTPUTS", "VOICING_DILATIONS", "predict", "shipped"]

VOICING_DILATIONS = (1, 1, 2, 4, 8, 16, 32, 64, 2, 1)
OUTPUTS = ("melody", "voice", "onset", "held")


@functools.cache
def shipped() -> Weights:
    with np.load(Path(__file__).with_name("net.npz")) as file:
        return {name: file[name].astype(np.float32) for name in file}


def predict(
    audio: Vector, melodic: Vector, weights: Weights, block: int = 8192
) -> tuple[Matrix, Matrix]:
    """Return, every 20 ms, log p(pitch) and the log-odds of the OUTPUTS.

    melodic: the audio after two-stage HPSS.
    block: the most frames that a thread takes at a time. It does not change the result.
    """
    frames = 2 * (stft.frame_count(len(audio), hearing.HOP) // 2 + 1)
    level = hearing.local_level(audio, frames)
    salience = np.empty((frames, hearing.PITCHES), np.float32)
    summary = np.empty((frames, weights["summary.weight"].shape[1] - 2), np.float32)
    places, layers = np.empty(frames, np.float32), trunk.Layers.of(weights)

    def listen(pairs: slice) -> None:
        def hear(first: int, out: Matrix) -> None:
            hearing.fill(audio, melodic, level[first : first + len(out)], first, out)

        trunk.run(layers, hear, 2 * pairs.start, 2 * pairs.stop, salience, summary, places)

    threads = min(parallel.available(), frames // 256 + 1)
    count = threads * -(-frames // (threads * block))  # equal shares, so that no core waits
    parallel.blocks(listen, frames // 2, -(-frames // 2 // count), "listening")
    return salience, _head(summary, places, weights)


def _head(summary: Matrix, places: Vector, w: Weights) -> Matrix:
    steps = np.tanh(np.diff(places, prepend=places[0]) / 2)[:, None]
    motion = 2 * np.hstack([steps, np.abs(steps)])
    reach = sum(VOICING_DILATIONS)

    def decide(rows: slice) -> Matrix:
        near = slice(max(rows.start - reach, 0), rows.stop + reach)
        inputs = np.hstack([summary[near, :-1], motion[near], summary[near, -1:]])
        state = inputs @ w["summary.weight"].T + w["summary.bias"]
        for i, step in enumerate(VOICING_DILATIONS):
            before, here, after = np.hsplit(w[f"context.{i}.weight"], 3)
            active = np.maximum(state, 0)
            state += active @ here.T
            state[step:] += active[:-step] @ before.T
            state[:-step] += active[step:] @ after.T
            state += w[f"context.{i}.bias"]
        own = state[rows.start - near.start : rows.stop - near.start]
        return np.maximum(own, 0) @ w["voicing.weight"].T + w["voicing.bias"]

    return np.concatenate(parallel.blocks(decide, len(summary), 2048))
