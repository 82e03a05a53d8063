"""Build a pool for the mask network: python -m experiments.training.mask.stems DATA POOL.npz.

The leads' pitch is model-labelled: MIR-1K's by `make prepare`, and the others' by meltk's own
melody network, on the clean stem.
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import meltk
from experiments import datasets, mir1k
from experiments.training import clips, covers, render
from experiments.training.clips import HOP, Clip
from experiments.training.rhythm.stems import GAME_MUSIC
from experiments.training.stems import Job, bands

_GAME_SECONDS = 15, 50  # the part of each piece that is used
_MOST_SUNG = 0.1  # of a piece's frames, if it is to count as instrumental


def _lead(audio: np.ndarray, hz: np.ndarray) -> Clip:
    frames = min(len(audio) // HOP, len(hz))
    return {"lead": audio[: frames * HOP], "hz": hz[:frames]}


def _tracked(job: Job, *folders: str) -> Iterator[Clip]:
    for folder in folders:
        for path, audio in job.recordings(folder):
            if (hz := meltk.extract(path).frequencies.clip(0)).any():
                yield _lead(audio, hz)


def sung(job: Job) -> Iterator[Clip]:
    found = [c for c in mir1k.clips(job.data / "mir1k/train") if np.count_nonzero(c.hz) > 20]
    for _, voice, backing, hz in job.some(datasets.some(found, job.data / "mir1k/train")):
        clip = _lead(voice, hz)
        yield clip | {"backing": backing[: len(clip["lead"])]}


def voices(job: Job) -> Iterator[Clip]:
    return _tracked(job, "voices/train")


def solfege(job: Job) -> Iterator[Clip]:
    return _tracked(job, "ssvd/train")


def instruments(job: Job) -> Iterator[Clip]:
    return _tracked(job, "instruments/train")


def games(job: Job) -> Iterator[Clip]:
    """Produced music with tunes of its own, in which the melody network hears no singer."""
    paths = [path for folder in GAME_MUSIC for path in sorted(folder.rglob("*.o[gp]*"))]
    start, end = _GAME_SECONDS
    for path in job.some([path for path in paths if path.stat().st_size > 8e5]):
        whole = meltk.load(path, end=end).audio
        audio = whole[100 * start * HOP : len(whole) // HOP * HOP]
        if len(audio) > 1000 * HOP:
            melody = meltk.extract(meltk.load(audio, meltk.types.RATE), target="voice")
            if melody.voiced.mean() < _MOST_SUNG:
                yield {"backing": audio}


def rendered(job: Job) -> Iterator[Clip]:
    """The arrangements' bands, played by the two best soundfonts."""
    library = covers.Library(job.data / "arrangements/train", job.rng)
    for font in render.soundfonts()[:2]:
        pieces = [library.excerpt().band for _ in range(max(round(150 * job.share), 2))]
        yield from ({"backing": band} for band in render.render(pieces, font) if band.any())


POOLS: list[Callable[[Job], Iterator[Clip]]] = [
    sung, voices, solfege, instruments, bands, games, rendered,
]  # fmt: skip


def main(data: Path, out: Path, share: float = 1) -> None:
    number = [pool.__name__ for pool in POOLS].index(out.stem)
    clips.save(out, POOLS[number](Job(data, out.parent, np.random.default_rng(number), share)))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), *map(float, sys.argv[3:]))
