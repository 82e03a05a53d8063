"""The sections on the network, the notes and the beats."""

import numpy as np

import meltk
from experiments.tables.papers import Section
from experiments.tables.scores import Run, summary

_MELODY = ["RPA", "OA", "voicing recall", "false alarm"]
_VOCAL = ["adc2004 vocal", "mirex05 vocal"]


def default(runs: list[Run]) -> Section:
    main, voice = ([r for r in runs if ("voice" in r.stages) == kind] for kind in (False, True))
    return [
        "The default",
        "This is `meltk-track song` with no flags. Melodia is Essentia's `PredominantPitchMelodia` "
        "with its defaults, under which it makes no guess in an unvoiced frame.",
        summary(main, _MELODY, {}, [*_VOCAL, "adc2004", "mirex05"]),
        summary(voice, _MELODY, {}, _VOCAL),
    ]


def validation(runs: list[Run]) -> Section:
    voiced = np.mean([meltk.read_melody(path).voiced.mean() for path in runs[-1].files])
    return [
        "Validation",
        "The network's recipe was chosen on these sets, none of which it was trained on. Mixes are "
        "at 0 dB over `mir1k`'s backings, which often have tunes of their own. `bach10_top` is "
        "the highest voice of each quartet. The other references are model-labelled. Melodia is "
        "Essentia's with its defaults, under which it makes no guess in an unvoiced frame.",
        summary(runs[:-1], _MELODY, {}),
        f"With {runs[-1].pipeline}, {100 * voiced:.1f} % of the frames of `{runs[-1].set}` are "
        "voiced; none is sung.",
    ]


def notes(runs: list[Run]) -> Section:
    exact, keys = ([r for r in runs if r.path.endswith("keys") == kind] for kind in (False, True))
    return [
        "Notes",
        "F-measures by mir_eval: of onsets within 50 ms; of those with the pitch within 50 cents; "
        "and of those whose offset is also within 50 ms or a fifth of the note. The decoder's "
        "weights were chosen on these three sets, and the network learnt its onsets from SSVD's "
        "training part. `acf` shows the decoder on a contour alone. basic-pitch runs with its "
        "defaults; it reports every instrument, and whole keys.",
        summary(exact, ["onset", "and pitch", "and offset"], {}),
        "Whole songs, whose references are karaoke files: onsets within 100 ms, and keys.",
        summary(keys, ["onset", "and pitch"], {}),
    ]


def beats(runs: list[Run]) -> Section:
    return [
        "Beats",
        "F-measures within 70 ms, and the share of beats in runs that are right at any metrical "
        "level, by mir_eval after the first 5 s. The tracker's constants were chosen on these "
        "clips. librosa is `beat_track` at 16 kHz with a hop of 160, untrimmed.",
        summary(runs, ["beats", "downbeats", "AMLt"], {}),
    ]


SECTIONS = {section.__name__: section for section in (default, validation, notes, beats)}
