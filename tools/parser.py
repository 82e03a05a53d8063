"""A command's arguments, its help and its completion, through typer."""

import functools
import inspect
import os
from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated, Any, get_args

import typer
import typer.completion
from typer.core import TyperCommand

from meltk import __version__
from meltk.errors import MeltkError, UsageError
from meltk.io import files

from .options import Command, add_flags

# click's UsageError, wherever typer keeps click
_BadUsage: Any = next(
    (kind for kind in typer.BadParameter.__mro__ if kind.__name__ == "UsageError"),
    typer.BadParameter,
)
_INTERNALS_CHANGED = AttributeError, TypeError, ValueError  # what another typer may raise at us
_GENERAL = "General"
_OF_TYPER = {"--help", "--install-completion", "--show-completion"}

Parsed = tuple[Command, int | None, bool]  # the command with its arguments, --threads and --quiet


class _Grouped(TyperCommand):
    """Lists the flags under headings, with the everyday ones first."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        try:
            groups = self._by_heading(ctx)
        except _INTERNALS_CHANGED:
            super().format_options(ctx, formatter)
            return
        for heading, records in groups.items():
            with formatter.section(heading):
                formatter.write_dl(records, col_max=26)

    def _by_heading(self, ctx: Any) -> dict[str, list[tuple[str, str]]]:
        groups: dict[str, list[tuple[str, str]]] = defaultdict(list, Arguments=[], Options=[])
        for parameter in self.get_params(ctx):
            heading = getattr(parameter, "rich_help_panel", None) or "Options"
            if record := parameter.get_help_record(ctx):
                if parameter.param_type_name == "argument":  # without the Python type after it
                    heading, record = "Arguments", (record[0].split()[0], record[1])
                groups[_GENERAL if _OF_TYPER & {*parameter.opts} else heading].append(record)
        return groups


def parse(name: str, command: Command, arguments: Sequence[str]) -> Parsed:
    if prepare := vars(command).get("prepare"):  # see `options.with_plugins`
        prepare(arguments, _is_completing(name) or bool({"-h", "--help"} & {*arguments}))

    @functools.wraps(command)
    def bind(
        threads: int | None = None, quiet: bool = False, version: bool = False, **values: Any
    ) -> Parsed:
        given = {key: value for key, value in values.items() if value is not None}
        return functools.partial(command, **given), threads, quiet

    def version(asked: bool) -> None:
        if asked:
            files.write({"-": f"{name} {__version__}\n".encode()})
            raise typer.Exit

    general = functools.partial(typer.Option, rich_help_panel=_GENERAL)
    threads = general(metavar="N", help="Threads to use.  [default: one for every core]")
    quiet = general("--quiet", "-q", help="Show no messages but errors, and no progress.")
    eager = general("--version", help="Show the version.", callback=version, is_eager=True)
    bind.__annotations__ = dict(command.__annotations__)
    add_flags(bind, {"threads": Annotated[int | None, threads]})
    add_flags(bind, {"quiet": Annotated[bool, quiet], "version": Annotated[bool, eager]}, False)

    app = typer.Typer(rich_markup_mode=None, pretty_exceptions_enable=False)
    settings = {"help_option_names": ["-h", "--help"], "max_content_width": 100}
    app.command(cls=_Grouped, context_settings=settings)(bind)
    built = typer.main.get_command(app)
    for parameter in built.params:
        if parameter.name == "install_completion":
            vars(parameter).update(
                callback=_install_completion,
                help="Add completion for all of meltk's commands to your shell.",
            )
    try:
        if (values := _plain_values(built, bind, name, arguments)) is not None:
            return bind(**values)
        parsed = built.main(list(arguments), name, standalone_mode=False)
    except _BadUsage as error:
        raise UsageError(f"{error.format_message().rstrip('.')} (see {name} --help)") from None
    if not isinstance(parsed, tuple):  # --help, --version or a completion has been shown
        raise SystemExit(parsed)
    return parsed


def _is_completing(name: str) -> bool:
    return f"_{name}_COMPLETE".upper().replace("-", "_") in os.environ


def _install_completion(context: Any, _: Any, asked: bool | str | None) -> None:
    if not asked or context.resilient_parsing:
        return
    from importlib.metadata import distribution

    names = sorted(distribution("meltk").entry_points.names)
    try:
        for name in names:
            shell, path = typer.completion.install(asked if isinstance(asked, str) else None, name)
    except OSError as error:
        raise MeltkError(f"cannot write {error.filename}: {str(error.strerror).lower()}") from None
    done = (
        f"{shell} completes {len(names)} commands, by files in {path.parent}, "
        "once it is restarted\n"
    )
    files.write({"-": done.encode()})
    raise typer.Exit


def _plain_values(
    built: Any, bind: Command, name: str, arguments: Sequence[str]
) -> dict[str, Any] | None:
    """Return the values of an ordinary call, or None if typer has to show or refuse something.

    typer converts values with pydantic, whose import would take a quarter of a short run.
    """
    if _is_completing(name) or os.name == "nt":
        return None  # on Windows, typer also expands wildcards
    try:
        context = built.context_class(built, info_name=name, **built.context_settings)
        raw, extra, _ = built.make_parser(context).parse_args(list(arguments))
        raw = {key: value for key, value in raw.items() if isinstance(value, str | bool | tuple)}
    except _INTERNALS_CHANGED:
        return None
    parameters = inspect.signature(bind).parameters
    absent = [key for key, p in parameters.items() if p.default is p.empty and not raw.get(key)]
    if extra or absent or raw.keys() - (parameters.keys() - {"version"}):
        return None
    try:
        return {key: _converted(value, parameters[key].annotation) for key, value in raw.items()}
    except ValueError:
        return None


def _converted(value: Any, annotation: Any) -> Any:
    kinds = {kind := get_args(annotation)[0], *get_args(kind)}
    return int(value) if int in kinds else float(value) if float in kinds else value
