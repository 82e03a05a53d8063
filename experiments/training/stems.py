"""Build a pool of stems: python -m experiments.training.stems DATA STEMS/PART/POOL.npz [SHARE].

PART is train or validation. A pool that is made from others finds them beside itself. SHARE
is how much of the material to use; a small one is for trying the recipe.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

import meltk
from experiments import datasets, mir1k
from experiments.training import clips, covers, ensemble, labels, render, resing, sampler, syllables
from experiments.training.clips import HOP, Clip
from experiments.training.score import Piece
from experiments.training.tones import tones
from meltk.evaluate import pairing
from meltk.io import decoders, readers

# Debian's fretsonfire-songs-muldjord and -sectoid, and sonic-pi-samples.
ROCK = Path("/usr/share/games/fretsonfire/data/songs")
LOOPS = Path("/usr/share/sonic-pi/samples")
DRUM_LOOPS = ("amen_full", "breakbeat", "compus", "industrial", "mika", "perc1", "safari", "tabla")
LOW_SAMPLES = ("horn", "trombone", "tuba", "bassoon", "contrabass")
LOW_PROGRAMS = (57, 57, 58, 58, 60, 60, 70, 43, 32)  # the same in General MIDI


@dataclass(frozen=True)
class Job:
    data: Path
    folder: Path  # of the pools
    rng: Generator
    share: float

    @property
    def part(self) -> str:
        return self.folder.name

    def count(self, in_training: int) -> int:
        return max(round(in_training * self.share / (1 if self.part == "train" else 12)), 6)

    def some(self, items: list[Any]) -> list[Any]:
        return items[:: round(1 / self.share)]

    def recordings(self, folder: str) -> Iterator[tuple[Path, np.ndarray]]:
        paths = self.some(sorted((self.data / folder).glob("*.ogg")))
        if not paths:
            raise datasets.missing(self.data / folder)
        return ((path, meltk.load(path).audio) for path in paths)

    def excerpts(self, pools: list[str], count: int, frames: int) -> Iterator[Clip]:
        """Yield random stretches of these pools in turn, each with some melody."""
        loaded = [dict(np.load(self.folder / f"{name}.npz")) for name in pools]
        while count:
            pool = loaded[count % len(loaded)]
            first = self.rng.integers(len(pool["hz"]) - frames)
            clip = {k: v[first:][:frames] for k, v in pool.items() if k not in clips.AUDIO}
            if (clip["hz"] > 0).mean() > 0.3:
                count -= 1
                yield clip | {"lead": pool["lead"][first * HOP :][: frames * HOP].astype(float)}


def _labelled(audio: np.ndarray, hz: np.ndarray) -> Clip:
    clip = clips.with_pitch(audio, hz)
    return clip | {"onset": labels.onsets(clip["lead"], clip["hz"])}


def sung(job: Job) -> Iterator[Clip]:
    found = [c for c in mir1k.clips(job.data / "mir1k" / job.part) if np.count_nonzero(c.hz) > 20]
    if not found:
        raise datasets.missing(job.data / "mir1k" / job.part)
    for _, voice, backing, hz in job.some(found):
        clip = _labelled(voice, hz)
        yield clip | {"backing": backing[: len(clip["lead"])]}


def voices(job: Job) -> Iterator[Clip]:
    for _, audio in job.recordings(f"voices/{job.part}"):
        yield _labelled(audio, labels.vote(audio))


def instruments(job: Job) -> Iterator[Clip]:
    for _, audio in job.recordings(f"instruments/{job.part}"):
        yield _labelled(audio, labels.vote(audio))


def solfege(job: Job) -> Iterator[Clip]:
    for path, audio in job.recordings(f"ssvd/{job.part}"):
        yield clips.with_notes(
            audio, labels.vote(audio), np.loadtxt(path.with_suffix(".txt"))[:, :2]
        )


def resung(job: Job) -> Iterator[Clip]:
    for i, clip in enumerate(job.excerpts(["sung", "voices"], job.count(600), 700)):
        remake = resing.resing if i % 3 else resing.add_vibrato
        yield remake(clip, job.rng)


def sung_covers(job: Job) -> Iterator[Clip]:
    library = covers.Library(job.data / "arrangements" / job.part, job.rng)
    for font in render.soundfonts()[:4]:
        excerpts = job.excerpts(["sung", "voices", "sung", "solfege"], job.count(220), 2500)
        singers = [found for clip in excerpts if len(found := syllables.cut(clip)) >= 4]
        yield from covers.sung(library, singers, font, job.rng)


def synthesised(job: Job) -> Iterator[Clip]:
    return (tones(job.rng) for _ in range(job.count(600)))


def drones(job: Job) -> Iterator[Clip]:
    return (tones(job.rng, drone=True) for _ in range(job.count(300)))


def played_covers(job: Job) -> Iterator[Clip]:
    library = covers.Library(job.data / "arrangements" / job.part, job.rng)
    players, fonts = sampler.instruments(job.data / "samples", held_out=False), render.soundfonts()
    for i in (0, 1, 2, 3, 4, 0, 1, 2, 3, 0):
        yield from covers.played(library, job.count(250), fonts[i], job.rng)
        yield from covers.sampled(library, job.count(60), players, fonts[i], job.rng)


def sampled(job: Job) -> Iterator[Clip]:
    band = sampler.instruments(job.data / "samples", held_out=False)
    leads = sampler.instruments(job.data / "samples", held_out=job.part != "train")
    return (ensemble.song(leads, band, job.rng) for _ in range(job.count(800)))


def low(job: Job) -> Iterator[Clip]:
    """Brass, which is easily taken for a singer, and basses, which are taken for accompaniment."""
    players = sampler.instruments(job.data / "samples", held_out=False)
    players = [player for player in players if any(word in player.name for word in LOW_SAMPLES)]
    yield from (ensemble.solo(players, Piece(job.rng), job.rng) for _ in range(job.count(300)))
    for font in render.soundfonts()[:4]:
        yield from render.solos(job.count(60), LOW_PROGRAMS, font, job.rng)
    for clip in job.excerpts(["instruments"], job.count(700), 1200):
        if np.median(clip["hz"][clip["hz"] > 0]) < 290:
            yield clip


def chorales(job: Job) -> Iterator[Clip]:
    players = sampler.instruments(job.data / "samples", held_out=False)
    yield from (ensemble.chorale(players, job.rng) for _ in range(job.count(260)))
    for font in render.soundfonts()[:4]:
        yield from render.chorales(job.count(60), font, job.rng)


def bands(job: Job) -> Iterator[Clip]:
    """Recorded bands with no lead. Both parts share them, for there are so few."""
    if not ROCK.is_dir() or not LOOPS.is_dir():
        raise SystemExit("the bands need Debian's songs and drums; see docs/training.md")
    backings = [audio for _, audio in job.recordings("bands")]
    for song in job.some(sorted(ROCK.glob("*/*/song.ogg"))):
        band, guitar = (meltk.load(song.with_stem(name)).audio for name in ("song", "guitar"))
        length = min(len(band), len(guitar))
        backings += [band, band[:length] + 0.7 * guitar[:length]]
    backings += [
        np.resize(meltk.load(LOOPS / f"loop_{n}.flac").audio, 2000 * HOP) for n in DRUM_LOOPS
    ]
    return ({"backing": audio[: len(audio) // HOP * HOP]} for audio in backings)


def own(job: Job) -> Iterator[Clip]:
    """A user's mixes, each beside a reference of its melody: a contour, or notes."""
    references = {pairing.clip_name(p): p for p in pairing.walk(job.data, pairing.ANNOTATIONS)}
    songs = [
        p for p in pairing.walk(job.data, decoders.SUFFIXES) if pairing.clip_name(p) in references
    ]
    if not songs:
        raise datasets.missing(job.data)
    for song in songs:
        audio, music = (
            meltk.load(song).audio,
            readers.transcription(references[pairing.clip_name(song)]),
        )
        hz = music.melody.at(np.arange(len(audio) // HOP) / 100)
        if isinstance(music.line, meltk.Notes):
            clip = clips.with_notes(audio, hz, music.line.top_line().to_arrays()[0])
        else:
            clip = clips.with_pitch(audio, hz)
        if (clip["hz"] > 0).any():
            yield clip | {"backing": np.zeros_like(clip["lead"])}


POOLS: list[Callable[[Job], Iterator[Clip]]] = [
    sung, voices, instruments, solfege, resung, sung_covers,
    synthesised, played_covers, sampled, chorales, bands, low, drones, own,
]  # fmt: skip


def main(data: Path, out: Path, share: float = 1) -> None:
    number = [pool.__name__ for pool in POOLS].index(out.stem)
    rng = np.random.default_rng([out.parent.name != "train", number])
    clips.save(out, POOLS[number](Job(data, out.parent, rng, share)))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), *map(float, sys.argv[3:]))
