"""Rao and Rao: two-way mismatch and dual-F0 tracking."""

import numpy as np

import meltk
from experiments.tables.figures import figure, picture, voiced_pitch
from experiments.tables.scores import MEASURES, Run, by_path, summary, table
from experiments.tables.sections import Claim, Section, figures_claim, slashed
from meltk.evaluate.comparison import compare

_DUAL = ["RPA", "RCA", "either-or", "either-or chroma"]
# Table IV, for sets 1 to 3: pitch and chroma accuracy, and their gains in % over Li and Wang's
_SINGLE = [(88.5, 90.2), (57.0, 61.1), (66.0, 66.5)]
_FINAL = [(84.1, 88.8), (69.1, 74.1), (73.9, 76.3)]
_EITHER = [(89.3, 92.0), (74.2, 81.2), (85.7, 87.1)]
_SINGLE_GAINS = [(8.3, 6.4), (24.5, 14.2), (11.3, 9.7)]
_EITHER_GAINS = [(0.9, 1.1), (-6.8, -5.3), (30.2, 18.0)]
_EXCERPT = 5.0  # seconds, in Fig. 4


def presence(runs: list[Run]) -> Section:
    return [
        "Rao and Rao, Table III",
        figures_claim(
            "the voice is among the top 5 / 10 candidates",
            (88.5, 95.1),
            runs[0].means("top 5", "top 10"),
        ),
        "The paper's sets are not public. Its figures here are for its set 2: 13 MIR-1K clips "
        "with loud pitched accompaniment, with the voice at +10 dB, as it is here.",
        summary(
            runs, ["top 5", "top 10"], {"mir1k_10dB/twm-paper": "88.5 / 95.1"}, ["mirex05 vocal"]
        ),
    ]


def _baseline() -> str:
    """Return the paper's figures for Li and Wang's system beside those for its own."""
    rows = []
    for index, name in enumerate(("1: rock and country", "2: MIR-1K", "3: Indian classical")):
        theirs = [
            accuracy / (1 + gain / 100)
            for own, gains in ((_SINGLE, _SINGLE_GAINS), (_EITHER, _EITHER_GAINS))
            for accuracy, gain in zip(own[index], gains[index], strict=True)
        ]
        figures = theirs[:2], theirs[2:], _SINGLE[index], _FINAL[index], _EITHER[index]
        rows.append([name, *map(slashed, figures)])
    header = ["Li and Wang", "their either-or", "single F0", "dual F0", "its either-or"]
    return table(["the paper's set (RPA / RCA)", *header], rows)


def tracking(runs: list[Run]) -> Section:
    theirs = {
        "mir1k_10dB/twm-paper/track-paper": slashed(_SINGLE[1]),
        "mir1k_10dB/system-rao": slashed(_FINAL[1] + _EITHER[1]),
    }
    return [
        "Rao and Rao, Table IV",
        figures_claim(
            "dual F0's RPA / RCA / either-or / either-or chroma on MIR-1K",
            _FINAL[1] + _EITHER[1],
            runs[1].means(*_DUAL),
            "The paper picked 13 clips for their loud instruments. Ours are easier, and on them a "
            f"single F0 does better still, with an RPA of {runs[0].mean('RPA')}.",
        ),
        "The paper's figures are again for its set 2, at +10 dB. Those clips were picked for their "
        "loud pitched backing, so they are harder than ours at that level.",
        summary(runs[:4], _DUAL, theirs),
        "The defaults on harder mixes. `--credit all` is the paper's rule for choosing the voice.",
        summary(runs[4:], _DUAL, {}, ["mirex05 vocal", "adc2004 vocal"]),
        'The baseline is Li and Wang, "Detecting pitch of singing voice in polyphonic audio". We '
        "have not run their program. Its figures follow from the gains over it that Table IV "
        "prints.",
        _baseline(),
    ]


def _recovery(single: Run, dual: Run) -> str:
    """Draw Fig. 4, for the clip on which dual tracking gains the median amount."""
    gains = dual.values("RPA") - single.values("RPA")
    clip = list(dual.clips)[np.argsort(gains)[len(gains) // 2]]
    reference = dual.reference(clip)
    one, two = (meltk.read_melody(run.result(clip)) for run in (single, dual))
    assert two.contours is not None
    drawn = figure(7, 4.6)
    above, below = drawn.subplots(2, sharex=True, sharey=True)
    lines = (
        (above, one.pitch, "tab:red"),
        (below, two.contours[:, 0], "tab:red"),
        (below, two.contours[:, 1], "tab:blue"),
    )
    for axes, hz, colour in lines:
        axes.plot(one.times, np.log2(np.maximum(hz, 1) / 110), ".", color=colour, ms=2.5)
    for axes, title in (above, "single F0"), (below, "dual F0: both contours"):
        axes.plot(reference.times, np.log2(voiced_pitch(reference) / 110) - 0.2, "k", lw=0.8)
        axes.set(title=title, ylabel="octaves over 110 Hz", ylim=(-0.6, 2.3), xlim=(0, _EXCERPT))
    below.set_xlabel(f"seconds of {clip}")
    return picture(drawn, dual, "recovery", "Single and dual tracking beside a steady instrument")


def steady(runs: list[Run]) -> Section:
    named, rows = by_path(runs), []
    pairs = {
        "`--paper`": ("twm-paper/track-paper", "system-rao"),
        "defaults": ("twm/viterbi", "twm/both"),
    }
    for data in dict.fromkeys(run.set for run in runs):
        for settings, paths in pairs.items():
            one, two = (named[f"{data}/{path}"] for path in paths)
            gain = compare(two.clips, one.clips).measures[MEASURES["RPA"]]
            figures = one.means("RPA", "RCA"), two.means(*_DUAL[:2]), two.means(*_DUAL[2:])
            rows.append(
                [f"{data} ({len(two.clips)})", settings, *map(slashed, figures), gain.in_words(100)]
            )
    for name, index in ("the paper's set 2, at 10 dB", 1), ("the paper's set 3, at 0 dB", 2):
        printed = map(slashed, (_SINGLE[index], _FINAL[index], _EITHER[index]))
        rows.append([name, "", *printed, f"{_FINAL[index][0] - _SINGLE[index][0]:+.1f}"])
    single, dual = named["steady/twm-paper/track-paper"], named["steady/system-rao"]
    ours = [*single.means("RPA"), *dual.means("RPA", "either-or")]
    return [
        "Rao and Rao: a loud, steady instrument, and Fig. 4",
        Claim(
            "dual F0 recovers the voice at 0 dB: single / dual / either-or",
            slashed([_SINGLE[2][0], _FINAL[2][0], _EITHER[2][0]]),
            slashed(ours),
            ours[1] > ours[0] + 3,
            "Our instrument never rests and shares the voice's range, so all three are lower.",
        ),
        "The paper's main claim, under its own condition. `steady` is each voice of "
        "`voices/validation` that keeps to the paper's 80 to 500 Hz, with a harmonium, an organ or "
        "a clarinet from `samples`. That plays random notes of 0.5 to 2 s in the same range, "
        "without a rest. The references are model-labelled. Each pair of figures is RPA / RCA, "
        "and the gain in RPA has its 95 % bootstrap interval.",
        table(["data (clips)", "settings", "single F0", "dual F0", "either-or", "gain"], rows),
        "Fig. 4, at 0 dB with the paper's settings, on the clip with the median gain. As in the "
        "paper, the reference (black) is drawn 0.2 octaves low.",
        _recovery(single, dual),
    ]


def levels(runs: list[Run]) -> Section:
    drawn = figure(6, 3)
    axes = drawn.subplots()
    decibels = [run.set.partition("_")[2].removesuffix("dB") or "0" for run in runs]
    for measure in ("RPA", "RCA"):
        axes.plot(decibels, [run.values(measure).mean() for run in runs], "o-", label=measure)
    axes.set(xlabel="voice over accompaniment (dB)", ylabel="%")
    axes.legend()
    return [
        "Rao and Rao, Fig. 3",
        figures_claim(
            "single F0's RPA / RCA at 0 dB",
            _SINGLE[0],
            by_path(runs)["mir1k/twm-paper/track-paper"].means("RPA", "RCA"),
            "The paper's clips have almost no strong pitched instrument, and MIR-1K's backings do.",
        ),
        "The paper uses Li and Wang's rock and country clips, and prints a number only for 0 dB.",
        summary(runs, ["RPA", "RCA"], {"mir1k": "88.5 / 90.2"}),
        picture(drawn, runs[0], "levels", "Accuracy against the voice's level"),
    ]
