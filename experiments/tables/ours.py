"""The sections on the networks: the melody, the notes, the beats and the stems."""

import re

import numpy as np

import meltk
from experiments.tables.scores import Run, summary, table
from experiments.tables.sections import Section

_MELODY = ["RPA", "OA", "voicing recall", "false alarm"]
_FAMILIES = {  # General MIDI programs, from 0
    "piano": range(8),
    "struck": range(8, 16),
    "organ and reed": range(16, 24),
    "plucked": [*range(24, 29), 45, 46, *range(104, 108)],
    "distorted guitar": range(29, 32),
    "bowed": [*range(40, 45), 48],
    "brass": range(56, 64),
    "woodwind": range(64, 80),
    "synthesiser": range(80, 104),
}
_VOCAL = ["adc2004 vocal", "mirex05 vocal"]


def default(runs: list[Run]) -> Section:
    main, voice = ([r for r in runs if ("voice" in r.stages) == kind] for kind in (False, True))
    return [
        "The default",
        "This is `meltk-track song` with no flags. Melodia is Essentia's `PredominantPitchMelodia` "
        "with `guessUnvoiced`, so that its RPA, like ours, counts the guesses in unvoiced frames.",
        summary(main, _MELODY, {}, [*_VOCAL, "adc2004", "mirex05"]),
        summary(voice, _MELODY, {}, _VOCAL),
    ]


def validation(runs: list[Run]) -> Section:
    voiced = np.mean([meltk.read_melody(path).voiced.mean() for path in runs[-1].files])
    return [
        "Validation",
        "The network's recipe was chosen on these clips. It was not trained on them, but it was on "
        "other clips of MIR-1K and URMP (`instruments`), and on other arrangements with other "
        "sounds. Mixes are at 0 dB over `mir1k`'s backings, which often have tunes of their own. "
        "`arranged` has exact references, `bach10_top` is the highest voice of each quartet, and "
        "the other references are model-labelled.",
        summary(runs[:-1], _MELODY, {}),
        "`arranged`, by the family of the lead:",
        _by_family(runs[0]),
        f"With {runs[-1].pipeline}, {100 * voiced:.1f} % of the frames of `{runs[-1].set}` are "
        "voiced; none is sung.",
    ]


def _by_family(run: Run) -> str:
    """A clip's name ends in its lead's General MIDI program."""
    programs = np.array([int(re.findall(r"\d+", name)[-1]) for name in run.clips])
    rows = [
        [f"{family} ({own.sum()})", *(f"{run.values(m)[own].mean():.1f}" for m in _MELODY)]
        for family, members in _FAMILIES.items()
        if (own := np.isin(programs, members)).any()
    ]
    return table(["lead (clips)", *_MELODY], rows)


def notes(runs: list[Run]) -> Section:
    exact, keys = ([r for r in runs if r.path.endswith("keys") == kind] for kind in (False, True))
    return [
        "Notes",
        "F-measures by mir_eval: of onsets within 50 ms; of those with the pitch within 50 cents; "
        "and of those whose offset is also within 50 ms or a fifth of the note. The decoder's "
        "weights were chosen on these sets, and the network learnt its onsets from SSVD's "
        "training part. `acf` shows the decoder on a contour alone. basic-pitch runs with its "
        "defaults; it reports every instrument, and whole MIDI note numbers.",
        summary(exact, ["onset", "and pitch", "and offset"], {}),
        "Whole songs, whose references are karaoke files: onsets within 100 ms, "
        "and MIDI note numbers.",
        summary(keys, ["onset", "and pitch"], {}),
    ]


def beats(runs: list[Run]) -> Section:
    return [
        "Beats and chords",
        "F-measures within 70 ms, and the share of beats in runs that are right at any metrical "
        "level, by mir_eval after the first 5 s. The decoders' constants and the network's "
        "recipe were chosen on these clips. librosa is its plain `beat_track` at 16 kHz with a hop "
        "of 160, untrimmed.",
        summary(runs[:-1], ["beats", "downbeats", "AMLt"], {}),
        "The share of the time in which the chord is right, by mir_eval.",
        summary(runs[-1:], ["root", "majmin", "sevenths", "tetrads", "majmin_inv"], {}),
    ]


def separation(runs: list[Run]) -> Section:
    return [
        "Separation",
        "BSS Eval's measures, in mono at 16 kHz. The mask network was trained on other singers of "
        "MIR-1K. `REF` shows what a corrected melody gives.",
        summary(runs, ["SDR gain", "backing SDR gain", "SI-SDR gain", "SIR", "SAR"], {}),
    ]


SECTIONS = {
    section.__name__: section for section in (default, validation, notes, beats, separation)
}
