"""Durrieu, Richard and David: the first IMM."""

import numpy as np

import meltk
from experiments.tables.scores import Run, summary, table
from experiments.tables.sections import Claim, Section, figures_claim, slashed
from meltk import methods, systems
from meltk.dsp import decode, stft
from meltk.models.source_filter import SourceFilter, glottal, imm
from meltk.types import Matrix, Vector, pitch_grid, semitones

_TABLE_1 = {"adc2004 opera": (81.2, 70.1), "adc2004 vocal": (82.6, 70.5)}
# Sec. 4.1: the synthetic spectrogram's rate, window, number of bins, filters and pitches
_RATE, _WINDOW, _BINS, _FILTERS = 11025, 512, 186, 4
_GRID = pitch_grid(100, 800, 25)
_VOWEL_FRAMES = 20  # for which one filter stays active
_QUEFRENCIES = 8  # that a cepstrally smoothed filter keeps
_COMPONENTS = 1, 8, 32  # R
_LEVELS = 20, 10, 5, 0, -10  # dB of the voice over the accompaniment


def accuracy(runs: list[Run]) -> Section:
    printed, floored = runs
    claims = []
    for subset, theirs in _TABLE_1.items():
        ours, other = (run.means("RPA", "OA", subset=subset) for run in (printed, floored))
        cause = f"The author's program rounds jumps down, which gives {slashed(other)}."
        claims.append(figures_claim(f"RPA / OA on {subset}", theirs, ours, cause))
    figures = {subset: slashed(theirs) for subset, theirs in _TABLE_1.items()}
    return [
        "Durrieu et al. 2008, Table 1",
        *claims,
        "The paper's data and settings. As it is printed, the cost of a jump is too stiff for an "
        "operatic vibrato. `--transition floored`, the rule of the "
        "[author's program](methods.md#sourcefilter-models), keeps the printed β of 10.",
        summary(runs, ["RPA", "OA"], figures, list(figures), "paper RPA / OA"),
    ]


def synthetic_power(
    sources: Matrix, sung: Vector, components: int, decibels: float, rng: np.random.Generator
) -> Matrix:
    """Return |X|^2 drawn from Eq. 6, with the source `sung` alone in each frame."""
    cepstra = rng.standard_normal((_FILTERS, _QUEFRENCIES))
    filters = np.exp(
        cepstra @ np.cos(np.outer(np.arange(_QUEFRENCIES), np.linspace(0, np.pi, _BINS)))
    )
    vowels = rng.integers(_FILTERS, size=len(sung))[np.arange(len(sung)) // _VOWEL_FRAMES]
    voice = sources[sung] * filters[vowels]
    voice /= voice.mean(axis=1, keepdims=True)
    music = rng.exponential(size=(len(sung), components)) @ rng.exponential(
        size=(components, _BINS)
    )
    variance = voice * 10 ** (decibels / 10) + music / music.mean()
    return (rng.exponential(variance) / variance.mean()).astype(np.float32)


def retrieved(sung: Vector, components: int, decibels: float) -> float:
    """Return the percentage of frames whose source the system finds within 50 cents."""
    sources = glottal.dictionary(_GRID, stft.sine_window(_WINDOW), _RATE, _BINS, 0.5)
    power = synthetic_power(sources, sung, components, decibels, np.random.default_rng(0))
    fitting, tracking = (step.values for step in systems.named("durrieu2008").steps)
    model = imm.Model.random(sources, len(power), SourceFilter(components=components))
    imm.fit(model, power, fitting["iterations"])
    cost = methods.tracking("viterbi", "imm", tracking, False).jump_cost(0.01)
    path = decode.best_path(np.log(model.pitches), _GRID, cost)
    return 100 * float(np.mean(np.abs(semitones(_GRID[path]) - semitones(_GRID[sung])) < 0.499))


def synthetic(runs: list[Run]) -> Section:
    (run,) = runs
    melody = meltk.read_melody(run.files[0])
    notes = semitones(melody.pitch[melody.voiced])
    sung = np.abs(notes[:, None] - semitones(_GRID)).argmin(axis=1)
    found = np.array([[retrieved(sung, r, level) for level in _LEVELS] for r in _COMPONENTS])
    rows = [[str(r), *(f"{x:.1f}" for x in row)] for r, row in zip(_COMPONENTS, found, strict=True)]
    clear, buried = found[:, 0].min(), found[:, -1].max()
    return [
        "Durrieu et al. 2008: the second synthetic test",
        Claim(
            "a synthetic melody is retrieved, unless the noise is too loud",
            "no figure",
            f"RPA {clear:.1f} or more at {_LEVELS[0]} dB; {buried:.1f} or less at {_LEVELS[-1]} dB",
            bool(clear > 90 and buried < 50),
        ),
        "Sec. 4.1 draws a spectrogram from the model itself, along the pitch of a solo voice, and "
        "says that the melody is retrieved unless the signal-to-noise ratio is too low. It gives "
        f"no numbers. Here the pitch is that of {run.set}'s voiced frames by {run.pipeline}, where "
        "the paper uses YIN. The accompaniment has R random spectra with random gains, and the fit "
        "knows R. The figures are RPA, by the voice's level over the accompaniment.",
        table(["R", *(f"{level} dB" for level in _LEVELS)], rows),
    ]
