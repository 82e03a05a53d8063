"""Flags built from the methods' parameter dataclasses, so that each is written once."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any

import typer

from meltk.methods import Method
from meltk.runtime.params import Params, amount, flag

Command = Callable[..., Any]
_PLACEHOLDERS = {int: "n", float: "x", str: "name", bool: ""}

Input = Annotated[
    str, typer.Argument(metavar="[INPUT]", help="Audio or a bundle; - is standard input.")
]
Output = Annotated[
    str,
    typer.Option("--output", "-o", metavar="FILE", help="Where to write; - is standard output."),
]
Paper = Annotated[
    bool, typer.Option("--paper", help="Start from the paper's settings; other flags win.")
]
Format = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="FORM",
        help="txt (MIREX), csv, jams, pitchtier, labels (notes for Audacity), segments (voiced "
        "stretches), midi, wav or npz.  [default: by the output's suffix, else txt]",
    ),
]


def file_option(help: str) -> Any:
    return typer.Option(metavar="FILE", help=help)


def method_option(table: Mapping[str, Method], default: str = "") -> Any:
    listed = "; ".join(f"{name}: {row.about}" for name, row in table.items())
    return typer.Option("--method", "-m", metavar="NAME", help=f"{listed}. {default}")


def parameters_of(table: Mapping[str, Method]) -> dict[str, type[Params]]:
    return {name: row.params for name, row in table.items()}


def flags(
    kinds: type[Params] | Mapping[str, type[Params]], only: Collection[str] = ()
) -> Callable[[Command], Command]:
    """Give a command a flag for each parameter. Those that the user sets arrive in **options."""
    methods = kinds if isinstance(kinds, Mapping) else {"": kinds}
    names = dict.fromkeys(name for kind in methods.values() for name in kind.specs())

    def decorate(command: Command) -> Command:
        for name in names:
            if not only or name in only:
                add_flag(command, name, _annotation(name, methods), None)
        return command

    return decorate


def add_flag(command: Command, name: str, annotation: Any, default: Any) -> None:
    known = [p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]
    new = inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )
    vars(command)["__signature__"] = inspect.Signature([*known, new])
    command.__annotations__[name] = annotation


def _annotation(name: str, methods: Mapping[str, type[Params]]) -> Any:
    users = {method: kind for method, kind in methods.items() if name in kind.specs()}
    spec = next(iter(users.values())).specs()[name]
    facts = _defaults(name, users, everywhere=len(users) == len(methods))
    if spec.needs:
        facts.append(f"with {flag(spec.needs[0])} {' or '.join(spec.needs[1:])}")
    if spec.limits:
        facts.append(f"{amount(spec.limits[0])} to {amount(spec.limits[1], spec.unit)}")
    if spec.choices:
        facts.append(f"one of {', '.join(spec.choices)}")
    names = f"{flag(name)}/--no-{flag(name)[2:]}" if spec.kind is bool else flag(name)
    unit = {"s": "seconds"}.get(spec.unit, spec.unit) or _PLACEHOLDERS[spec.kind]
    help = f"{spec.help}  [{'; '.join(facts)}]"
    option = typer.Option(names, help=help, metavar=unit.upper(), show_default=False)
    return Annotated[spec.kind | None, option]


def _defaults(name: str, users: Mapping[str, type[Params]], everywhere: bool) -> list[str]:
    """Say which methods take the option, and what it is by default and in their papers."""
    groups = defaultdict(list)
    for method, kind in users.items():
        value, spec = getattr(kind, name), kind.specs()[name]
        paper = "" if spec.paper is None else f", paper {amount(spec.paper)}"
        groups["" if value is None else amount(value, spec.unit) + paper].append(method)
    if everywhere and len(groups) == 1:
        return [f"default: {text}" for text in groups if text]
    return [f"{', '.join(names)}: {text}".removesuffix(": ") for text, names in groups.items()]
