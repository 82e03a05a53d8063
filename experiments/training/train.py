"""Train the salience network: python -m experiments.training.train STEMS RUN [--steps N].

Example i depends only on the seed and i, so a run that resumes from RUN/checkpoint.pt sees the
same data as one that never stopped. RUN/net.npz holds the averaged weights.
"""

import argparse
import copy
import json
import time
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from experiments.training import inputs
from experiments.training.mixer import KINDS, VOICES, Mixer
from experiments.training.network import Network, stack
from meltk.models.net import hearing
from meltk.runtime import parallel

FRAMES, BATCH = 192, 4
TARGET_WIDTH = 0.7  # bins: the standard deviation of the pitch target, 23 cents


def batch(mixer: Mixer, seeds: list[list[int]], added: str) -> tuple[Tensor, Tensor, Tensor]:
    """Return features, each frame's pitch in bins (negative for none), and each example's kind."""
    examples = [mixer.example(np.random.default_rng(seed)) for seed in seeds]
    features = [inputs.features(e.audio, np.full(FRAMES, e.level, "f"), added) for e in examples]
    hz = np.stack([e.hz[::2] for e in examples])
    bins = hearing.PER_OCTAVE * np.log2(np.maximum(hz, 1) / hearing.LOWEST)
    kinds = [list(KINDS).index(e.kind) for e in examples]
    return stack(torch.tensor(np.stack(features))), torch.tensor(bins).float(), torch.tensor(kinds)


def loss_of(network: Network, features: Tensor, bins: Tensor, kinds: Tensor) -> Tensor:
    with torch.autocast("cpu"):
        logits, voicing = network(features)
    voiced = (bins >= 0).float()
    distance = (torch.arange(hearing.PITCHES) - bins[..., None]) / TARGET_WIDTH
    target = (-0.5 * distance**2).softmax(2)
    pitch = (-(target * logits.log_softmax(2)).sum(2) * voiced).mean()
    sung = (kinds < len(VOICES))[:, None]  # they come first in KINDS
    truth = torch.stack([voiced, voiced * sung], 2)
    weight = torch.tensor([1.4, 0.6])
    return pitch + functional.binary_cross_entropy_with_logits(voicing, truth, weight)


@torch.no_grad()
def validate(
    network: Network, batches: list[tuple[Tensor, Tensor, Tensor]]
) -> dict[str, list[float]]:
    """Return frame-wise [RPA, OA] for each kind of lead, with no tracking."""
    with torch.autocast("cpu"):
        outputs = [network(features) for features, _, _ in batches]
    logits, voicing = (torch.cat(column) for column in zip(*outputs, strict=True))
    bins, kinds = (torch.cat([b[i] for b in batches]) for i in (1, 2))
    right = (logits.argmax(2) - bins).abs() < 1.5
    overall = torch.where(bins >= 0, right & (voicing[..., 0] > 0), voicing[..., 0] <= 0)
    groups = {kind: kinds == i for i, kind in enumerate(KINDS)} | {"all": kinds >= 0}
    return {
        kind: [
            round(100 * float(x.float().mean().nan_to_num()), 1)
            for x in (right[rows][bins[rows] >= 0], overall[rows])
        ]
        for kind, rows in groups.items()
    }


def optimisers(network: Network) -> list[torch.optim.Optimizer]:
    """Muon for the hidden matrices, AdamW for the rest."""
    named = dict(network.named_parameters())
    hidden = [k for k, p in named.items() if k.endswith("weight") and len(p) > 2]
    rest = [p for k, p in named.items() if k not in hidden]
    return [
        torch.optim.Muon([named[k] for k in hidden], lr=0.008, weight_decay=0.02),
        torch.optim.AdamW(rest, lr=0.002, betas=(0.9, 0.99), weight_decay=0.0),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stems", type=Path)
    parser.add_argument("run", type=Path)
    parser.add_argument("--steps", type=int, default=25500)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--inputs", choices=list(inputs.INPUTS), default="hpss")
    options = parser.parse_args()
    options.run.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    torch.manual_seed(options.seed)

    held_out = Mixer(options.stems / "validation", 2 * FRAMES)
    checks = [batch(held_out, [[1, 0, i, j] for j in range(4)], options.inputs) for i in range(100)]
    mixer = Mixer(options.stems / "train", 2 * FRAMES)
    network = Network(inputs.INPUTS[options.inputs])
    average = copy.deepcopy(network)
    steppers = optimisers(network)
    peaks = [stepper.param_groups[0]["lr"] for stepper in steppers]
    saved, first = [network, average, *steppers], 0
    checkpoint = options.run / "checkpoint.pt"
    if checkpoint.exists():
        first, *states = torch.load(checkpoint, weights_only=True)
        for part, state in zip(saved, states, strict=True):
            part.load_state_dict(state)

    compiled, started = torch.compile(loss_of, dynamic=False), time.monotonic()
    for step in range(first + 1, options.steps + 1):
        seeds = [[0, options.seed, step, i] for i in range(BATCH)]
        compiled(network, *batch(mixer, seeds, options.inputs)).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 3.0, error_if_nonfinite=True)
        for stepper, peak in zip(steppers, peaks, strict=True):
            share = min(step / 100, 1, (1 - step / options.steps) / 0.8 + 0.02)
            stepper.param_groups[0]["lr"] = peak * share
            stepper.step()
            stepper.zero_grad()
        for mean, weight in zip(average.parameters(), network.parameters(), strict=True):
            mean.data.lerp_(weight.data, max(0.002, 10 / (step + 10)))
        if step % 1500 == 0 or step == options.steps:
            torch.save([step, *(part.state_dict() for part in saved)], options.run / "partial")
            (options.run / "partial").rename(checkpoint)
            weights = {k: v.numpy().astype(np.float16) for k, v in average.state_dict().items()}
            np.savez_compressed(options.run / "net.npz", **weights)
            scores = {"step": step, **validate(average, checks)}
            (options.run / "scores.json").write_text(json.dumps(scores))
            print(f"{time.monotonic() - started:.0f} s", scores, flush=True)


if __name__ == "__main__":
    with parallel.threads(1):
        main()
