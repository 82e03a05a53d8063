"""Durrieu, Richard, David and Févotte: the IMM and the GSMM as melody extractors."""

import numpy as np

import meltk
from experiments.tables.figures import figure, picture
from experiments.tables.scores import Run, by_path, summary, table
from experiments.tables.sections import Claim, Section, figures_claim, slashed
from meltk import systems
from meltk.candidates.gsmm import Gsmm
from meltk.candidates.imm import Imm
from meltk.dsp import stft
from meltk.models.source_filter import gsmm, imm
from meltk.types import RATE, Matrix, Vector, pitch_grid

_IMM, _GSMM = (85.7, 81.5), (65.9, 59.6)  # Table I, on ADC2004
_CHIRP = "opera_fem4", 9.665  # Fig. 6: the clip, and the frame's time


def accuracy(runs: list[Run]) -> Section:
    ours = {path: run.means("voiced RPA", "OA") for path, run in by_path(runs).items()}
    theirs = {
        f"adc2004/{stage}": slashed(printed)
        for printed, stages in (
            (_IMM, ("system-durrieu2010", "floored-durrieu2010", "floored-high")),
            (_GSMM, ("system-gsmm", "floored-gsmm")),
        )
        for stage in stages
    }
    return [
        "Durrieu et al. 2010, Table I",
        figures_claim(
            "the IMM's RPA / OA",
            _IMM,
            ours["adc2004/system-durrieu2010"],
            "The author's program rounds jumps down, which gives "
            f"{slashed(ours['adc2004/floored-durrieu2010'])}. Some melodies pass the printed 800 "
            f"Hz; with `--fmax 1100` too, {slashed(ours['adc2004/floored-high'])}.",
        ),
        figures_claim("the GSMM's RPA / OA", _GSMM, ours["adc2004/system-gsmm"]),
        "ADC2004 is the paper's ISMIR04. Its MIREX05 figures are on another set of 25 clips, which "
        "is not public. The paper's RPA gives no credit to the guess in an unvoiced frame, so "
        "compare it with the voiced RPA. `--transition floored` is the rule of the "
        "[author's program](methods.md#sourcefilter-models). The rows with `--voicing` put the "
        "paper's rules on the default candidates.",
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
    falls = steps = 0
    axes = drawn.subplots()
    for run in runs:
        curves = np.array([np.load(path)["candidate_likelihood"] for path in run.files])
        axes.plot(
            np.arange(curves.shape[1]) + 1, curves.mean(axis=0), label=run.pipeline.strip("`")
        )
        fell = np.diff(curves) < -1e-5
        ends = (f"{x:.2f}" for x in curves.mean(axis=0)[[0, -1]])
        rows.append([run.pipeline, *ends, f"{fell.sum()} of {fell.size}", "rises"])
        falls, steps = falls + int(fell.sum()), steps + fell.size
    axes.set(xlabel="iteration", ylabel="log-likelihood per bin")
    axes.legend()
    return [
        "Durrieu et al. 2010, Fig. 5",
        Claim("both likelihoods rise", "one excerpt", f"{falls} of {steps} steps fall", not falls),
        f"The paper shows one excerpt; this is the mean over {runs[0].set}. A GSMM iteration "
        "updates one of four sets of parameters, hence its steps.",
        table(["pipeline", "first", "last", "steps that fall", "paper"], rows),
        picture(drawn, runs[0], "likelihood", "Log-likelihood against iteration"),
    ]


def iterations(runs: list[Run]) -> Section:
    def claim(model: str, usual: Run, most: Run) -> Claim:
        before, after = (run.means("voiced RPA")[0] for run in (usual, most))
        return Claim(
            f"many more iterations make the {model}'s melody worse",
            "no figure",
            f"{before:.1f} to {after:.1f}",
            after < before - 1,
            ""
            if after < before - 1
            else "It converges slowly, as an iteration updates one set of parameters in four.",
        )

    named = by_path(runs)
    return [
        "Durrieu et al. 2010: the number of iterations",
        claim("IMM", named["adc2004/system-durrieu2010"], named["adc2004/imm-I300/track-paper"]),
        claim("GSMM", named["adc2004/system-gsmm"], named["adc2004/gsmm-I96/track-paper"]),
        "Sec. V-B2 says that many more iterations give worse melodies, although the likelihood "
        "rises. It gives no numbers. `--system` takes 30 for the IMM and 32 for the GSMM.",
        summary(runs, ["RPA", "voiced RPA", "OA"], {}),
    ]


def _fitted(audio: Vector, frame: int) -> tuple[Vector, Vector, dict[str, tuple[Vector, Vector]]]:
    """Return a frame's Hz and power, and each model's spectra of the lead and of the whole mix."""
    p, q = (
        kind.make(systems.paper_values("f0cands", name))
        for kind, name in ((Imm, "imm"), (Gsmm, "gsmm"))
    )
    power = p.power(audio, stft.centres(stft.frame_count(len(audio), p.hop), p.hop))
    sources: Matrix = p.sources(pitch_grid(p.fmin, p.fmax, p.step), power.shape[1])
    mixture = imm.Model.random(sources, len(power), p)
    imm.fit(mixture, power, p.iterations)
    states = gsmm.Model.random(sources, power, q)
    models = {
        "GSMM": gsmm.as_mixture(states, gsmm.fit(states, power, q.iterations)),
        "IMM": mixture,
    }
    rows, spectra = slice(frame, frame + 1), {}
    for name, model in models.items():
        lead = (model.excitation(rows) * model.envelope(rows))[0]
        spectra[name] = lead, lead + model.accompaniment(rows)[0]
    return np.arange(power.shape[1]) * RATE / len(p.taper()), power[frame], spectra


def chirp(runs: list[Run]) -> Section:
    clip, time = _CHIRP
    frame = int(time / 0.01)
    hz, power, spectra = _fitted(meltk.load(runs[0].audio(clip)).audio, frame)
    drawn, rows, divergences = figure(7, 4.6), [], []
    for axes, run, (name, (lead, whole)) in zip(
        drawn.subplots(2, sharex=True), runs, spectra.items(), strict=True
    ):
        decibels = 10 * np.log10(power)
        axes.plot(hz, decibels, color="0.6", label="the mix")
        axes.plot(hz, 10 * np.log10(lead + 1e-20), color="tab:red", label=f"the {name}'s lead")
        axes.set(ylabel="dB", ylim=(decibels.min() - 5, decibels.max() + 10), xlim=(0, hz[-1]))
        axes.legend(loc="upper right")
        divergences.append(float(np.mean(power / whole - np.log(power / whole) - 1)))
        pitch = meltk.read_melody(run.result(clip)).pitch[frame]
        rows.append([run.pipeline, f"{pitch:.0f}", "680 to 690", f"{divergences[-1]:.2f}"])
    axes.set_xlabel("Hz")
    return [
        "Durrieu et al. 2010, Fig. 6",
        Claim(
            "the IMM fits a chirp more closely than the GSMM",
            "by eye",
            f"divergence {divergences[1]:.2f} against {divergences[0]:.2f}",
            divergences[1] < divergences[0],
        ),
        f"The paper's frame of {clip}, at {time} s, where a vibrato widens the high harmonics. The "
        "IMM can cover them with several pitches at once, and the GSMM cannot. The divergence is "
        "Itakura and Saito's, for each bin, between the frame and the whole model.",
        table(["pipeline", "pitch (Hz)", "paper", "divergence"], rows),
        picture(drawn, runs[0], "chirp", "One frame's spectrum, and each model's lead"),
    ]


def sweep(runs: list[Run]) -> Section:
    theirs = {"adc2004": "73 to 77", "adc2004/imm-flat/track-paper": "worse than glottal"}
    *glottal, flat = (run.means("OA")[0] for run in runs)
    return [
        "Durrieu et al. 2010: K, R and the source",
        Claim(
            "K and R matter little",
            "73 to 77",
            f"OA {min(glottal):.1f} to {max(glottal):.1f}",
            max(glottal) - min(glottal) <= 4,
        ),
        Claim(
            "the glottal source beats flat combs",
            "no figure",
            f"OA {glottal[0]:.1f} against {flat:.1f}",
            glottal[0] > flat,
        ),
        "`--filters` is K (4) and `--components` is R (32). The paper gives only a range, on its "
        "development data, and says that a lower K and a higher R tend to do better.",
        summary(runs, ["RPA", "voiced RPA", "OA"], theirs),
    ]
