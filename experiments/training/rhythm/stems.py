"""Build a pool for the rhythm network: python -m experiments.training.rhythm.stems DATA POOL.npz.

A pool's clips all last SECONDS. `band` and `drums` are audio. The labels have a value every 10 ms:
`beat` is 1 on a beat, `downbeat` is 1 on those that begin a bar, `compound` is 1 in compound time,
and `chord` is a column of the network's output.
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import mir_eval
import numpy as np

import meltk
from experiments import datasets
from experiments.training import clips, render
from experiments.training.clips import HOP, UNSURE, Clip
from experiments.training.rhythm import kits
from experiments.training.rhythm.performances import SECONDS, Performances
from experiments.training.stems import ROCK, Job
from meltk.beats import net
from meltk.models import rhythm
from meltk.models.rhythm import NO_CHORD, QUALITIES
from meltk.types import RATE

FRAMES = round(100 * SECONDS)
# Debian's drascula-music, supertux-data, supertuxkart-data, hedgewars-data and xmoto-data.
GAME_MUSIC = [
    Path("/usr/share", folder)
    for folder in (
        "scummvm/drascula/audio",
        "games/supertux2/music",
        "games/supertuxkart/data",
        "games/hedgewars/Data/Music",
        "games/xmoto",
    )
]
_LONGEST_SONG = 160  # seconds that are used
_SURE_TEMPI = 60, 145  # beats a minute; a quicker model-labelled tempo is often twice the true one
_NEAREST = {"maj6": "maj", "min6": "min", "9": "7", "13": "7", "maj9": "maj7", "min9": "min7"}


def _column(label: str) -> float:
    if label == "N":
        return NO_CHORD
    root, quality, _, _ = mir_eval.chord.split(label)
    if (quality := _NEAREST.get(quality, quality)) not in QUALITIES or label == "X":
        return UNSURE
    return mir_eval.chord.pitch_class_to_semitone(root) * len(QUALITIES) + QUALITIES.index(quality)


def labelled(
    band: np.ndarray, beats: np.ndarray, numbers: np.ndarray | None, compound: float = UNSURE
) -> Clip:
    """Return a clip with no drums of its own, whose chords are unknown."""
    labels = {name: np.zeros(FRAMES) for name in ("beat", "downbeat")}
    frames = np.round(100 * beats).astype(int)
    inside = (frames >= 0) & (frames < FRAMES)
    labels["beat"][frames[inside]] = 1
    labels["downbeat"][frames[inside]] = UNSURE if numbers is None else numbers[inside] == 1
    labels["beat"][: max(frames[0] - 20, 0)] = labels["beat"][max(frames[-1] + 20, 0) :] = UNSURE
    labels |= {"compound": np.full(FRAMES, compound), "chord": np.full(FRAMES, UNSURE)}
    band = np.pad(band, (0, FRAMES * HOP))[: FRAMES * HOP]
    return labels | {"band": band, "drums": np.zeros_like(band)}


def rendered(job: Job) -> Iterator[Clip]:
    performances, fonts = (
        Performances(job.data / "arrangements" / "train", job.rng),
        render.soundfonts(),
    )
    for font in (0, 1, 2, 3, 0, 1, 0, 1, 2, 3, 4, 0, 1, 0, 1, 3):
        pieces = [performances.draw() for _ in range(max(round(150 * job.share), 1))]
        drummers = [[part for part in piece.band if part.drums] for piece in pieces]
        sampled = job.rng.random(len(pieces)) < 0.55
        synthesised = [parts for parts, kit in zip(drummers, sampled, strict=True) if not kit]
        synthesised_drums = iter(render.render(synthesised, fonts[font], SECONDS))
        bands = [[part for part in piece.band if not part.drums] for piece in pieces]
        for i, band in enumerate(render.render(bands, fonts[font], SECONDS)):
            piece, hits = pieces[i], [note for part in drummers[i] for note in part.notes]
            clip = labelled(band, piece.beats + 0.005, piece.numbers, piece.compound)
            clip["drums"] = (
                kits.play(hits, SECONDS, job.rng) if sampled[i] else next(synthesised_drums)
            )
            for start, end, label in piece.chords:
                clip["chord"][max(round(100 * start), 0) : max(round(100 * end), 0)] = _column(
                    label
                )
            yield clip


def annotated(job: Job) -> Iterator[Clip]:
    paths = sorted((job.data / "spcup").glob("*.ogg"))
    if not paths:
        raise datasets.missing(job.data / "spcup")
    for path in job.some(paths):
        audio, beats = meltk.load(path).audio, np.loadtxt(path.with_suffix(".beats"))
        for start in (0, 4):
            yield labelled(audio[start * RATE :], beats - start, None)


def recorded(job: Job) -> Iterator[Clip]:
    """Recorded bands, model-labelled by the weights in first/net.npz, where those are sure."""
    weights = job.folder / "first" / "net.npz"
    paths = sorted((job.data / "bands").glob("*.ogg")) + sorted(ROCK.glob("*/*/song.ogg"))
    paths += [
        p
        for folder in GAME_MUSIC
        for p in sorted(folder.rglob("*.o[gp]*"))
        if p.stat().st_size > 5e5
    ]
    for path in job.some(paths):
        audio = meltk.load(path, end=_LONGEST_SONG).audio
        tracker = net.Tracker(audio, net.NetBeats(weights=weights))
        if (beats := tracker.track(None, None)) is None:
            continue
        frames = (
            np.round(beats.times / rhythm.features.HOP)
            .astype(int)
            .clip(0, len(tracker.prediction.beat) - 1)
        )
        heard = tracker.prediction.beat[frames]
        agrees = tracker.prediction.downbeat[frames].clip(-3, 3) * np.where(
            beats.numbers == 1, 1, -1 / 3
        )
        for start in range(0, int(len(audio) / RATE - SECONDS), int(SECONDS)):
            inside = (beats.times > start - 1) & (beats.times < start + SECONDS + 1)
            periods, numbers = np.diff(beats.times[inside]), beats.numbers[inside]
            if (
                len(periods) < 20
                or not _SURE_TEMPI[0] < 60 / np.median(periods) < _SURE_TEMPI[1]
                or np.ptp(periods) > 0.15 * np.median(periods)
                or np.median(heard[inside]) < -0.5
            ):
                continue
            regular = (
                np.ptp(np.diff(np.flatnonzero(numbers == 1))) == 0 and agrees[inside].mean() > 0.35
            )
            yield labelled(
                audio[start * RATE :][: FRAMES * HOP],
                beats.times[inside] - start,
                numbers if regular else None,
            )


POOLS: list[Callable[[Job], Iterator[Clip]]] = [rendered, annotated, recorded]


def main(data: Path, out: Path, share: float = 1) -> None:
    number = [pool.__name__ for pool in POOLS].index(out.stem)
    clips.save(out, POOLS[number](Job(data, out.parent, np.random.default_rng(number), share)))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), *map(float, sys.argv[3:]))
