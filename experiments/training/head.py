"""Train the melody's head alone: python -m experiments.training.head STEMS RUN --start FILE.

The trunk summarises each example once, so a step costs little and the examples can be long. In
many of them the lead rests for some seconds while its backing plays on. The examples of `train` are
too short for that: they leave the head to take any tune in the accompaniment for the melody.
"""

import argparse
import functools
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from experiments.training import loop, train
from experiments.training.mixer import Mixer
from experiments.training.network import Network
from meltk.candidates.net import ENHANCEMENT
from meltk.models import net
from meltk.models.weights import Weights
from meltk.runtime import parallel
from meltk.separate import hpss

FRAMES, EXAMPLES = 512, 8  # in an example, and in a step
RESTS = 0.4  # the share of examples that get a long rest
# Beside those of the trunk's last round, more wide vibrato, in which no note begins, and more low
# tones, which must be told from hum.
SHARES = {
    "resung": 0.05,
    "drones": 0.05,
    "voices": 0.1,
    "low": 0.085,
    "instruments": 0.19,
    "chorales": 0.035,
}
# Real leads rest less than these do. The logits are lowered by this much in training, so that they
# come out higher in use: Menon et al., "Long-tail learning via logit adjustment".
PRIOR = {"melody": 0.4, "voice": 0.2, "onset": 0.0, "held": 0.3}
LAYERS = ("summary", "context", "voicing")
_SAME_PITCH = 3  # bins: a semitone


def summarise(mixer: Mixer, weights: Weights, seed: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Return the trunk's summary of an example, and the truth of the OUTPUTS."""
    example = mixer.example(np.random.default_rng(seed))
    melodic = hpss.separate(example.audio, ENHANCEMENT)[0]
    level = np.full(FRAMES, example.level, np.float32)
    salience, summary = net.run_trunk(example.audio, melodic, level, weights)
    bins, truth = train.targets(example)
    # Where the trunk follows another part, "a melody sounds" would teach the head false alarms.
    astray = (bins >= 0) & (np.abs(salience.argmax(axis=1) - bins) > _SAME_PITCH)
    truth[np.ix_(astray, [name != "onset" for name in net.OUTPUTS])] = -1
    return summary.T.astype(np.float16), truth.astype(np.float16)


def examples(options: argparse.Namespace) -> tuple[np.ndarray, np.ndarray]:
    """Return all summaries and truths, from RUN/summaries.npz once they have been made."""
    path: Path = options.run / "summaries.npz"
    if not path.exists():
        mixer, weights = Mixer(options.stems, 2 * FRAMES, RESTS, SHARES), net.load(options.start)
        seeds = [[options.seed, i] for i in range(options.examples)]
        made = parallel.each(functools.partial(summarise, mixer, weights), seeds)
        path.parent.mkdir(parents=True, exist_ok=True)
        with open(path.with_suffix(".part"), "wb") as file:
            np.savez(file, *zip(*made, strict=True))
        path.with_suffix(".part").rename(path)
    summaries, truths = np.load(path).values()
    return summaries, truths


def loss_of(network: Network, batch: list[Tensor]) -> Tensor:
    summaries, truths = batch
    prior = truths.new_tensor([PRIOR[name] for name in net.OUTPUTS])
    return train.loss_of_outputs(network.head(summaries) - prior, truths)


def task(options: argparse.Namespace) -> loop.Task:
    summaries, truths = examples(options)
    network = Network()
    for name, values in network.named_parameters():
        values.requires_grad = name.startswith(LAYERS)

    def batches(step: int) -> list[list[Tensor]]:
        chosen = np.random.default_rng([options.seed, step]).integers(len(truths), size=EXAMPLES)
        return [[torch.tensor(rows[chosen]).float() for rows in (summaries, truths)]]

    return loop.Task(
        about={"network": "melody", "architecture": net.ARCHITECTURE},
        data={
            "layers": LAYERS,
            "examples": len(truths),
            "rests": RESTS,
            "shares": SHARES,
            "prior": PRIOR,
        },
        network=network,
        output_layers=("voicing",),
        batches=batches,
        loss=loss_of,
        validate=functools.partial(train.validate, options.sets),
    )


def main() -> None:
    flags = loop.parser(__doc__, steps=3000, rate=0.002)
    flags.add_argument("--examples", type=int, default=8000)
    options = loop.begin(flags)
    made = task(options)  # on every core
    with parallel.threads(1):
        loop.train(made, options)


if __name__ == "__main__":
    main()
