"""The training loop that every network shares.

Example i depends only on the seed and i, so a run that resumes from RUN/checkpoint.pt sees the
same data as one that never stopped. RUN/net.npz holds the running average of the weights, with
the recipe and the latest validation scores. RUN/step-N.npz are the earlier ones, and
RUN/validation.jsonl lists their scores. RUN/arguments.json says how the run was started, and it
resumes only with the same arguments.
"""

import argparse
import copy
import json
import shutil
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from experiments.training import record
from experiments.training.muon import Muon
from meltk.io import files
from meltk.models import weights
from meltk.models.weights import Weights

Scores = dict[str, dict[str, float]]  # by validation set and measure
_WARM_UP = 100  # steps
_ADAM_SHARE = 0.3  # AdamW's learning rate, as a share of Muon's


@dataclass(frozen=True)
class Task:
    about: Mapping[str, Any]  # the network's name and architecture
    data: Mapping[str, Any]  # how the examples are mixed, for the record
    network: nn.Module
    output_layers: tuple[str, ...]
    batches: Callable[[int], list[Any]]  # a step's, whose gradients are averaged
    loss: Callable[[Any, Any], Tensor]  # of the network and one batch
    validate: Callable[[Path], Scores]  # a file of weights


def parser(description: str | None, steps: int, rate: float) -> argparse.ArgumentParser:
    flags = argparse.ArgumentParser(description=description)
    flags.add_argument("stems", type=Path, help="the folder of pools")
    flags.add_argument("run", type=Path, help="the folder for checkpoints and results")
    flags.add_argument("--steps", type=int, default=steps)
    flags.add_argument("--rate", type=float, default=rate, help="Muon's peak learning rate")
    flags.add_argument("--seed", type=int, default=0)
    flags.add_argument("--start", type=Path, help="weights to start from")
    flags.add_argument("--validate-every", type=int, default=1000, metavar="STEPS")
    flags.add_argument("--sets", type=Path, nargs="*", default=[], help="validation sets")
    flags.add_argument("--checkpoint-every", type=int, default=250, metavar="STEPS")
    flags.add_argument("--device", type=_device, default="cpu", help="such as cpu, cuda or mps")
    return flags


def _device(name: str) -> torch.device:
    try:
        return torch.zeros(1, device=name).device
    except (AssertionError, ImportError, RuntimeError):  # each kind of device has its own
        raise argparse.ArgumentTypeError(f"this PyTorch has no device called {name}") from None


def begin(flags: argparse.ArgumentParser) -> argparse.Namespace:
    """Parse the arguments, and start a run in its folder or check that it may resume there."""
    options = flags.parse_args()
    free = "run", "stems", "sets", "device", "checkpoint_every"  # a run may move between machines
    arguments = {name: value for name, value in vars(options).items() if name not in free}
    arguments["start"] = options.start and weights.read(options.start, options.start.name).label
    arguments["pools"] = record.sizes(options.stems)
    options.commit = record.begin(options.run, arguments)
    return options


class _Steps(torch.utils.data.Dataset):
    def __init__(self, task: Task) -> None:
        self.batches = task.batches

    def __getitem__(self, step: int) -> list[Any]:
        return self.batches(step)


def _optimisers(task: Task, rate: float) -> list[torch.optim.Optimizer]:
    """Muon for the hidden layers' matrices, AdamW for the rest."""
    named = {name: x for name, x in task.network.named_parameters() if x.requires_grad}
    hidden = [k for k in named if k.endswith("weight") and not k.startswith(task.output_layers)]
    rest = [values for name, values in named.items() if name not in hidden]
    return [
        Muon([named[name] for name in hidden], lr=rate, weight_decay=0.02),
        torch.optim.AdamW(rest, lr=_ADAM_SHARE * rate, betas=(0.9, 0.99), weight_decay=0.0),
    ]


def _start_from(earlier: Weights, network: nn.Module) -> None:
    """Take the layers of earlier weights that still fit."""
    fitting = {
        layer: torch.tensor(earlier[layer])
        for layer, values in network.state_dict().items()
        if layer in earlier.arrays and earlier[layer].shape == values.shape
    }
    network.load_state_dict(fitting, strict=False)


def train(task: Task, options: argparse.Namespace) -> None:
    network, run = task.network, options.run
    torch.set_num_threads(1)
    recipe = {name: getattr(options, name) for name in ("steps", "rate", "seed")} | {**task.data}
    if options.start:
        _start_from(earlier := weights.read(options.start, options.start.name), network)
        history = {k: v for k, v in earlier.about.items() if k in ("recipe", "steps", "commit")}
        recipe["start"] = {"weights": earlier.label, **history}
    about = {**task.about, "recipe": recipe, "commit": options.commit}
    network.to(options.device)
    average, optimisers = copy.deepcopy(network), _optimisers(task, options.rate)
    peaks = [optimiser.param_groups[0]["lr"] for optimiser in optimisers]
    saved, done = [network, average, *optimisers], 0
    if (run / "checkpoint.pt").exists():
        done, *states = torch.load(run / "checkpoint.pt", "cpu", weights_only=True)
        for part, state in zip(saved, states, strict=True):
            part.load_state_dict(state)

    steps = range(done + 1, options.steps + 1)
    loader = torch.utils.data.DataLoader(_Steps(task), None, sampler=steps, num_workers=1)
    loss_of, started, losses = torch.compile(task.loss, dynamic=False), time.monotonic(), []
    for step, batches in zip(steps, loader, strict=True):
        for batch in batches:
            loss = loss_of(network, _moved(batch, options.device))
            (loss / len(batches)).backward()
            losses.append(loss.item())
        torch.nn.utils.clip_grad_norm_(network.parameters(), 3.0, error_if_nonfinite=True)
        for optimiser, peak in zip(optimisers, peaks, strict=True):
            share = min(step / _WARM_UP, 1.01 - step / options.steps)
            optimiser.param_groups[0]["lr"] = peak * share
            optimiser.step()
            optimiser.zero_grad()
        for mean, values in zip(average.parameters(), network.parameters(), strict=True):
            mean.data.lerp_(values.data, max(0.002, 10 / (step + 10)))
        if step % options.validate_every == 0 or step == options.steps:
            _publish(task, average, about | {"steps": step}, run)
        if step % options.checkpoint_every == 0 or step == options.steps:
            torch.save([step, *(part.state_dict() for part in saved)], run / "partial")
            (run / "partial").rename(run / "checkpoint.pt")
            seconds, losses, mean_loss = time.monotonic() - started, [], np.mean(losses)
            print(f"step {step}, {seconds:.0f} s, loss {mean_loss:.3f}", flush=True)


def _moved(batch: Any, device: torch.device) -> Any:
    tensors = [tensor.to(device) for tensor in batch]
    return batch._make(tensors) if hasattr(batch, "_make") else tensors


def save_with_scores(trained: Weights, path: Path, validate: Callable[[Path], Scores]) -> Scores:
    """Save the weights, validate them as a user would load them, and save their scores too."""
    trained.save(path)
    scores = validate(path)
    Weights(trained.arrays, {**trained.about, "validation": scores}).save(path)
    return scores


def _publish(task: Task, network: nn.Module, about: dict[str, Any], run: Path) -> None:
    arrays = {layer: values.cpu().numpy() for layer, values in network.state_dict().items()}
    scores = save_with_scores(Weights(arrays, about), run / "net.npz", task.validate)
    shutil.copy(run / "net.npz", run / f"step-{about['steps']}.npz")
    log, line = run / "validation.jsonl", json.dumps({"steps": about["steps"], **scores})
    logged = log.read_text().splitlines() if log.exists() else []
    # A run that resumes does the steps since its checkpoint again.
    earlier = [row for row in logged if json.loads(row)["steps"] < about["steps"]]
    files.write({log: "\n".join([*earlier, line, ""]).encode()})
    print(line, flush=True)
