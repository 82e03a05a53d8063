"""Train the network: python -m experiments.training.train STEMS RUN [--steps N] [--start FILE].

Example i depends only on the seed and i, so a run that resumes from RUN/checkpoint.pt sees the
same data as one that never stopped. RUN/net.npz holds the averaged weights.
"""

import argparse
import copy
import json
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from experiments.training import inputs
from experiments.training.mixer import KINDS, Mixer
from experiments.training.network import HALVED, Network, stack
from meltk.models.net import hearing
from meltk.runtime import parallel

FRAMES, BATCH = 256, 4
TARGET_WIDTH = 0.7  # bins: the standard deviation of the pitch target, 23 cents
OUTPUT_WEIGHTS = (1.5, 1.3, 3.0, 0.4)  # melody, voice, onset, held


class Batch(NamedTuple):
    features: Tensor
    timbre: Tensor
    bins: Tensor  # each frame's pitch; negative for none
    truth: Tensor  # of the network's OUTPUTS; negative where unsure
    kinds: Tensor


def batch(mixer: Mixer, seeds: list[list[int]], added: str) -> Batch:
    examples = [mixer.example(np.random.default_rng(seed)) for seed in seeds]
    features = [inputs.features(e.audio, np.full(FRAMES, e.level, "f"), added) for e in examples]
    hz, onset, held = np.stack([e.labels[::2].T for e in examples], axis=1)
    bins = hearing.PER_OCTAVE * np.log2(np.fmax(hz, 1) / hearing.LOWEST)
    sung = np.array([[KINDS[e.kind].sung] for e in examples])
    truth = np.stack([np.sign(hz), np.where(sung, np.sign(hz), 0), onset, held], axis=2)
    timbre = [hearing.timbre(f) for f in features]
    arrays = np.stack(features), np.stack(timbre), bins, np.nan_to_num(truth, nan=-1)
    kinds = torch.tensor([list(KINDS).index(e.kind) for e in examples])
    return Batch._make(
        [*(torch.tensor(a, dtype=torch.float32).contiguous() for a in arrays), kinds]
    )


class Batches(torch.utils.data.Dataset):
    def __init__(self, mixer: Mixer, seed: int, added: str) -> None:
        self.mixer, self.seed, self.added = mixer, seed, added

    def __getitem__(self, step: int) -> Batch:
        return batch(self.mixer, [[0, self.seed, step, i] for i in range(BATCH)], self.added)


def loss_of(network: Network, b: Batch) -> Tensor:
    with torch.autocast("cpu", enabled=HALVED):
        logits, outputs = network(stack(b.features), b.timbre)
    distance = (torch.arange(hearing.PITCHES) - b.bins[..., None]) / TARGET_WIDTH
    target = (-0.5 * distance**2).softmax(2)
    pitch = (-(target * logits.log_softmax(2)).sum(2) * (b.bins >= 0)).mean()
    weight = torch.tensor(OUTPUT_WEIGHTS) * (b.truth >= 0)
    others = functional.binary_cross_entropy_with_logits(outputs, b.truth.relu(), weight)
    return pitch + len(OUTPUT_WEIGHTS) * others


@torch.no_grad()
def validate(network: Network, batches: list[Batch]) -> dict[str, list[float]]:
    """Return frame-wise [RPA, OA] for each kind of lead, with no tracking."""
    with torch.autocast("cpu", enabled=HALVED):
        found = [network(stack(b.features), b.timbre) for b in batches]
    logits, outputs = (torch.cat(column) for column in zip(*found, strict=True))
    _, _, bins, truth, kinds = (torch.cat(column) for column in zip(*batches, strict=True))
    right = (logits.argmax(2) - bins).abs() < 1.5
    overall = torch.where(bins >= 0, right & (outputs[..., 0] > 0), outputs[..., 0] <= 0)
    groups = {kind: kinds == i for i, kind in enumerate(KINDS)} | {"all": kinds >= 0}
    return {
        kind: [
            round(100 * float(x.float().mean().nan_to_num()), 1)
            for x in (right[rows][bins[rows] >= 0], overall[rows][truth[rows][..., 0] >= 0])
        ]
        for kind, rows in groups.items()
    }


def optimisers(network: Network) -> list[torch.optim.Optimizer]:
    """Muon for the hidden matrices, AdamW for the rest."""
    named = dict(network.named_parameters())
    hidden = [k for k, p in named.items() if k.endswith("weight") and len(p) > 4]
    rest = [p for k, p in named.items() if k not in hidden]
    return [
        torch.optim.Muon([named[k] for k in hidden], lr=0.005, weight_decay=0.02),
        torch.optim.AdamW(rest, lr=0.0015, betas=(0.9, 0.99), weight_decay=0.0),
    ]


def start_from(path: Path, network: Network) -> None:
    """Take the layers of earlier weights that still fit."""
    own = network.state_dict()
    with np.load(path) as file:
        fitting = [name for name in file if name in own and file[name].shape == own[name].shape]
        network.load_state_dict({name: torch.tensor(file[name]) for name in fitting}, strict=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stems", type=Path)
    parser.add_argument("run", type=Path)
    parser.add_argument("--steps", type=int, default=40000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--start", type=Path, help="weights to start from")
    parser.add_argument("--inputs", choices=list(inputs.INPUTS), default="hpss")
    options = parser.parse_args()
    options.run.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)
    torch.manual_seed(options.seed)

    network = Network(inputs.INPUTS[options.inputs])
    if options.start:
        start_from(options.start, network)
    average = copy.deepcopy(network)
    steppers = optimisers(network)
    peaks = [stepper.param_groups[0]["lr"] for stepper in steppers]
    saved, first = [network, average, *steppers], 0
    checkpoint = options.run / "checkpoint.pt"
    if checkpoint.exists():
        first, *states = torch.load(checkpoint, weights_only=True)
        for part, state in zip(saved, states, strict=True):
            part.load_state_dict(state)

    steps = range(first + 1, options.steps + 1)
    batches = Batches(Mixer(options.stems / "train", 2 * FRAMES), options.seed, options.inputs)
    loader = torch.utils.data.DataLoader(
        batches, None, sampler=steps, num_workers=1, prefetch_factor=8
    )
    compiled, started, losses = torch.compile(loss_of, dynamic=False), time.monotonic(), []
    for step, examples in zip(steps, loader, strict=True):
        loss = compiled(network, examples)
        loss.backward()
        losses.append(loss.item())
        torch.nn.utils.clip_grad_norm_(network.parameters(), 3.0, error_if_nonfinite=True)
        for stepper, peak in zip(steppers, peaks, strict=True):
            share = min(step / 100, 1.01 - step / options.steps)
            stepper.param_groups[0]["lr"] = peak * share
            stepper.step()
            stepper.zero_grad()
        for mean, weight in zip(average.parameters(), network.parameters(), strict=True):
            mean.data.lerp_(weight.data, max(0.002, 10 / (step + 10)))
        if step % 500 == 0 or step == options.steps:
            torch.save([step, *(part.state_dict() for part in saved)], options.run / "partial")
            (options.run / "partial").rename(checkpoint)
            weights = {k: v.numpy().astype(np.float16) for k, v in average.state_dict().items()}
            np.savez_compressed(options.run / "net.npz", **weights)
            seconds = time.monotonic() - started
            print(f"step {step}, {seconds:.0f} s, loss {np.mean(losses[-500:]):.3f}", flush=True)

    held_out = Mixer(options.stems / "validation", 2 * FRAMES)
    checks = [batch(held_out, [[1, 0, i, j] for j in range(4)], options.inputs) for i in range(150)]
    (options.run / "scores.json").write_text(scores := json.dumps(validate(average, checks)))
    print(scores)


if __name__ == "__main__":
    with parallel.threads(1):
        main()
