"""Build the stems that training mixes: python -m experiments.training.stems MIR1K_PART OUT SEED.

Each pool is clips end to end at 16 kHz, scaled to unit power, with a pitch label every 10 ms.
"""

import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from experiments import datasets, mir1k
from experiments.training import render
from experiments.training.resing import HOP, add_vibrato, resing
from experiments.training.tones import tones


def unit(audio: np.ndarray, hz: np.ndarray | None = None) -> np.ndarray:
    """Scale audio to unit power, measured where it has a pitch."""
    power = (audio.reshape(-1, HOP) ** 2).mean(axis=1)
    return audio / np.sqrt((power if hz is None else power[hz > 0]).mean() + 1e-12)


def save(path: Path, clips: Iterable[dict[str, np.ndarray]]) -> None:
    columns: dict[str, list[np.ndarray]] = {}
    for clip in clips:
        for name, values in clip.items():
            if name == "hz":
                columns.setdefault(name, []).append(values.astype(np.float32))
            else:
                scaled = unit(values, clip["hz"] if name == "lead" else None)
                columns.setdefault(name, []).append(scaled.astype(np.float16))
    with open(path.with_suffix(".part"), "wb") as file:
        np.savez(file, allow_pickle=False, **{k: np.concatenate(v) for k, v in columns.items()})
    path.with_suffix(".part").rename(path)


def recorded(folder: Path) -> list[dict[str, np.ndarray]]:
    clips = []
    for _, voice, backing, hz in mir1k.clips(folder):
        hz = hz[: len(voice) // HOP]
        if np.count_nonzero(hz) > 20:
            end = len(hz) * HOP
            clips.append({"lead": voice[:end], "backing": backing[:end], "hz": hz})
    if not clips:
        raise datasets.missing(folder)
    return clips


def main(folder: Path, out: Path, seed: int) -> None:
    out.mkdir(parents=True, exist_ok=True)
    clips, fonts = recorded(folder), render.soundfonts()
    rng = np.random.default_rng([seed, 0])
    save(out / "sung.npz", clips)
    remakes = [(resing, resing, add_vibrato)[i % 3] for i in range(len(clips) * 3 // 2)]
    picks = zip(remakes, rng.choice(len(clips), len(remakes)), strict=True)
    remade = (remake(clips[i]["lead"], clips[i]["hz"], rng) for remake, i in picks)
    save(out / "resung.npz", ({"lead": lead, "hz": hz} for lead, hz in remade))

    rng = np.random.default_rng([seed, 2])
    save(out / "tones.npz", (tones(rng) for _ in range(len(clips) * 2 // 3)))

    rng = np.random.default_rng([seed, 1])
    batches = [render.generate(len(clips) // 8, fonts[i], rng) for i in [0, 1, 2, 3, 0, 1, 4] * 2]
    pieces = [{k: v[i] for k, v in b.items()} for b in batches for i in range(len(b["hz"]))]
    save(out / "played.npz", (pieces[i] for i in rng.permutation(len(pieces))))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
