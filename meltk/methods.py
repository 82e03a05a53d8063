"""The tables of methods, and of the defaults that tie one stage to the next.

A new method is one file and one row here.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any, NamedTuple, TypeVar

from meltk import systems
from meltk.beats import net as net_beats
from meltk.beats import onsets
from meltk.beats.settings import BeatParams
from meltk.candidates import acf, cqt, gsmm, imm, net, twm
from meltk.candidates.frames import Frames
from meltk.errors import MeltkError, UsageError
from meltk.runtime import report
from meltk.runtime.frozen import Frozen
from meltk.runtime.params import Params
from meltk.runtime.spelling import flag, unknown
from meltk.separate import desolo, learned, plca
from meltk.track import dual, viterbi
from meltk.track.settings import NO_CAP, TRANSITIONS, Tracking

Kind = TypeVar("Kind", bound=Params)


class Method(NamedTuple):
    params: type[Params]
    run: Callable[..., Any]
    about: str
    guide: str = "melody"  # what a separation follows: "melody", "segments", or "" for nothing


class Table(dict[str, Method]):
    """One stage's methods by name. Installed packages add theirs, once those are asked for."""

    def __init__(self, group: str, plain: type[Params], rows: Mapping[str, Method]) -> None:
        """group: of entry points. plain: the parameters of a function that declares none."""
        super().__init__(rows)
        self.group, self.plain, self.built_in = group, plain, frozenset(rows)
        self.packages: dict[str, set[str]] = {}  # for each installed method, all that came with it

    def add_installed(self, wanted: str | None = None) -> None:
        """Load the installed method of this name, or else all of them that work."""
        from importlib.metadata import entry_points

        for entry in entry_points(group=self.group):
            if entry.name not in self and wanted in (None, entry.name):
                try:
                    self[entry.name] = self.row_of(entry.load())
                    listed = (entry.dist and entry.dist.read_text("top_level.txt")) or ""
                    self.packages[entry.name] = {entry.module.partition(".")[0], *listed.split()}
                except Exception as error:  # it is someone else's code
                    cause = f"cannot load the method {entry.name} from {entry.value}: {error}"
                    if wanted:
                        raise MeltkError(cause) from error
                    report.warn(cause)

    def row_of(self, method: Method | Callable[..., Any]) -> Method:
        """A function's parameters are the class with which its last argument is annotated."""
        if isinstance(method, Method):
            return method
        *_, last = inspect.signature(method).parameters.values()
        kind = last.annotation
        if isinstance(kind, str):
            kind = getattr(method, "__globals__", {}).get(kind)
        declared = isinstance(kind, type) and issubclass(kind, Params)
        about = (inspect.getdoc(method) or "a method of your own").splitlines()[0].rstrip(".")
        return Method(kind if declared else self.plain, method, about)


Choice = str | Method | Callable[..., Any]  # a method's name, or the method itself


SEPARATIONS = Table(
    "meltk.separations",
    Params,
    {
        "net": Method(learned.Learned, learned.separate, "a small neural network, for singing"),
        "imm": Method(desolo.Desolo, desolo.with_imm, "source/filter mixture (Durrieu et al.)"),
        "gsmm": Method(desolo.Desolo, desolo.with_gsmm, "source/filter states (Durrieu et al.)"),
        "plca": Method(plca.Plca, plca.separate, "latent components (Han and Chen)", "segments"),
    },
)

CANDIDATES = Table(
    "meltk.candidates",
    Frames,
    {
        "net": Method(net.Net, net.candidates, "a small neural network"),
        "cqt": Method(cqt.Cqt, cqt.candidates, "constant-Q matched filter (Tachibana et al.)"),
        "imm": Method(imm.Imm, imm.candidates, "source/filter mixture (Durrieu et al.)"),
        "gsmm": Method(gsmm.Gsmm, gsmm.candidates, "source/filter states (Durrieu et al.)"),
        "twm": Method(twm.Twm, twm.candidates, "two-way mismatch (Rao and Rao)"),
        "acf": Method(acf.Acf, acf.candidates, "autocorrelation (Boersma)"),
    },
)

TRACKERS = Table(
    "meltk.trackers",
    Tracking,
    {
        "viterbi": Method(Tracking, viterbi.track, "the best single path"),
        "dual": Method(dual.Dual, dual.track, "two paths, then the less steady one (Rao and Rao)"),
    },
)

BEATS = Table(
    "meltk.beats",
    BeatParams,
    {
        "net": Method(net_beats.NetBeats, net_beats.Tracker, "a small neural network"),
        "librosa": Method(BeatParams, onsets.Tracker, "dynamic programming on onsets (Ellis)"),
    },
)

# The default candidates, by the last stage that replaced the audio; otherwise "net".
CANDIDATES_AFTER = {"hpss": "cqt", "plca": "acf"}


class TrackingDefaults(Frozen):
    """The tracking that suits one kind of candidates, whose scores each have their own scale."""

    transition: str
    smoothness: float
    voicing: str
    trust: float  # for the dual tracker, whose transition is its own paper's
    jump_cap: float = NO_CAP
    switch_cost: float = 0.0  # for the silence state


TRACKING = {
    "net": TrackingDefaults(
        transition="gaussian", smoothness=0.3, jump_cap=3, voicing="model", trust=0.5
    ),
    "salience": TrackingDefaults(
        transition="gaussian", smoothness=0.3, jump_cap=3, voicing="model", trust=0.5
    ),
    "cqt": TrackingDefaults(
        transition="gaussian", smoothness=0.25, jump_cap=14, voicing="salience", trust=0.5
    ),
    "imm": TrackingDefaults(transition="rounded", smoothness=8, voicing="salience", trust=0.1),
    "gsmm": TrackingDefaults(
        transition="rounded",
        smoothness=100,
        jump_cap=1000,
        voicing="salience",
        switch_cost=100,
        trust=0.02,
    ),
    "twm": TrackingDefaults(transition="saturating", smoothness=1, voicing="salience", trust=1),
    "acf": TrackingDefaults(
        transition="linear",
        smoothness=0.1,
        jump_cap=1,
        voicing="silence",
        switch_cost=0.14,
        trust=10,
    ),
}


def choose(table: Table, method: Choice) -> Method:
    if isinstance(method, Method) or callable(method):
        return table.row_of(method)
    if method not in table:
        table.add_installed(method)
    if method not in table:
        table.add_installed()
        raise UsageError(unknown("method", method, table))
    return table[method]


def name_of(method: Choice) -> str:
    """Return what a bundle records of a method: its name, or where its function is."""
    function = method.run if isinstance(method, Method) else method
    if not callable(function):
        return function
    named = function if hasattr(function, "__qualname__") else type(function)
    return f"{named.__module__}:{named.__qualname__}"


def parameters(
    kind: type[Kind], stage: str, method: Choice, given: Mapping[str, Any], paper: bool
) -> Kind:
    """Return a method's parameters: what is given, and otherwise the paper's or the defaults."""
    method = name_of(method)
    user = flag("method", method) if stage in ("sep", "f0cands") else stage
    return kind.make(given, user, **(systems.paper_values(stage, method) if paper else {}))


def tracking(
    tracker: Choice,
    candidates: str,
    given: Mapping[str, Any],
    paper: bool,
    system: Mapping[str, Any] | None = None,
) -> Any:
    """Return the tracker's parameters: what is given, and otherwise what suits the candidates.

    system: the values of a paper's system, which come between the two.
    """
    kind, tracker = choose(TRACKERS, tracker).params, name_of(tracker)
    suited = asdict(TRACKING.get(candidates, TRACKING["cqt"]))
    if paper:
        suited |= systems.paper_values("track", "viterbi", candidates)
        own = systems.paper_values("track", tracker)
        suited |= {name: value for name, value in own.items() if name not in Tracking.specs()}
    suited |= system or {}
    shape = given.get("transition", "saturating" if tracker == "dual" else suited["transition"])
    if shape in TRANSITIONS and shape != suited["transition"]:
        suited |= {"transition": shape, "smoothness": TRANSITIONS[shape].weight, "jump_cap": NO_CAP}
    known = {name: value for name, value in suited.items() if name in kind.specs()}
    return kind.make(given, flag("method", tracker), **known)
