"""Train the melody network: python -m experiments.training.train STEMS RUN [--sets FOLDER...]."""

import argparse
import functools
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

import meltk
from experiments.training import inputs, loop, validation
from experiments.training.mixer import Example, Mixer
from experiments.training.network import Network, autocast, stack
from meltk.models import net
from meltk.models.net import features
from meltk.runtime import parallel

FRAMES, EXAMPLES = 256, 4  # in an example, and in a step
TARGET_WIDTH = 0.7  # bins: the standard deviation of the pitch target, 23 cents
LOSS_WEIGHTS = {"melody": 1.5, "voice": 1.3, "onset": 3.0, "held": 0.4}


class Batch(NamedTuple):
    """One example: with more, the activations overflow the processor's cache."""

    spectrograms: Tensor
    timbre: Tensor
    bins: Tensor  # each frame's pitch; negative for none
    truth: Tensor  # of the network's OUTPUTS; negative where unsure


def targets(example: Example) -> tuple[np.ndarray, np.ndarray]:
    """Return a `Batch`'s bins and truth."""
    hz, onset, held = example.labels[::2].T
    bins = features.PER_OCTAVE * np.log2(np.fmax(hz, 1) / features.LOWEST)
    voiced = np.sign(hz)
    voice = {True: voiced, False: np.zeros(len(hz)), None: np.full(len(hz), np.nan)}[example.sung]
    return bins, np.nan_to_num(np.column_stack([voiced, voice, onset, held]), nan=-1)


def as_batch(example: Example, added: str) -> Batch:
    spectrograms = inputs.spectrograms(example.audio, np.full(FRAMES, example.level, "f"), added)
    bins, truth = targets(example)
    arrays = spectrograms, features.timbre(spectrograms), bins, truth
    return Batch._make(torch.tensor(a[None], dtype=torch.float32).contiguous() for a in arrays)


def loss_of(network: Network, b: Batch) -> Tensor:
    with autocast(b.bins.device):
        logits, outputs = network(stack(b.spectrograms), b.timbre)
    columns = torch.arange(features.PITCHES, device=b.bins.device)
    distance = (columns - b.bins[..., None]) / TARGET_WIDTH
    target = (-0.5 * distance**2).softmax(2)
    pitch = (-(target * logits.log_softmax(2)).sum(2) * (b.bins >= 0)).mean()
    return pitch + loss_of_outputs(outputs, b.truth)


def loss_of_outputs(outputs: Tensor, truth: Tensor) -> Tensor:
    weight = truth.new_tensor([LOSS_WEIGHTS[name] for name in net.OUTPUTS]) * (truth >= 0)
    mean = functional.binary_cross_entropy_with_logits(outputs, truth.relu(), weight)
    return len(net.OUTPUTS) * mean


def validate(sets: list[Path], weights: Path) -> loop.Scores:
    measure = functools.partial(_measure, weights)
    return {folder.name: validation.mean_scores(folder, measure) for folder in sets}


def _measure(weights: Path, clip: Path, reference: Path) -> dict[str, float]:
    scores = meltk.score(reference, meltk.extract(clip, weights=weights)).mean()
    names = "raw_pitch_accuracy", "overall_accuracy", "voicing_false_alarm"
    return {name: scores[name] for name in names}


def task(options: argparse.Namespace) -> loop.Task:
    torch.manual_seed(options.seed)
    mixer = Mixer(options.stems, 2 * FRAMES, options.rests, dict(options.shares))

    def batches(step: int) -> list[Batch]:
        generators = (np.random.default_rng([options.seed, step, i]) for i in range(EXAMPLES))
        return [as_batch(mixer.example(rng), options.inputs) for rng in generators]

    return loop.Task(
        about={"network": "melody", "architecture": net.ARCHITECTURE},
        data={
            "inputs": options.inputs,
            "rests": options.rests,
            "leads": {name: asdict(kind) for name, kind in mixer.kinds.items()},
        },
        network=Network(inputs.INPUTS[options.inputs]),
        output_layers=("pitch", "voicing"),
        batches=batches,
        loss=loss_of,
        validate=functools.partial(validate, options.sets),
    )


def _share(text: str) -> tuple[str, float]:
    pool, share = text.split("=")
    return pool, float(share)


def main() -> None:
    flags = loop.parser(__doc__, steps=40000, rate=0.005)
    flags.add_argument("--inputs", choices=list(inputs.INPUTS), default="hpss")
    flags.add_argument("--shares", type=_share, nargs="*", default=[], metavar="POOL=SHARE")
    flags.add_argument("--rests", type=float, default=0, help="how often a lead gets a long rest")
    options = loop.begin(flags)
    with parallel.threads(1):
        loop.train(task(options), options)


if __name__ == "__main__":
    main()
