"""Train the mask network: python -m experiments.training.mask.train STEMS RUN [--sets ...]."""

import argparse
import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
import torch
from torch import Tensor

from experiments.training import loop
from experiments.training.mask import mixer
from experiments.training.mask.network import Network
from experiments.training.network import autocast
from experiments.training.studio import gain
from meltk import stages
from meltk.dsp import stft
from meltk.dsp.level import local_level
from meltk.models import mask, weights
from meltk.models.mask import features
from meltk.runtime import parallel
from meltk.types import RATE, Melody

EXAMPLES = 3  # in a step
_SMALL = 0.01  # An error under this share of the mix's energy counts less and less.
_WHITENED = 0.3  # the weight of a second loss, in which the quiet treble counts for more


class Batch(NamedTuple):
    columns: Tensor
    bins: Tensor
    pitch: Tensor
    mix: Tensor  # |X|^2
    ideal: Tensor  # the real mask that comes nearest to the lead
    rest: Tensor  # the energy of each bin's error that even that mask leaves


def as_batch(example: mixer.Example, rng: np.random.Generator) -> Batch:
    audio, hz = example.lead + example.backing, example.hz
    count = round(len(audio) / RATE / features.HOP)
    melody = Melody(np.arange(len(hz)) / 100, hz, hz > 0, np.ones(len(hz)))
    level = local_level(audio, count, features.HOP) * np.float32(gain(rng, -2, 4))
    found = features.of(audio, features.guide(melody, count), level)
    at, window = stft.centres(count, features.HOP), stft.hann_window(features.SIZE)
    x, v = (stft.spectra(a, at, window)[:, : features.BINS] for a in (audio, example.lead))
    mix = np.abs(x) ** 2 + 1e-9
    ideal = (v * x.conj()).real / mix
    arrays = *found, mix / mix.sum(), ideal, (np.abs(v - ideal * x) ** 2).sum(axis=0) / mix.sum()
    return Batch._make(torch.tensor(a[None], dtype=torch.float32) for a in arrays)


def loss_of(network: Network, b: Batch) -> Tensor:
    """Return the log of the lead's error, which is the SDR but for its sign and a constant."""
    with autocast(b.mix.device):
        odds = network(b.columns, b.bins, b.pitch)
    error = (b.mix * (odds.sigmoid() - b.ideal) ** 2).sum(1) + b.rest
    spectrum = b.mix.sum(1)
    weight = (spectrum + 1e-6) ** -0.6
    whitened = (weight * error).sum(1) / (weight * spectrum).sum(1)
    return ((error.sum(1) + _SMALL).log() + _WHITENED * (whitened + _SMALL).log()).mean()


@functools.cache
def _clips(folder: Path) -> list[tuple[np.ndarray, np.ndarray, Melody]]:
    """Return each mix, its voice, and the melody that is found in the mix."""
    found = []
    for path in sorted((folder / "files").iterdir()):
        bundle = stages.track(path, target="voice")
        assert bundle.melody is not None
        voice = soundfile.read(folder / "stems" / f"{path.stem}.voice.wav")[0]
        found.append((bundle.audio, voice - voice.mean(), bundle.melody))
    return found


def validate(sets: list[Path], path: Path) -> loop.Scores:
    """Return the mean ratio of the voice to its error, in dB."""
    w, scores = weights.read(path), {}
    for folder in sets:
        ratios = [
            voice.var() / np.var(voice - mask.applied(audio, mask.predict(audio, melody, w)))
            for audio, voice, melody in _clips(folder)
        ]
        scores[folder.name] = {"sdr": round(float(10 * np.log10(ratios).mean()), 2)}
    return scores


def task(options: argparse.Namespace) -> loop.Task:
    torch.manual_seed(options.seed)
    examples = mixer.Mixer(options.stems, options.dry, options.duets)

    def batches(step: int) -> list[Batch]:
        generators = (np.random.default_rng([options.seed, step, i]) for i in range(EXAMPLES))
        return [as_batch(examples.example(rng), rng) for rng in generators]

    return loop.Task(
        about={"network": "mask", "architecture": mask.ARCHITECTURE},
        data={
            "leads": mixer.LEADS,
            "backings": mixer.BACKINGS,
            "dry": options.dry,
            "duets": options.duets,
        },
        network=Network(),
        output_layers=("mask",),
        batches=batches,
        loss=loss_of,
        validate=functools.partial(validate, options.sets),
    )


def main() -> None:
    flags = loop.parser(__doc__, steps=8000, rate=0.005)
    flags.add_argument("--dry", type=float, default=0, help="the share of unproduced examples")
    flags.add_argument("--duets", type=float, default=0, help="the share with two equal lines")
    options = loop.begin(flags)
    with parallel.threads(1):
        loop.train(task(options), options)


if __name__ == "__main__":
    main()
