"""Score the stems of studio mixes at full band: python -m experiments.karaoke DATA TABLES."""

import sys
from pathlib import Path

import numpy as np
import soundfile

import meltk
from experiments import datasets
from experiments.tables import sections
from experiments.tables.scores import table
from meltk import stages
from meltk.io import files
from meltk.io.audio import Recording
from meltk.types import Matrix, Vector

_PASSAGE = 1500  # frames
PIPELINES = {
    "`sep`": ("imm", "melody"),
    "`sep -m net`": ("net", "melody"),
    "`sep --target voice`": ("net", "voice"),
}


def separated(song: meltk.Bundle) -> tuple[list[Recording], Vector, Matrix]:
    """Return each pipeline's lead; the song's sung frames; and those of each backing."""
    tracked = {target: stages.track(song, target=target) for target in ("melody", "voice")}
    stems = [stages.sep_stems(tracked[target], method)[1:] for method, target in PIPELINES.values()]
    left = [meltk.extract(rest.samples, rest.rate, target="voice").voiced for _, rest in stems]
    return [lead for lead, _ in stems], meltk.extract(tracked["voice"]).voiced, np.array(left)


def scores(path: Path) -> Matrix:
    """Return 2 x PIPELINES: the voice's ratio to its error, and the percentage that is left."""
    voice, rate = soundfile.read(path, always_2d=True)
    backing = soundfile.read(str(path).replace(".voice.", ".backing."), always_2d=True)[0]
    leads, sung, left = separated(meltk.load(voice + backing, rate, keep=True))
    errors = np.array([np.sum((voice - lead.samples) ** 2) for lead in leads])
    still_sung = 100 * left[:, sung].mean(axis=1) if sung.any() else np.nan * errors
    return np.array([10 * np.log10(np.sum(voice**2) / errors), still_sung])


def _leaks(path: Path) -> list[list[str]]:
    _, sung, left = separated(meltk.load(path, keep=True))
    passages = np.lib.stride_tricks.sliding_window_view(left, _PASSAGE, axis=1)[:, ::100]
    return [
        _row("Let's Go Fishin', which has harmonies", 100 * left[:, sung].mean(axis=1), 0),
        _row("all the frames of its worst 15 s", 100 * passages.mean(axis=2).max(axis=1), 0),
    ]


def _row(name: str, values: Matrix, digits: int = 1) -> list[str]:
    return [name, *(f"{value:.{digits}f}" for value in values)]


def main(data: Path, tables: Path) -> None:
    mono, stereo = (
        {path.name.partition(".")[0]: scores(path) for path in sorted(folder.glob("*.voice.flac"))}
        for folder in (data / "productions", data / "productions/stereo")
    )
    if not mono:
        raise datasets.missing(data / "productions")
    ratios, left = np.stack([*mono.values()], axis=1)
    rows = [_row(f"**mean of the {len(mono)} mono clips**", ratios.mean(axis=0), 2)]
    rows += [_row(name, found[0]) for name, found in mono.items()]
    rows += [_row(f"{name}, in stereo", found[0]) for name, found in stereo.items()]
    leaks = [_row("the mono clips", np.nanmean(left, axis=0), 0)]
    leaks += _leaks(data / "songs/lets-go-fishin.ogg")
    section: sections.Section = [
        "Karaoke",
        "The plain ratio of the voice to its error, in dB, on `productions` at 44.1 kHz. A silent "
        "lead has 0. No network was trained on these clips, but the mask's recipe, and its few "
        "constants for the treble and the stereo image, were chosen on them.",
        table(["clip", *PIPELINES], rows),
        "What is left: the percentage of the sung frames in which `track --target voice` still "
        "finds a voice in the backing.",
        table(["data", *PIPELINES], leaks),
    ]
    files.write({tables / "karaoke.md": sections.files_of("karaoke", section)["md"]})


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
