"""Flags built from the methods' `Params`, so that each is written once."""

import inspect
import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from meltk import systems
from meltk.export import FORMATS
from meltk.io.audio import Reading
from meltk.io.layout import Layout
from meltk.lyrics.settings import LyricParams
from meltk.methods import TRACKING, Method, Table
from meltk.runtime.params import Params, Spec, amount
from meltk.runtime.spelling import as_flag
from meltk.track.settings import NO_CAP

Command = Callable[..., Any]
_PLACEHOLDERS = {int: "n", float: "x", str: "name", bool: "", Path: "file"}
_NAMED_PLACEHOLDERS = {
    "title": "text",
    "composer": "text",
    "metre": "n/n",
    "columns": "names",
    "bitrate": "rate",
    "language": "code",
    "capo": "n",
    "audio": "file",
    "instrumental": "file",
}
_SWITCH = {True: "on", False: "off"}
_UNBOUNDED = 1e6  # an upper limit this high only guards against overflow
_PAPER_STEPS = {"hpss": "hpss", "vad": "gmm", "multif0": "imm"}  # of stages with one method


def choice_option(*names: str, choices: Iterable[str], help: str, metavar: str = "NAME") -> Any:
    """Return an option whose values the shell completes. The library checks them."""
    listed = list(choices)

    def complete(incomplete: str) -> list[str]:
        return [choice for choice in listed if choice.startswith(incomplete)]

    return typer.Option(*names, metavar=metavar, help=help, autocompletion=complete)


def file_option(help: str) -> Any:
    return typer.Option(metavar="FILE", help=help)


def method_option(table: Mapping[str, Method], default: str = "") -> Any:
    listed = "; ".join(f"{name}: {row.about}" for name, row in table.items())
    return choice_option("--method", "-m", choices=table, help=f"{listed}. {default}")


def format_option(default: str) -> Any:
    listed = (
        "pdf, svg, musicxml, mxl (a lead sheet); chordpro, chart (chords and words); "
        "key; sections; midi, notes (CSV), labels (notes for Audacity); "
        "txt (MIREX), csv, jams, pitchtier (the pitch in Hz); beats; chords; segments (voiced "
        "stretches); words, syllables, lrc, ass, srt, kar, ultrastar (timed words); "
        "wav (a tone); npz (the bundle)."
    )
    help = f"{listed}  [default: by the output's suffix, else {default}]"
    return choice_option("--format", choices=[*FORMATS, "wav"], help=help, metavar="FORMAT")


Input = Annotated[
    str, typer.Argument(metavar="INPUT", help="Audio or a bundle; - is standard input.")
]
Output = Annotated[
    str,
    typer.Option("--output", "-o", metavar="FILE", help="Where to write; - is standard output."),
]
Lyrics = Annotated[
    str | None,
    typer.Option(
        metavar="FILE", help="The words: plain text, or an LRC, UltraStar, MIDI or MusicXML file."
    ),
]
Paper = Annotated[
    bool, typer.Option("--paper", help="Start from the paper's settings; other flags win.")
]


def with_plugins(table: Table, default: str = "") -> Callable[[Command], Command]:
    """Let a command gain the installed methods and their flags, if its arguments call for them.

    Looking for them takes a tenth of a command's start, so an ordinary call does not.
    """

    def decorate(command: Command) -> Command:
        def prepare(arguments: Sequence[str], shows_all: bool) -> None:
            named = re.findall(r"(?:^|\0)(?:--method[\0=]|-m\0?)([^\0]+)", "\0".join(arguments))
            for name in [None] if shows_all else {*named} - table.keys():
                table.add_installed(name)
            if not (
                added := {name: table[name].params for name in table if name not in table.built_in}
            ):
                return
            signature = inspect.signature(command)
            method = Annotated[str | None, method_option(table, default)]
            listed = [
                p.replace(annotation=method) if p.name == "method" else p
                for p in signature.parameters.values()
            ]
            vars(command)["__signature__"] = signature.replace(parameters=listed)
            command.__annotations__["method"] = method
            if (
                new := {name for kind in added.values() for name in kind.specs()}
                - signature.parameters.keys()
            ):
                flags(added, new, group="Installed methods")(command)

        vars(command)["prepare"] = prepare
        return command

    return decorate


def parameters_of(table: Mapping[str, Method]) -> dict[str, type[Params]]:
    return {name: row.params for name, row in table.items()}


def flags(
    kinds: type[Params] | Mapping[str, type[Params]],
    only: Collection[str] = (),
    *,
    group: str | None = None,
    stage: str = "",
    prefix: str = "",
) -> Callable[[Command], Command]:
    """Give a command a flag for each parameter. Those that the user sets arrive in **options.

    group: their heading in the help. stage: where the papers' values for them are looked up.
    """
    methods = kinds if isinstance(kinds, Mapping) else {_PAPER_STEPS.get(stage, ""): kinds}
    names = dict.fromkeys(name for kind in methods.values() for name in kind.specs())

    def decorate(command: Command) -> Command:
        wanted = [name for name in names if not only or name in only]
        annotations = {prefix + n: _annotation(n, methods, group, stage, prefix) for n in wanted}
        add_flags(command, annotations)
        return command

    return decorate


reading_flags = flags(Reading, group="Reading audio")
lyric_flags = flags(LyricParams, group="Timing the --lyrics")
layout_flags = flags(Layout, group="Reading a table that is ambiguous")


def add_flags(command: Command, annotations: Mapping[str, Any], default: Any = None) -> None:
    known = [p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]
    for name, annotation in annotations.items():
        kind = inspect.Parameter.KEYWORD_ONLY
        known.append(inspect.Parameter(name, kind, default=default, annotation=annotation))
    vars(command)["__signature__"] = inspect.Signature(known)
    command.__annotations__.update(annotations)


def _annotation(
    name: str, methods: Mapping[str, type[Params]], group: str | None, stage: str, prefix: str
) -> Any:
    users = {method: kind for method, kind in methods.items() if name in kind.specs()}
    spec, long = next(iter(users.values())).specs()[name], as_flag(prefix + name)
    facts = _defaults(name, users, stage, everywhere=len(users) == len(methods))
    if spec.needs:
        facts.append(f"with {as_flag(spec.needs[0])} {' or '.join(spec.needs[1:])}")
    if spec.limits:
        ranges = _by_method({m: _range(kind.specs()[name]) for m, kind in users.items()})
        facts += ranges if len(ranges) == 1 else [f"range for {text}" for text in ranges]
    if spec.choices:
        facts.append(f"one of {', '.join(spec.choices)}")
    names = f"{long}/--no-{long[2:]}" if spec.kind is bool else long
    unit = "seconds" if spec.unit == "s" else spec.unit or _PLACEHOLDERS[spec.kind]
    unit = _NAMED_PLACEHOLDERS.get(name, unit)
    meanings = _by_method({m: kind.specs()[name].help for m, kind in users.items()})
    help = f"{' '.join(meanings)}  [{'; '.join(facts)}]"
    option = choice_option(names, choices=spec.choices, help=help, metavar=unit.upper())
    option.show_default, option.rich_help_panel = False, group
    if not spec.choices:
        option.autocompletion = None
    return Annotated[(str if spec.kind is Path else spec.kind) | None, option]


def _by_method(texts: Mapping[str, str]) -> list[str]:
    """Return a text that all the methods share, or else each text after its methods' names."""
    groups = _grouped(texts)
    return [f"{names}: {text}" if len(groups) > 1 else text for text, names in groups.items()]


def _grouped(texts: Mapping[str, str]) -> dict[str, str]:
    """Return, for each different text, the names of the methods that have it."""
    return {text: ", ".join(m for m in texts if texts[m] == text) for text in texts.values()}


def _range(spec: Spec) -> str:
    assert spec.limits
    low, high = spec.limits
    if high >= _UNBOUNDED:
        return f"{amount(low, spec.unit)} or more"
    return f"{amount(low)} to {amount(high, spec.unit)}"


def _shown(value: Any, spec: Spec, unit: str = "") -> str:
    if value is None:
        return spec.unset
    if spec.kind is bool:
        return _SWITCH[value]
    if isinstance(value, float):
        return "unlimited" if value == NO_CAP else amount(float(f"{value:.5g}"), unit)
    return amount(value, unit)


def _defaults(
    name: str, users: Mapping[str, type[Params]], stage: str, everywhere: bool
) -> list[str]:
    """Say which methods take the option, and what it is by default and in their papers."""
    spec = next(iter(users.values())).specs()[name]
    if stage == "track" and hasattr(TRACKING["net"], name):  # the default follows the candidates
        values = {
            method: (getattr(row, name), systems.paper_values(stage, next(iter(users)), method))
            for method, row in TRACKING.items()
        }
    else:
        values = {
            m: (getattr(kind, name), systems.paper_values(stage, m)) for m, kind in users.items()
        }
    texts = {}
    for method, (value, paper) in values.items():
        texts[method] = _shown(value, spec, spec.unit)
        if paper.get(name, value) != value:
            texts[method] += f", paper {_shown(paper[name], spec)}"
    groups = _grouped(texts)
    if everywhere and len(groups) == 1:
        return [f"default: {text}" for text in groups]
    first, *others = (f"{names}: {text}" for text, names in groups.items())
    return [f"default for {first}", *others]
