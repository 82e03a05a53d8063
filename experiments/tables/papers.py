"""Each experiment's section: a title, then paragraphs. The papers' own figures stand here."""

from collections.abc import Callable

import numpy as np

from experiments.tables.scores import Run, figure, picture, summary, table

Section = list[str]

# Tachibana et al., Table 1, train01 to train13: RPA and RCA with enhancement, then without
TACHIBANA = np.array([
    (92.2, 92.2, 94.4, 94.4), (76.1, 77.4, 66.4, 69.4), (60.0, 69.7, 58.1, 58.1),
    (78.0, 83.2, 70.1, 70.5), (92.2, 92.2, 91.0, 91.0), (69.7, 71.7, 53.6, 53.6),
    (82.1, 82.2, 77.4, 78.5), (88.0, 88.0, 83.1, 84.7), (84.6, 87.7, 76.8, 76.8),
    (99.7, 99.7, 93.8, 93.8), (69.9, 69.9, 73.8, 73.8), (25.6, 35.2, 13.0, 21.7),
    (43.4, 48.4, 13.3, 30.8),
])  # fmt: skip


def tachibana(runs: list[Run]) -> Section:
    ours = np.array([run.values(measure) for run in runs[:2] for measure in ("RPA", "RCA")]).T
    theirs = {f"train{i:02}": row for i, row in enumerate(TACHIBANA, 1)} | {
        "mean": TACHIBANA.mean(0)
    }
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
    return [
        "Tachibana et al., Table 1",
        f"The paper's data and settings, with its figures in brackets: {runs[0].pipeline} against "
        f"{runs[1].pipeline}. The paper has no voicing; the defaults below add it.",
        table(["clip", "enhanced RPA", "enhanced RCA", "plain RPA", "plain RCA"], rows),
        summary(runs[2:], ["RPA", "OA"], {}, ["mirex05 vocal", "mirex05"]),
    ]


def durrieu2010(runs: list[Run]) -> Section:
    theirs = {"adc2004/system-durrieu2010": "85.7 / 81.5", "adc2004/system-gsmm": "65.9 / 59.6"}
    return [
        "Durrieu et al. 2010, Table I",
        "ADC2004 is the paper's ISMIR04. Its MIREX05 figures are on another set of 25 clips, which "
        "is not public. The paper's RPA gives no credit to the guess in an unvoiced frame, so "
        "compare it with the voiced RPA. The rows with `--voicing` put the paper's rules on the "
        "default candidates.",
        summary(runs, ["RPA", "voiced RPA", "OA"], theirs, source="paper voiced RPA / OA"),
    ]


def seeds(runs: list[Run]) -> Section:
    rows = []
    for measure, theirs in (("RPA", ""), ("voiced RPA", "85.7"), ("OA", "81.5")):
        means = np.array([run.values(measure).mean() for run in runs])
        facts = means.mean(), means.std(ddof=1), means.min(), means.max()
        rows.append([measure, *(f"{x:.1f}" for x in facts), theirs])
    return [
        "The IMM over five seeds",
        f"{runs[0].pipeline} on {runs[0].set}, with `--seed` from 0 to 4.",
        table(["", "mean", "deviation", "lowest", "highest", "paper"], rows),
    ]


def likelihood(runs: list[Run]) -> Section:
    drawn, rows = figure(7, 3.2), []
    axes = drawn.subplots()
    for run in runs:
        curves = np.array([np.load(path)["candidate_likelihood"] for path in run.files])
        axes.plot(
            np.arange(curves.shape[1]) + 1, curves.mean(axis=0), label=run.pipeline.strip("`")
        )
        falls = f"{np.sum(np.diff(curves) < -1e-5)} of {np.diff(curves).size}"
        rows.append(
            [run.pipeline, *(f"{x:.2f}" for x in curves.mean(axis=0)[[0, -1]]), falls, "rises"]
        )
    axes.set(xlabel="iteration", ylabel="log-likelihood per bin")
    axes.legend()
    return [
        "Durrieu et al. 2010, Fig. 5",
        f"The paper shows one excerpt; this is the mean over {runs[0].set}. A GSMM iteration "
        "updates one of four sets of parameters, hence its steps.",
        table(["pipeline", "first", "last", "steps that fall", "paper"], rows),
        picture(drawn, runs[0], "likelihood", "Log-likelihood against iteration"),
    ]


def sweep(runs: list[Run]) -> Section:
    theirs = {"adc2004": "73 to 77", "adc2004/imm-flat/track-paper": "worse than glottal"}
    return [
        "Durrieu et al. 2010: K, R and the source",
        "`--filters` is K (4) and `--components` is R (32). The paper gives only a range, on its "
        "development data, and says that a lower K and a higher R tend to do better.",
        summary(runs, ["RPA", "voiced RPA", "OA"], theirs),
    ]


def desolo(runs: list[Run]) -> Section:
    return [
        "Durrieu et al. 2010: de-soloing",
        "The voice's measures in dB. The paper's figure is on other songs. `sep` follows the "
        "network's melody, and `sep --paper` the IMM's own. The melody decides the result, and on "
        "these mixes the IMM's is mostly wrong, as the second table shows.",
        summary(
            runs[:-1],
            ["SDR gain", "SI-SDR gain", "SIR", "SAR"],
            {"mir1k/sep-paper": "8.8"},
            source="paper SDR gain",
        ),
        summary(runs[-1:], ["RPA", "OA"], {}),
    ]


def multif0(runs: list[Run]) -> Section:
    return [
        "Durrieu et al. 2010: multi-F0",
        "The paper's figure is on MIREX 2008's set, which is not public.",
        summary(
            runs, ["accuracy", "precision", "recall"], {"bach10": "49.5"}, source="paper accuracy"
        ),
    ]


def durrieu2008(runs: list[Run]) -> Section:
    theirs = {"adc2004 opera": "81.2 / 70.1", "adc2004 vocal": "82.6 / 70.5"}
    return [
        "Durrieu et al. 2008, Table 1",
        "The paper's data and settings. With the printed β of 10, the path is too stiff for an "
        "operatic vibrato; with 1, the paper's opera figure is met.",
        summary(runs, ["RPA", "OA"], theirs, list(theirs), "paper RPA / OA"),
    ]


def rao_presence(runs: list[Run]) -> Section:
    return [
        "Rao and Rao, Table III",
        "The paper's sets are not public. Its figures here are for its set 2: 13 MIR-1K clips "
        "with loud pitched accompaniment, with the voice at +10 dB, as it is here.",
        summary(
            runs, ["top 5", "top 10"], {"mir1k_10dB/twm-paper": "88.5 / 95.1"}, ["mirex05 vocal"]
        ),
    ]


def rao_tracking(runs: list[Run]) -> Section:
    theirs = {
        "mir1k_10dB/twm-paper/track-paper": "57.0 / 61.1",
        "mir1k_10dB/system-rao": "69.1 / 74.1 / 74.2",
    }
    return [
        "Rao and Rao, Table IV",
        "The paper's figures are again for its set 2, at +10 dB. Those clips were picked for their "
        "loud pitched backing, so they are harder than ours at that level.",
        summary(runs[:4], ["RPA", "RCA", "either-or"], theirs),
        "The defaults on harder mixes. `--credit all` is the paper's rule for choosing the voice.",
        summary(runs[4:], ["RPA", "RCA", "either-or"], {}, ["mirex05 vocal", "adc2004 vocal"]),
    ]


def rao_levels(runs: list[Run]) -> Section:
    drawn = figure(6, 3)
    axes = drawn.subplots()
    levels = [run.set.partition("_")[2].removesuffix("dB") or "0" for run in runs]
    for measure in ("RPA", "RCA"):
        axes.plot(levels, [run.values(measure).mean() for run in runs], "o-", label=measure)
    axes.set(xlabel="voice over accompaniment (dB)", ylabel="%")
    axes.legend()
    return [
        "Rao and Rao, Fig. 3",
        "The paper uses Li and Wang's rock and country clips, and prints a number only for 0 dB.",
        summary(runs, ["RPA", "RCA"], {"mir1k": "88.5 / 90.2"}),
        picture(drawn, runs[0], "levels", "Accuracy against the voice's level"),
    ]


def han(runs: list[Run]) -> Section:
    theirs = {"mirex05 vocal/system-han": "43 / 80 / 55 / 61"}
    return [
        "Han and Chen, Table 1",
        "The paper's clips, with a detector trained on other data. Here a frame counts towards "
        "precision and recall when it is voiced and its pitch is right; the paper does "
        "not define them.",
        summary(runs, ["precision", "recall", "F", "OA"], theirs, ["mirex05 vocal"]),
    ]


def detector(runs: list[Run]) -> Section:
    measures = ["vocal precision", "non-vocal precision", "accuracy"]
    return [
        "Han and Chen: the detector, and autocorrelation",
        "A frame is vocal where the reference has a pitch. The paper cross-validates on 51 songs "
        "of its own. The default detector's threshold was chosen on `mir1k`.",
        summary(runs[:-1], measures, {"mir1k/vad-paper": "76 / 73"}, ["mirex05 vocal"]),
        summary(runs[-1:], ["RPA", "OA"], {}),
    ]


_ALL = tachibana, durrieu2010, seeds, likelihood, sweep, desolo, multif0, durrieu2008
SECTIONS: dict[str, Callable[[list[Run]], Section]] = {
    section.__name__.replace("_", "-"): section
    for section in (*_ALL, rao_presence, rao_tracking, rao_levels, han, detector)
}
