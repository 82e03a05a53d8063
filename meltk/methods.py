"""The tables of methods, and of the defaults that tie one stage to the next.

A new method is one file and one row here.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from meltk.candidates import acf, cqt, gsmm, imm, net, twm
from meltk.errors import UsageError
from meltk.runtime.params import Params
from meltk.separate import desolo, plca
from meltk.track import dual, viterbi
from meltk.track.settings import NO_CAP, TRANSITIONS, Tracking


@dataclass(frozen=True)
class Method:
    params: type[Params]
    run: Callable[..., Any]
    about: str
    guide: str = "melody"  # the layer that a separation follows: "melody" or "segments"


SEPARATIONS = {
    "imm": Method(desolo.Desolo, desolo.with_imm, "source/filter mixture (Durrieu et al.)"),
    "gsmm": Method(desolo.Desolo, desolo.with_gsmm, "source/filter states (Durrieu et al.)"),
    "plca": Method(plca.Plca, plca.separate, "latent components (Han and Chen)", "segments"),
}

CANDIDATES = {
    "net": Method(net.Net, net.candidates, "a small neural network"),
    "cqt": Method(cqt.Cqt, cqt.candidates, "constant-Q matched filter (Tachibana et al.)"),
    "imm": Method(imm.Imm, imm.candidates, "source/filter mixture (Durrieu et al.)"),
    "gsmm": Method(gsmm.Gsmm, gsmm.candidates, "source/filter states (Durrieu et al.)"),
    "twm": Method(twm.Twm, twm.candidates, "two-way mismatch (Rao and Rao)"),
    "acf": Method(acf.Acf, acf.candidates, "autocorrelation (Boersma)"),
}

TRACKERS = {
    "viterbi": Method(Tracking, viterbi.track, "the best single path"),
    "dual": Method(dual.Dual, dual.track, "two paths, then the less steady one (Rao and Rao)"),
}

# The candidates that follow the last stage to replace the audio; after any other, "net".
CANDIDATES_AFTER = {"hpss": "cqt", "plca": "acf"}


@dataclass(frozen=True)
class Suited:
    """The tracking that suits one kind of candidates, whose scores each have their own scale."""

    transition: str
    smoothness: float
    jump_cap: float
    voicing: str
    switch_cost: float = 0.0  # for the silence state
    trust: float = 0.0  # for the dual tracker, whose transition is its own paper's


# candidates: (the default, the paper's)
TRACKING = {
    "net": (Suited("gaussian", 0.3, 12, "model", trust=0.5),) * 2,
    "cqt": (
        Suited("gaussian", 0.25, 14, "salience", trust=0.5),
        Suited("gaussian", 0.25, NO_CAP, "none"),
    ),
    "imm": (
        Suited("rounded", 8, NO_CAP, "salience", trust=0.1),
        Suited("rounded", 10, NO_CAP, "energy"),
    ),
    "gsmm": (
        Suited("rounded", 100, 1000, "salience", 100, 0.02),
        Suited("rounded", 10, NO_CAP, "silence", 10),
    ),
    "twm": (
        Suited("saturating", 1, NO_CAP, "salience", trust=1),
        Suited("saturating", 1, NO_CAP, "none"),
    ),
    "acf": (
        Suited("linear", 0.1, 1, "silence", 0.14, 10),
        Suited("linear", 0.35 / 12, NO_CAP, "silence", 0.14),
    ),
}


def choose(table: Mapping[str, Method], name: str) -> Method:
    if name not in table:
        raise UsageError(f"--method {name} is unknown; choose {', '.join(table)}")
    return table[name]


def tracking(tracker: str, candidates: str, given: Mapping[str, Any], paper: bool) -> Any:
    """Return the tracker's parameters: what is given, and otherwise what suits the candidates."""
    kind = choose(TRACKERS, tracker).params
    suited = vars(TRACKING.get(candidates, TRACKING["cqt"])[paper]).copy()
    shape = given.get("transition", "saturating" if tracker == "dual" else suited["transition"])
    if shape in TRANSITIONS and shape != suited["transition"]:
        suited |= {"transition": shape, "smoothness": TRANSITIONS[shape][1], "jump_cap": NO_CAP}
    known = {name: value for name, value in suited.items() if name in kind.specs()}
    return kind.make(given, paper, f"--method {tracker}", **known)
