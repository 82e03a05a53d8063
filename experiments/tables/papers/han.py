"""Han and Chen: a voice detector, PLCA and autocorrelation."""

import itertools
from collections.abc import Iterator

import numpy as np
import soundfile

import meltk
from experiments.tables.figures import against_reference, figure, picture, spectrogram
from experiments.tables.scores import Run, by_path, summary, table
from experiments.tables.sections import Claim, Section, figures_claim
from meltk import stages
from meltk.dsp import stft
from meltk.evaluate import melody
from meltk.separate.plca import latent
from meltk.types import RATE, Melody, Vector

_VOCAL = "mirex05 vocal"
_TABLE_1 = {  # precision, recall, F and accuracy
    "Han and Chen": (43, 80, 55, 61),
    "Duan, Han and Pardo": (52, 48, 50, 48),
    "Li and Wang": (9, 8.6, 9, 19),
}
_MARGINALS = 4  # Fig. 1
_SNARE = 38  # its key among General MIDI's drums
_ALONE, _SUNG = 15, 14  # Fig. 3: seconds of the accompaniment alone, and then with the voice


def accuracy(runs: list[Run]) -> Section:
    system, theirs = runs[0], _TABLE_1["Han and Chen"]
    precision, recall, _, overall = system.means("precision", "recall", "F", "OA", subset=_VOCAL)
    (voicing,) = system.means("voicing recall", subset=_VOCAL)
    clips = [name for name in system.clips if name.startswith("train0")]
    sung = 100 * np.mean([system.reference(name).voiced.mean() for name in clips])
    given = by_path(runs)["mirex05/vad-ref/sep-plca-paper/track-paper"].means(
        "recall", "OA", subset=_VOCAL
    )
    return [
        "Han and Chen, Table 1",
        figures_claim(
            "precision / recall / OA",
            (theirs[0], theirs[1], theirs[3]),
            (precision, recall, overall),
            f"The definition: the paper's recall cannot require the right pitch, and our voicing "
            f"recall is {voicing:.1f}. The OA is the detector's: with the true segments it is "
            f"{given[1]:.1f}.",
        ),
        "The paper's clips, with a detector trained on other data. Here a frame counts towards "
        "precision and recall when it is voiced and its pitch is right; the paper does "
        "not define them.",
        summary(
            runs,
            ["precision", "recall", "F", "OA", "voicing recall", "false alarm"],
            {f"{_VOCAL}/system-han": " / ".join(map(str, theirs))},
            [_VOCAL],
        ),
        f"The definition explains the gap in recall. {sung:.0f} % of these frames are sung. If the "
        "paper's precision and recall counted the same frames as right, its system would have "
        f"voiced {sung * theirs[1] / theirs[0]:.0f} % of all frames, which is impossible. Its "
        f"recall is probably that of the voicing alone, where ours is {voicing:.1f}. By our "
        f"definition, even the true segments give a recall of only {given[0]:.1f}.",
        "The baselines are Duan, Han and Pardo's multi-pitch estimator, and Li and Wang's "
        "detector of the singing pitch. We have not run their programs; these are the printed "
        "figures.",
        table(
            ["system", "precision", "recall", "F", "accuracy"],
            ([name, *map(str, row)] for name, row in _TABLE_1.items()),
        ),
    ]


def _played() -> dict[str, Vector]:
    """Return 3 s each of a piano and of a snare drum."""
    from experiments.training import render
    from experiments.training.score import Note, Track

    def strokes(keys: list[int]) -> list[Note]:
        return [Note(0.7 * i, 0.7 * i + 0.65, key, 100 - 10 * i) for i, key in enumerate(keys)]

    parts = [[Track(0, strokes([60, 64, 67, 72]))], [Track(0, strokes([_SNARE] * 4), drums=True)]]
    return dict(
        zip(("piano", "snare drum"), render.render(parts, render.soundfonts()[0], 3), strict=True)
    )


def marginals(runs: list[Run]) -> Section:
    (run,) = runs
    voice = meltk.load(run.audio(next(iter(run.clips))), start=0.5, end=3.5).audio
    drawn, flatness = figure(10, 3.4), {}
    panels = drawn.subplots(1, 6, sharey=True, width_ratios=[3, 2] * 3).reshape(3, 2)
    for (left, right), (name, audio) in zip(
        panels, ({"singing": voice} | _played()).items(), strict=True
    ):
        at = stft.centres(stft.frame_count(len(audio), 0.016), 0.016)
        magnitude = np.sqrt(stft.spectrogram(audio, at, stft.hann_window(1024)))
        model = latent.Model.random(np.random.default_rng(0), magnitude, _MARGINALS)
        latent.fit(model, magnitude, 100)
        spectrogram(left, audio, name, 4000)
        left.set_xlabel("seconds")
        left.label_outer()
        for z, marginal in enumerate(model.spectra):
            right.plot(
                z + 0.9 * marginal / marginal.max(), np.linspace(0, RATE / 2, len(marginal)), lw=0.8
            )
        right.set(title="P(f | z)", xlabel="z", xticks=range(_MARGINALS), ylim=(0, 4000))
        flatness[name] = float(
            np.mean(np.exp(np.log(model.spectra).mean(axis=1)) / model.spectra.mean(axis=1))
        )
    listed = ", ".join(f"{name} {value:.2f}" for name, value in flatness.items())
    return [
        "Han and Chen, Fig. 1",
        Claim(
            "a snare drum's marginals are flatter than a voice's or a piano's",
            "by eye",
            f"flatness: {listed}",
            max(flatness.values()) == flatness["snare drum"],
        ),
        f"Four frequency marginals of each sound. The paper's recordings are not public; these are "
        f"{run.set}'s voice, and FluidR3's piano and snare drum. The marginals' mean spectral "
        f"flatness is: {listed}.",
        picture(drawn, run, "marginals", "Three sounds and their PLCA marginals"),
    ]


def _songs(run: Run) -> Iterator[tuple[str, Vector, Vector, Melody]]:
    """Join MIR-1K's clips into songs; yield each one's name, voice, backing and reference.

    The voice is silent for the first `_ALONE` seconds. The reference is of the rest.
    """
    for song, group in itertools.groupby(sorted(run.clips), lambda clip: clip.rpartition("_")[0]):
        parts = []
        for clip in group:
            stems = [
                soundfile.read(run.folder() / f"stems/{clip}.{stem}.wav")[0]
                for stem in ("voice", "backing")
            ]
            parts.append([*stems, run.reference(clip).at(np.arange(len(stems[0])) / RATE)])
        voice, backing, hz = np.concatenate(parts, axis=1)[:, : (_ALONE + _SUNG) * RATE]
        if len(voice) == (_ALONE + _SUNG) * RATE:
            voice[: _ALONE * RATE], hz = 0, hz[_ALONE * RATE :: RATE // 100]
            yield (
                song,
                voice,
                backing,
                Melody(np.arange(len(hz)) / 100, hz, hz > 0, np.ones(len(hz))),
            )


def example(runs: list[Run]) -> Section:
    (run,) = runs
    results = []
    for song, voice, backing, reference in _songs(run):
        mix = meltk.load(voice + backing, RATE)
        marked = stages.vad(mix, segments=np.array([[_ALONE, _ALONE + _SUNG]]))
        lead = stages.sep(marked, "plca", paper=True)
        found, plain = (
            meltk.extract(
                stages.f0cands(meltk.load(audio[_ALONE * RATE :], RATE), "acf", paper=True),
                paper=True,
            )
            for audio in (lead.audio, mix.audio)
        )
        overall, without = (
            100 * melody.score(reference, line)["overall_accuracy"] for line in (found, plain)
        )
        results.append((overall, without, song, (mix.audio, lead.audio, voice), reference, found))
    results.sort(key=lambda result: result[0])
    overall, _, song, signals, reference, found = results[len(results) // 2]
    mean, plain_mean = np.mean([result[:2] for result in results], axis=0)
    drawn = figure(7, 8)
    *panels, line = drawn.subplots(4, sharex=True)
    titles = "(a) the mix", "(b) the extracted voice", "(c) the original voice"
    for axes, audio, title in zip(panels, signals, titles, strict=True):
        spectrogram(axes, audio[_ALONE * RATE :].astype(np.float32), title)
    against_reference(line, reference, found)
    line.set_title(f"(d) the melody of {song}")
    return [
        "Han and Chen, Fig. 3",
        figures_claim(
            "OA when the vocal part is given",
            [80],
            [mean],
            f"The paper shows one song. Our best has {results[-1][0]:.1f}, and this is the mean.",
        ),
        f"The paper learns from {_ALONE} s of one rock song without its voice, and reaches an OA "
        f"of 80 in the {_SUNG} s that are sung. That recording is not public. Here the same is "
        f"done to each of {len(results)} songs of `{run.set}`, with the paper's settings. The mean "
        f"OA is {mean:.1f}, from {results[0][0]:.1f} to {results[-1][0]:.1f}; autocorrelation on "
        f"the mix itself has {plain_mean:.1f}. "
        f"The picture is of the median song, with {overall:.1f}.",
        picture(drawn, run, "reduction", "A mix, the voice that PLCA extracts, and its melody"),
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
