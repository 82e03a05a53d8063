"""Train the rhythm network: python -m experiments.training.rhythm.train STEMS RUN [--sets ...]."""

import argparse
import functools
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from experiments.training import loop
from experiments.training.network import BFLOAT16
from experiments.training.rhythm import validation
from experiments.training.rhythm.mixer import Example, Mixer
from experiments.training.rhythm.network import Network
from experiments.training.studio import gain
from meltk.models import rhythm
from meltk.models.rhythm import features
from meltk.runtime import parallel

EXAMPLES = 4  # in a step
TARGET_WIDTH = 2.5  # frames of 10 ms: the standard deviation of the beat target
LOSS_WEIGHTS = {"beat": 6.0, "downbeat": 6.0, "compound": 0.5, "music": 0.3}
CHORD_WEIGHT = 0.6


class Batch(NamedTuple):
    onsets: Tensor
    harmony: Tensor
    chords: Tensor  # columns of the output; negative where unsure
    truth: Tensor  # of the network's OUTPUTS
    weight: Tensor  # of each truth in the loss


def as_batch(example: Example, rng: np.random.Generator) -> Batch:
    frames = np.arange(0, len(example.music), 2)
    level = np.full(len(frames), gain(rng, -4, 6), np.float32)
    beats = np.r_[example.beats, -1e3]  # so that there is always a nearest one
    away = np.abs(frames[:, None] - beats)
    beat = np.exp(-0.5 * (away.min(axis=1) / TARGET_WIDTH) ** 2)
    downbeat = np.r_[example.downbeats, 0][away.argmin(axis=1)]
    truth = np.column_stack([beat, downbeat, example.compound[::2], example.music[::2]])
    weight = np.isfinite(truth) * np.array([LOSS_WEIGHTS[name] for name in rhythm.OUTPUTS])
    weight[:, :2] *= example.known[::2, None]
    weight[:, 1] *= beat**0.5 / 2
    chords = np.nan_to_num(example.chord[3 :: 2 * features.POOLED], nan=-1)
    inputs = features.onsets(example.audio, level), features.harmony(example.audio, level)
    arrays = *inputs, chords, np.nan_to_num(truth), weight
    return Batch._make(torch.tensor(a[None], dtype=torch.float32) for a in arrays)


def loss_of(network: Network, b: Batch) -> Tensor:
    precision = torch.bfloat16 if BFLOAT16 else torch.float32
    with torch.autocast("cpu", enabled=BFLOAT16):
        chords, outputs = network(b.onsets.to(precision), b.harmony.to(precision))
    right = b.chords[..., None] == torch.arange(rhythm.NO_CHORD + 1)
    chord_loss = -(chords.log_softmax(2) * right).sum(2).mean()
    others = functional.binary_cross_entropy_with_logits(outputs, b.truth, b.weight)
    return CHORD_WEIGHT * chord_loss + len(rhythm.OUTPUTS) * others


def task(options: argparse.Namespace) -> loop.Task:
    torch.manual_seed(options.seed)
    mixer = Mixer(options.stems)

    def batches(step: int) -> list[Batch]:
        generators = (np.random.default_rng([options.seed, step, i]) for i in range(EXAMPLES))
        return [as_batch(mixer.example(rng), rng) for rng in generators]

    return loop.Task(
        about={"network": "rhythm", "architecture": rhythm.ARCHITECTURE},
        data={"pools": mixer.shares},
        network=Network(),
        output_layers=("chords", "no_chord", "beats"),
        batches=batches,
        loss=loss_of,
        validate=functools.partial(validation.scores, options.sets),
    )


def main() -> None:
    options = loop.parser(__doc__, steps=10000, rate=0.005).parse_args()
    with parallel.threads(1):
        loop.train(task(options), options)


if __name__ == "__main__":
    main()
