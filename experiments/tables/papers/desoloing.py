"""Durrieu, Richard, David and Févotte, Sec. V-D: de-soloing, and multi-F0 tracking by it."""

from experiments.tables.scores import Run, by_path, summary
from experiments.tables.sections import Claim, Section, figures_claim, slashed

_GAINS = 8.8, 2.6  # dB, for the voice and for the accompaniment


def desolo(runs: list[Run]) -> Section:
    separations = [run for run in runs if run.task == "separation"]
    melodies = [run for run in runs if run.task == "melody"]
    gains = {p: r.means("SDR gain", "backing SDR gain") for p, r in by_path(separations).items()}
    ours, given = (gains[f"productions_-6dB/{stage}"] for stage in ("sep-paper", "desolo-paper"))
    (found,) = by_path(melodies)["productions_-6dB/system-durrieu2010"].means("RPA")
    return [
        "Durrieu et al. 2010: de-soloing",
        Claim(
            "SDR gain of the voice / the accompaniment, in dB",
            slashed(_GAINS),
            slashed(ours),
            all(gain >= printed - 1 for gain, printed in zip(ours, _GAINS, strict=True)),
            f"The IMM's own melody has an RPA of {found:.1f} on these songs. Along the "
            f"reference, the same separation gains {slashed(given)}.",
        ),
        "The paper's songs are not public. `productions` is like them: studio mixes, here in mono "
        "at 16 kHz, without one whose voice has no pitch. A gain depends on how far the voice "
        "starts under the accompaniment, and the paper's two gains differ by about 6 dB, so "
        "`productions_-6dB` mixes them at that level. `mir1k` is karaoke at 0 dB, whose backings "
        "have tunes of their own. `REF` is model-labelled, from the voice alone.",
        "The gap is the melody's, not the separation's. With `--paper` the IMM follows its own "
        "line, whose accuracy is in the second table; along the reference, the same settings "
        f"gain {given[0]:.1f} dB for the voice.",
        summary(
            separations,
            ["SDR gain", "backing SDR gain", "SI-SDR gain", "SIR", "SAR"],
            {f"{run.set}/sep-paper": slashed(_GAINS) for run in separations},
            source="paper SDR gains",
        ),
        summary(melodies, ["RPA", "OA"], {}),
    ]


def multif0(runs: list[Run]) -> Section:
    return [
        "Durrieu et al. 2010: multi-F0",
        figures_claim(
            "multi-F0 accuracy",
            [49.5],
            runs[0].means("accuracy"),
            "Bach10's quartets stand in for MIREX 2008's set, so the figures are not comparable.",
        ),
        "The paper's figure is on MIREX 2008's set, which is not public.",
        summary(
            runs, ["accuracy", "precision", "recall"], {"bach10": "49.5"}, source="paper accuracy"
        ),
    ]
