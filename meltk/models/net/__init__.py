"""Inference of the melody network; docs/model-card.md describes its layers.

The trunk scores every pitch. The head then reads what the trunk saw at the likeliest one, and
decides whether a melody sounds, whether it is sung, and where its notes begin and end.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from meltk.dsp import stft
from meltk.dsp.level import local_level
from meltk.io.files import PathLike
from meltk.models import layers, weights
from meltk.models.net import features, trunk
from meltk.models.net.trunk import COARSE_DILATIONS
from meltk.models.weights import Weights
from meltk.runtime import parallel
from meltk.types import Matrix, Vector

VOICING_DILATIONS = (1, 1, 2, 4, 8, 16, 32, 64, 2, 1)


class Prediction(NamedTuple):
    """The network's outputs, every 20 ms. All but the salience are log-odds."""

    salience: Matrix  # frames x pitches: log p(pitch)
    melody: Vector  # a melody sounds
    voice: Vector  # a sung melody sounds
    onset: Vector  # a note begins
    held: Vector  # the frame lies between a note's onset and its offset


OUTPUTS = Prediction._fields[1:]  # of the head
ARCHITECTURE = {
    "hop": features.HOP,
    "windows": list(features.WINDOWS),
    "harmonic_offsets": features.OFFSETS.tolist(),
    "coarse_dilations": [list(pair) for pair in COARSE_DILATIONS],
    "voicing_dilations": list(VOICING_DILATIONS),
    "outputs": list(Prediction._fields),
}


@functools.cache
def shipped() -> Weights:
    return weights.read(Path(__file__).with_name("net.npz"))


def load(path: PathLike | None) -> Weights:
    """Return a user's weights, or without a path the shipped ones."""
    return shipped() if path is None else weights.read_like(path, shipped())


def predict(audio: Vector, melodic: Vector, w: Weights, block: int = 8192) -> Prediction:
    """Run the network on the audio and its melodic part, which two-stage HPSS gives.

    block: the most frames that a thread takes at a time. It does not change the result.
    """
    frames = 2 * (stft.frame_count(len(audio), features.HOP) // 2 + 1)
    salience, summary = run_trunk(
        audio, melodic, local_level(audio, frames, features.HOP), w, block
    )
    return Prediction(salience, *_head(summary, w).T)


def run_trunk(
    audio: Vector, melodic: Vector, level: Vector, w: Weights, block: int = 8192
) -> tuple[Matrix, Matrix]:
    """Run the trunk on the frames that `level` covers; return their salience and summary."""
    frames = len(level)
    salience = np.empty((frames, features.PITCHES), np.float32)
    summary = np.empty((frames, trunk.SUMMARY), np.float32)
    prepared = trunk.Layers.of(w)

    def fill_features(first: int, out: Matrix) -> None:
        features.fill(audio, melodic, level[first : first + len(out)], first, out)

    def run(pairs: slice) -> None:
        trunk.run(prepared, fill_features, 2 * pairs.start, 2 * pairs.stop, salience, summary)

    threads = min(parallel.available(), frames // 256 + 1)
    count = threads * -(-frames // (threads * block))  # equal shares, so that no core waits
    parallel.blocks(run, frames // 2, -(-frames // 2 // count), "listening")
    return salience, trunk.with_motion(summary)


def _head(summary: Matrix, w: Weights) -> Matrix:
    def run(rows: slice) -> Matrix:
        state = layers.dense(summary[rows], w, "summary")
        layers.add_context(state, w, "context", VOICING_DILATIONS)
        return layers.dense(np.maximum(state, 0), w, "voicing")

    return parallel.overlapping_blocks(run, len(summary), 2048, sum(VOICING_DILATIONS))
