"""Train the network for a note's intended pitch: python -m experiments.training.intended DATA OUT.

Its examples are the arrangements' tunes, as the contours of synthetic singers and players.
"""

import itertools
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from experiments.training import record, resing, tables
from meltk.models.weights import Weights
from meltk.notation.timed import Piece
from meltk.notes import intended
from meltk.notes.vibrato import without_vibrato
from meltk.types import Chords, Matrix, Notes, Vector

PERFORMANCES, STEPS, BATCH, CHANNELS = 1500, 4000, 256, 48
_SOURCES = {"pop909": 0.35, "rwc": 0.3, "mma_band": 0.2, "lieder": 0.15}


def performed(notes: Notes, looseness: float, rng: Generator) -> Vector:
    """Return a contour every 10 ms. A looseness of 0 is a keyboard, and 1 a pop singer."""
    firsts, lasts = np.round(100 * notes.to_arrays()[0].T).astype(int)
    line, age = np.full(lasts[-1] + 40, float(notes.keys[0])), np.zeros(lasts[-1] + 40)
    scoops, falls = looseness * rng.uniform(0.2, 0.7), looseness * rng.uniform(0.05, 0.3)
    before = np.nan
    for first, last, end, key in zip(
        firsts, lasts, np.r_[firsts[1:], len(line)], notes.keys, strict=True
    ):
        frames, length = np.arange(end - first), max(last - first, 1)
        error = rng.standard_t(5) * (0.03 + looseness * 0.14 * (20 / max(length, 10)) ** 0.5)
        start, slide = np.nan_to_num(before - key), looseness * rng.uniform(1, 9)
        if rng.random() < scoops:
            start, slide = min(start, -rng.uniform(0.7, 3)), rng.uniform(6, 26)
        slide = min(slide, 1.25 * length) + 1e-3  # a short note may end before it arrives
        fall = (
            (rng.random() < falls)
            * rng.uniform(0.5, 2.5)
            * _eased((length - frames) / min(rng.uniform(4, 14), length))
        )
        line[first:end] = key + error + start * _eased(frames / slide) - fall
        age[first:end] = frames / 100
        before = key if end - last < 8 else np.nan  # after a rest, there is nothing to glide from
    line = gaussian_filter1d(line, 0.3 + looseness * rng.uniform(0.5, 2))
    line += looseness * (
        0.05 * resing.wander(rng, len(line), 2) + 0.13 * resing.wander(rng, len(line), 7)
    )
    vibrato = resing.vibrato(rng, len(line), rng.choice([0, 0, 0.2, 0.5, 1.0]))
    tuning = np.clip(rng.normal(0, 0.12), -0.4, 0.4)
    return line + vibrato * ((age - rng.uniform(0, 0.3)) / 0.2).clip(0, 1) + tuning


def _eased(progress: Vector) -> Vector:
    return np.cos(progress.clip(0, 1) * np.pi / 2) ** 2


def example(piece: Piece, rng: Generator) -> tuple[Matrix, Vector]:
    """Return the inputs for some of a tune's notes, and which choice is right for each."""
    first = rng.integers(max(len(piece.notes) - 100, 1))
    notes = piece.notes[first : first + rng.choice([6, 30, 150, 150])]
    if rng.random() < 0.08:  # no key at all
        notes = replace(notes, keys=notes.keys + rng.integers(-1, 2, len(notes)))
    looseness = rng.choice([0, 0.3, 0.7, 1, 1, 1.3])
    line, spans = performed(notes, looseness, rng), notes.to_arrays()[0]
    edges = (
        np.round(100 * spans + rng.normal(0, 0.5 + 1.5 * looseness, spans.shape))
        .astype(int)
        .clip(0)
    )
    kept = edges[:, 1] - edges[:, 0] >= 5
    if not kept.any():
        return example(piece, rng)
    contours = [without_vibrato(line[a:b], 0.01) for a, b in edges[kept]]
    choices, inputs = intended.features(contours, edges[kept] / 100, _as_heard(piece.chords, rng))
    right = choices == notes.keys[kept, None]
    return inputs[right.any(axis=1)], right[right.any(axis=1)].argmax(axis=1)


def _as_heard(chords: Chords | None, rng: Generator) -> Chords | None:
    """Half of the time there are none, and otherwise one in five is wrong."""
    if chords is None or rng.random() < 0.5:
        return None
    labels = [rng.choice(chords.labels) if rng.random() < 0.2 else label for label in chords.labels]
    return Chords(chords.starts, chords.ends, tuple(labels))


def examples(folder: Path, count: int, rng: Generator) -> tuple[torch.Tensor, torch.Tensor]:
    made = []
    for source, share in _SOURCES.items():
        pieces = list(itertools.islice(tables.pieces(folder, source), 300))
        made += [
            example(pieces[rng.integers(len(pieces))], rng) for _ in range(round(share * count))
        ]
    inputs, right = (np.concatenate(column) for column in zip(*made, strict=True))
    return torch.tensor(inputs), torch.tensor(right)


def main(data: Path, out: Path) -> None:
    torch.manual_seed(0)
    torch.set_num_threads(1)
    rng = np.random.default_rng(0)
    inputs, right = examples(data / "arrangements" / "train", PERFORMANCES, rng)
    sizes = inputs.shape[2], CHANNELS, CHANNELS, 1
    layers = torch.nn.ModuleDict(
        {name: torch.nn.Linear(*sizes[i : i + 2]) for i, name in enumerate(intended.LAYERS)}
    )
    network = torch.nn.Sequential(
        layers["first"],
        torch.nn.ReLU(),
        layers["second"],
        torch.nn.ReLU(),
        layers["score"],
        torch.nn.Flatten(),
    )
    optimiser = torch.optim.AdamW(network.parameters(), 0.01, weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1, 0, STEPS)
    for _ in range(STEPS):
        batch = torch.randint(len(right), (BATCH,))
        torch.nn.functional.cross_entropy(network(inputs[batch]), right[batch]).backward()
        optimiser.step()
        optimiser.zero_grad()
        schedule.step()
    inputs, right = examples(data / "arrangements" / "validation", PERFORMANCES // 10, rng)
    accuracy = round(100 * (network(inputs).argmax(1) == right).float().mean().item(), 1)
    about = {
        "network": "intended",
        "steps": STEPS,
        "commit": record.commit(),
        "validation": {"arrangements": {"accuracy": accuracy}},
    }
    Weights({name: values.numpy() for name, values in layers.state_dict().items()}, about).save(out)
    print(about)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
