"""Train the chord network: python -m experiments.training.harmony.train STEMS RUN --start FILE."""

import argparse
import functools
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import mir_eval
import numpy as np
import torch
from torch import Tensor

import meltk
from experiments.training import loop
from experiments.training.harmony.stems import PER_ROOT
from experiments.training.network import Layer, autocast, dense, precision
from experiments.training.rhythm.mixer import Example, Mixer
from experiments.training.rhythm.network import ROOT, Harmony
from experiments.training.studio import gain
from meltk.io import readers
from meltk.models import harmony, weights
from meltk.models.rhythm import features
from meltk.runtime import parallel

EXAMPLES = 6  # in a step
BASS_WEIGHT = 0.7


class Network(Harmony):
    def __init__(self) -> None:
        super().__init__(len(harmony.QUALITIES))
        self.bass = Layer(ROOT, 1, gain=0.3)

    def forward(self, spectrogram: Tensor) -> tuple[Tensor, Tensor]:
        """Return the logits of the chords and of the bass, each batch x time x n."""
        chords, roots, _ = self.branch(spectrogram)
        return chords, dense(roots, self.bass)[..., 0].float()


class Batch(NamedTuple):
    harmony: Tensor
    chords: Tensor  # this and the bass are columns of the outputs; negative where unsure
    bass: Tensor


def as_batch(example: Example, rng: np.random.Generator) -> Batch:
    level = np.full(len(example.chord) // 2, gain(rng, -4, 6), np.float32)
    labels = example.chord[features.POOLED - 1 :: 2 * features.POOLED]
    bass = np.where(labels < 12 * PER_ROOT, (labels // PER_ROOT + labels) % 12, -1)
    arrays = features.harmony(example.audio, level), np.nan_to_num(labels // 12, nan=-1), bass
    return Batch._make(torch.tensor(a[None], dtype=torch.float32) for a in arrays)


def loss_of(network: Network, b: Batch) -> Tensor:
    def cross_entropy(logits: Tensor, columns: Tensor) -> Tensor:
        right = columns[..., None] == torch.arange(logits.shape[2], device=logits.device)
        return -(logits.log_softmax(2) * right).sum(2).mean()

    with autocast(b.harmony.device):
        chords, bass = network(b.harmony.to(precision(b.harmony.device)))
    return cross_entropy(chords, b.chords) + BASS_WEIGHT * cross_entropy(bass, b.bass)


def scores(folders: Sequence[Path], file: Path) -> loop.Scores:
    """Return the share of the frames whose likeliest root, and bass, is that of NAME.chords."""

    def measure(clip: Path) -> np.ndarray:
        heard = harmony.predict(meltk.load(clip).audio, weights.read(file))
        times = (np.arange(len(heard.bass)) + 0.5) * features.HOP * features.POOLED
        labels = readers.read_chords(clip.with_suffix(".chords")).at(times)
        roots, _, bass = mir_eval.chord.encode_many(labels)
        right = (
            heard.chords.argmax(axis=1) // len(harmony.QUALITIES) == roots,
            heard.bass.argmax(axis=1) == (roots + bass) % 12,
        )
        return np.array(right)[:, roots >= 0].mean(axis=1)

    found = {}
    for folder in folders:
        means = 100 * np.mean([measure(clip) for clip in sorted(folder.glob("*.ogg"))], axis=0)
        found[folder.name] = dict(zip(("root", "bass"), means.round(1).tolist(), strict=True))
    return found


def task(options: argparse.Namespace) -> loop.Task:
    torch.manual_seed(options.seed)
    mixer = Mixer(options.stems, PER_ROOT)

    def batches(step: int) -> list[Batch]:
        generators = (np.random.default_rng([options.seed, step, i]) for i in range(EXAMPLES))
        return [as_batch(mixer.example(rng), rng) for rng in generators]

    return loop.Task(
        about={"network": "harmony", "architecture": harmony.ARCHITECTURE},
        data={"pools": mixer.shares},
        network=Network(),
        output_layers=("chords", "no_chord", "bass"),
        batches=batches,
        loss=loss_of,
        validate=functools.partial(scores, options.sets),
    )


def main() -> None:
    options = loop.begin(loop.parser(__doc__, steps=4000, rate=0.003))
    with parallel.threads(1):
        loop.train(task(options), options)


if __name__ == "__main__":
    main()
