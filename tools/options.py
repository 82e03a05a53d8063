"""Flags built from the methods' parameter dataclasses, so that each is written once."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from typing import Annotated, Any

import typer

from meltk.methods import Method
from meltk.params import Params, amount, flag

Command = Callable[..., Any]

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
    defaults = defaultdict(list)
    for method, kind in users.items():
        value, paper = getattr(kind, name), kind.specs()[name].paper
        if value is not None:
            papers = "" if paper is None else f", paper {amount(paper)}"
            defaults[amount(value, spec.unit) + papers].append(method)
    if len(defaults) == 1 and len(users) == len(methods):
        facts = [f"default: {text}" for text in defaults]
    else:
        facts = [f"{', '.join(names)}: {text}" for text, names in defaults.items()]
    if not defaults and len(users) < len(methods):
        facts = [f"for {', '.join(users)}"]
    if spec.limits:
        facts.append(f"{amount(spec.limits[0])} to {amount(spec.limits[1], spec.unit)}")
    help = f"{spec.help}  [{'; '.join(facts or [', '.join(spec.choices)])}]"
    if spec.kind is bool:
        option = typer.Option(f"{flag(name)}/--no-{flag(name)[2:]}", help=help, show_default=False)
    else:
        unit = {"s": "seconds"}.get(spec.unit, spec.unit) or {int: "n", float: "x"}.get(spec.kind)
        metavar = "NAME" if spec.choices or not unit else unit.upper()
        help = (
            help.replace("  [", f" One of {', '.join(spec.choices)}.  [")
            if facts and spec.choices
            else help
        )
        option = typer.Option(flag(name), help=help, metavar=metavar, show_default=False)
    return Annotated[spec.kind | None, option]
