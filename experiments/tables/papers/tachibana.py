"""Tachibana, Ono, Ono and Sagayama: two-stage HPSS."""

import numpy as np

import meltk
from experiments.tables.figures import against_reference, figure, picture, spectrogram
from experiments.tables.scores import Run, summary, table
from experiments.tables.sections import Claim, Section, figures_claim
from meltk import stages
from meltk.evaluate import melody
from meltk.evaluate.excerpts import Stretch
from meltk.types import RATE

# Table 1, train01 to train13: RPA and RCA with enhancement, then without
TABLE_1 = np.array([
    (92.2, 92.2, 94.4, 94.4), (76.1, 77.4, 66.4, 69.4), (60.0, 69.7, 58.1, 58.1),
    (78.0, 83.2, 70.1, 70.5), (92.2, 92.2, 91.0, 91.0), (69.7, 71.7, 53.6, 53.6),
    (82.1, 82.2, 77.4, 78.5), (88.0, 88.0, 83.1, 84.7), (84.6, 87.7, 76.8, 76.8),
    (99.7, 99.7, 93.8, 93.8), (69.9, 69.9, 73.8, 73.8), (25.6, 35.2, 13.0, 21.7),
    (43.4, 48.4, 13.3, 30.8),
])  # fmt: skip
_CLIP, _SECONDS = "train06", 5


def accuracy(runs: list[Run]) -> Section:
    ours = np.array([run.values(measure) for run in runs[:2] for measure in ("RPA", "RCA")]).T
    theirs = {f"train{i:02}": row for i, row in enumerate(TABLE_1, 1)} | {"mean": TABLE_1.mean(0)}
    rows = [
        [
            clip,
            *(
                f"{x:.1f} ({y:.1f})"
                for x, y in zip(row, theirs.get(clip, row * np.nan), strict=True)
            ),
        ]
        for clip, row in zip([*runs[0].clips, "mean"], [*ours, ours.mean(axis=0)], strict=True)
    ]
    gain, printed = (rpa[:, 0].mean() - rpa[:, 2].mean() for rpa in (ours, TABLE_1))
    return [
        "Tachibana et al., Table 1",
        figures_claim(
            "RPA / RCA after two-stage HPSS",
            TABLE_1.mean(axis=0)[:2],
            runs[0].means("RPA", "RCA"),
            "Ours is higher on the three last clips, which are synthesised, with or without HPSS.",
        ),
        Claim("HPSS raises the RPA", f"{printed:+.1f}", f"{gain:+.1f}", bool(gain > 0)),
        f"The paper's data and settings, with its figures in brackets: {runs[0].pipeline} against "
        f"{runs[1].pipeline}. The paper has no voicing; the defaults below add it.",
        table(["clip", "enhanced RPA", "enhanced RCA", "plain RPA", "plain RCA"], rows),
        summary(runs[2:], ["RPA", "OA"], {}, ["mirex05 vocal", "mirex05"]),
    ]


def figures(runs: list[Run]) -> Section:
    (run,) = runs
    mix = meltk.load(run.audio(_CLIP))
    enhanced = stages.hpss(mix, paper=True)
    reference, estimate = run.reference(_CLIP), meltk.read_melody(run.result(_CLIP))
    drawn = figure(7, 7)
    before, after, line = drawn.subplots(3, sharex=True)
    spectrogram(before, mix.audio[: _SECONDS * RATE], "Fig. 1: the original")
    spectrogram(after, enhanced.audio[: _SECONDS * RATE], "after two-stage HPSS")
    against_reference(line, reference, estimate)
    line.set(title="Fig. 2: the melody", xlim=(0, _SECONDS), ylim=(100, 450))
    shown = Stretch(0, _SECONDS).of_melody(reference)
    right = 100 * melody.score(shown, estimate)["raw_pitch_accuracy"]
    printed = float(TABLE_1[int(_CLIP[-2:]) - 1, 0])
    return [
        "Tachibana et al., Figs. 1 and 2",
        Claim(
            f"the line follows the reference in 5 s of {_CLIP}",
            f"by eye; RPA {printed:.1f} in the whole clip",
            f"RPA {right:.1f}",
            right >= printed,
        ),
        f"The first {_SECONDS} s of {_CLIP}, whose rests (until 0.9 s, and from 2.0 to 2.2 s) are "
        "those that the paper names. As there, the steady lines and the strokes fade, and the "
        f"estimate goes on through the rests. In this excerpt the RPA is {right:.1f}.",
        picture(drawn, run, "enhancement", "Spectrograms before and after HPSS, and the melody"),
    ]
