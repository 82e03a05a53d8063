"""Train the rhythm network: python -m experiments.training.rhythm.train STEMS RUN [--sets ...]."""

import argparse
import functools
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from experiments.training import loop
from experiments.training.network import autocast, precision
from experiments.training.rhythm import validation
from experiments.training.rhythm.mixer import Example, Mixer
from experiments.training.rhythm.network import Network
from experiments.training.studio import gain
from meltk.models import rhythm
from meltk.models.rhythm import features
from meltk.runtime import parallel

EXAMPLES = 4  # in a step
TARGET_WIDTH = 2.5  # frames of 10 ms: the standard deviation of the beat target
LOSS_WEIGHTS = {"beat": 6.0, "downbeat": 6.0, "triplet": 3.0, "music": 0.3}
CHORD_WEIGHT = 0.6
_SLOWED, _SLOWEST = 0.4, 60.0  # the share of examples that are slowed, and to what tempo at most
_MASKED = 0.3  # the share in which a band of the onsets is hidden


class Batch(NamedTuple):
    onsets: Tensor
    harmony: Tensor
    chords: Tensor  # columns of the output; negative where unsure
    truth: Tensor  # of the network's OUTPUTS
    weight: Tensor  # of each truth in the loss


def as_batch(example: Example, rng: np.random.Generator) -> Batch:
    count, stretch = len(example.music) // 2, _stretch(example, rng)
    frames = np.round(2 * np.arange(count) / stretch).astype(int)  # of the labels
    truth, weight = _targets(example, frames, stretch)
    level = np.full(count, gain(rng, -4, 6), np.float32)
    onsets = features.onsets(example.audio, level)[np.round(np.arange(count) / stretch).astype(int)]
    middles = frames[features.POOLED // 2 :: features.POOLED] - 1
    harmony = features.harmony(example.audio, level)[middles // (2 * features.POOLED)]
    if rng.random() < _MASKED:
        lowest = rng.integers(-10, features.SEMITONES)
        onsets[:, max(lowest, 0) : max(lowest + rng.integers(8, 30), 0)] = 0
    arrays = onsets, harmony, np.nan_to_num(example.chord[middles], nan=-1), truth, weight
    return Batch._make(torch.tensor(a[None], dtype=torch.float32) for a in arrays)


def _stretch(example: Example, rng: np.random.Generator) -> float:
    """Return by how much to slow the features. Few of the recordings are slow themselves."""
    if len(example.beats) < 3 or rng.random() > _SLOWED:
        return 1.0
    most = np.clip(100 * 60 / _SLOWEST / np.median(np.diff(example.beats)), 1, 1.5)
    return float(rng.uniform(1, most))


def _targets(example: Example, frames: np.ndarray, stretch: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the truth of the OUTPUTS at these frames, and its weight in the loss."""

    def nearness(events: np.ndarray) -> np.ndarray:
        away = 2 * np.arange(len(frames))[:, None] - stretch * np.r_[events, -1e3]
        return np.exp(-0.5 * np.minimum((away / TARGET_WIDTH) ** 2, 400))

    near_beats = nearness(beats := example.beats)
    beat = near_beats.max(axis=1)
    downbeat = np.r_[example.downbeats, 0][near_beats.argmax(axis=1)]
    thirds = (beats[:-1, None] + np.diff(beats)[:, None] * [1 / 3, 2 / 3]).ravel()
    triplet = example.compound[frames] * nearness(thirds).max(axis=1)
    truth = np.column_stack([beat, downbeat, triplet, example.music[frames]])
    weight = np.isfinite(truth) * np.array([LOSS_WEIGHTS[name] for name in rhythm.OUTPUTS])
    weight[:, :3] *= example.known[frames, None]
    weight[:, 1] *= beat**0.5 / 2
    return np.nan_to_num(truth), weight


def loss_of(network: Network, b: Batch) -> Tensor:
    device = b.truth.device
    with autocast(device):
        chords, outputs = network(b.onsets.to(precision(device)), b.harmony.to(precision(device)))
    right = b.chords[..., None] == torch.arange(rhythm.NO_CHORD + 1, device=device)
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
    options = loop.begin(loop.parser(__doc__, steps=10000, rate=0.005))
    with parallel.threads(1):
        loop.train(task(options), options)


if __name__ == "__main__":
    main()
