"""Each paper's system: its stages, and every value that it runs with.

`printed` values stand in the paper, or are what it amounts to when it lacks one of our additions.
`chosen` values are ours, where the paper gives none. `--system`, `--paper`, the help and the
experiments all read this table. Where two papers share a method, `--paper` takes the first.
"""

from collections.abc import Mapping
from dataclasses import field
from typing import Any

from meltk.errors import UsageError
from meltk.runtime.frozen import Frozen
from meltk.runtime.spelling import unknown
from meltk.track.settings import NO_CAP


class Step(Frozen):
    stage: str
    method: str
    printed: Mapping[str, Any] = field(default_factory=dict)
    chosen: Mapping[str, Any] = field(default_factory=dict)

    @property
    def values(self) -> dict[str, Any]:
        return {**self.printed, **self.chosen}


class System(Frozen):
    authors: str
    title: str
    steps: list[Step]
    others: list[Step] = field(default_factory=list)  # the paper's further experiments


_DURRIEU_2010 = {
    "authors": "Durrieu, Richard, David and Févotte",
    "title": "Source/filter model for unsupervised main melody extraction from polyphonic audio "
    "signals",
}
_SOURCE_FILTER = {
    "cutoff": 5512.5,  # the paper resamples to 11025 Hz
    "source": "glottal",
    "open_quotient": 0.5,
    "filters": 4,
    "smooth_filters": False,
    "components": 32,
}
_GRID = {"fmin": 100.0, "fmax": 800.0, "step": 25.0}  # Appendix I in 2010; Sec. 4.1 in 2008
# The 2010 paper leaves the details of de-soloing and of multi-F0 tracking to other publications.
_DESOLO = {**_SOURCE_FILTER, "window": 0.0464, "step": 25.0, "cutoff": 8000.0}
_DESOLO |= {"iterations": 30, "tolerance": 50.0}
_MISMATCH = {"window": 0.04, "cutoff": 5000.0, "sinusoidality": 0.6, "p": 0.5, "q": 1.4, "r": 0.5}
_SATURATING = {"transition": "saturating", "sigma": 0.1, "jump_cap": NO_CAP, "voicing": "none"}

SYSTEMS = {
    "tachibana": System(
        authors="Tachibana, Ono, Ono and Sagayama",
        title="Melody line estimation in homophonic music audio signals based on "
        "temporal-variability of melodic source",
        steps=[
            Step(
                "hpss",
                "hpss",
                printed={"long_window": 0.256, "short_window": 0.032, "iterations": 30},
            ),
            Step(
                "f0cands",
                "cqt",
                printed={"hop": 0.01, "fmin": 165.0, "fmax": 660.0, "step": 10.0, "q": 60.0}
                | {"decay": 1.0, "bass_cut": 0.0},
            ),
            Step(
                "track",
                "viterbi",
                printed={"transition": "gaussian", "smoothness": 0.25, "jump_cap": NO_CAP}
                | {"voicing": "none"},
            ),
        ],
    ),
    "durrieu2010": System(
        **_DURRIEU_2010,
        steps=[
            Step(
                "f0cands",
                "imm",
                printed={**_SOURCE_FILTER, **_GRID, "hop": 0.01},
                chosen={"window": 0.0464, "iterations": 30},
            ),
            Step(
                "track",
                "viterbi",
                printed={"transition": "rounded", "jump_cap": NO_CAP, "voicing": "energy"},
                chosen={"smoothness": 10.0},  # the 2008 paper's beta; this one gives none
            ),
        ],
        others=[
            Step("sep", "imm", chosen=_DESOLO),
            Step(
                "multif0",
                "imm",
                chosen={"fmin": 100.0, "fmax": 800.0, "window": 0.0464, "iterations": 30},
            ),
        ],
    ),
    "gsmm": System(
        **_DURRIEU_2010,
        steps=[
            Step(
                "f0cands",
                "gsmm",
                printed={**_SOURCE_FILTER, **_GRID, "hop": 0.01, "keep": 1.0},
                chosen={"window": 0.0464, "iterations": 32},
            ),
            Step(
                "track",
                "viterbi",
                printed={"transition": "rounded", "jump_cap": NO_CAP, "voicing": "silence"},
                chosen={"smoothness": 10.0, "switch_cost": 10.0},
            ),
        ],
        others=[Step("sep", "gsmm", chosen=_DESOLO)],
    ),
    "durrieu2008": System(
        authors="Durrieu, Richard and David",
        title="Singer melody extraction in polyphonic signals using source separation methods",
        steps=[
            Step(
                "f0cands",
                "imm",
                printed={"components": 64, "source": "glottal", "smooth_filters": False},
                # The paper prints a grid, a window and K for its synthetic test alone.
                chosen={**_GRID, "window": 0.0464, "filters": 4, "hop": 0.01, "cutoff": 5512.5}
                | {"open_quotient": 0.5, "iterations": 30},
            ),
            Step(
                "track",
                "viterbi",
                printed={"transition": "linear", "smoothness": 10.0, "jump_cap": NO_CAP}
                | {"voicing": "none"},
            ),
        ],
    ),
    "rao": System(
        authors="Rao and Rao",
        title="Vocal melody extraction in the presence of pitched accompaniment in "
        "polyphonic music",
        steps=[
            Step(
                "f0cands",
                "twm",
                printed={**_MISMATCH, "hop": 0.01, "fmin": 80.0, "fmax": 500.0, "rho": 0.1}
                | {"well_formed": 0.8, "merge": 0.0, "spacing": 25.0, "count": 10},
            ),
            Step(
                "track",
                "dual",
                printed={**_MISMATCH, **_SATURATING, "rho": 0.25, "harmonic_threshold": 5.0}
                | {"choice": "fragments", "fragment": 0.2, "steady": 2.0}
                | {"trust": 0.0, "credit": "all"},
                chosen={"smoothness": 1.0, "joint": 1.0},
            ),
        ],
        others=[Step("track", "viterbi", printed=_SATURATING, chosen={"smoothness": 1.0})],
    ),
    "han": System(
        authors="Han and Chen",
        title="Improving melody extraction using probabilistic latent component analysis",
        steps=[
            Step(
                "vad",
                "gmm",
                printed={"features": "mfcc"},
                chosen={"smoothing": 0.1, "sensitivity": 1.25},  # the most accurate on MIR-1K
            ),
            Step(
                "sep",
                "plca",
                printed={"wiener": False},
                chosen={"window": 0.064, "components": 40, "voice_components": 30}
                | {"iterations": 40},
            ),
            # The paper cites Boersma for the last stage, so the values are Praat's.
            Step(
                "f0cands",
                "acf",
                chosen={"hop": 0.01, "fmin": 75.0, "fmax": 600.0, "octave_cost": 0.01}
                | {"voicing_threshold": 0.45, "silence_threshold": 0.03},
            ),
            Step(
                "track",
                "viterbi",
                chosen={"transition": "linear", "smoothness": 0.35 / 12, "jump_cap": NO_CAP}
                | {"voicing": "silence", "switch_cost": 0.14},
            ),
        ],
    ),
}


def named(name: str) -> System:
    if name not in SYSTEMS:
        raise UsageError(unknown("system", name, SYSTEMS))
    return SYSTEMS[name]


def paper_values(stage: str, method: str, candidates: str | None = None) -> dict[str, Any]:
    """Return what `--paper` selects; nothing, if no paper has this method.

    candidates: for a tracker, the method that it follows, whose paper is the one that counts.
    """
    for system in SYSTEMS.values():
        steps = {(step.stage, step.method): step for step in [*system.steps, *system.others]}
        if (stage, method) in steps and (not candidates or ("f0cands", candidates) in steps):
            return steps[stage, method].values
    return {}
