"""What every command does alike: parsing, messages, progress, errors and exit codes."""

import functools
import logging
import os
import signal
import sys
from collections.abc import Sequence
from typing import Annotated, Any, NoReturn

import typer

from meltk import __version__
from meltk.errors import MeltkError, UsageError
from meltk.io import files
from meltk.io.text import printable
from meltk.runtime import parallel, report

from .options import Command, add_flag
from .plan import Plan

_BadUsage: Any = typer.BadParameter.__base__  # click's UsageError, wherever typer keeps click


def parse(
    name: str, command: Command, arguments: Sequence[str]
) -> tuple[Command, int | None, bool]:
    """Return the command bound to its arguments, with --threads and --quiet."""

    def version(asked: bool) -> None:
        if asked:
            show(f"{name} {__version__}\n")
            raise typer.Exit

    @functools.wraps(command)
    def bind(threads: int | None, quiet: bool, version: bool, **values: Any) -> Any:
        given = {key: value for key, value in values.items() if value is not None}
        return functools.partial(command, **given), threads, quiet

    bind.__annotations__ = dict(command.__annotations__)
    threads = typer.Option(min=1, metavar="N", help="Threads to use.  [default: every core]")
    add_flag(bind, "threads", Annotated[int | None, threads], None)
    quiet = typer.Option("--quiet", "-q", help="Show no notes and no progress.")
    add_flag(bind, "quiet", Annotated[bool, quiet], False)
    eager = typer.Option("--version", help="Show the version.", callback=version, is_eager=True)
    add_flag(bind, "version", Annotated[bool, eager], False)

    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.command(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})(
        bind
    )
    try:
        parsed = typer.main.get_command(app).main(list(arguments), name, standalone_mode=False)
    except _BadUsage as error:
        raise UsageError(f"{error.format_message().rstrip('.')} (see {name} --help)") from None
    if not isinstance(parsed, tuple):  # --help or --version has been shown
        raise SystemExit(parsed)
    return parsed


def run(name: str, command: Command) -> NoReturn:
    """Run a command as this process. If it returns a plan, carry that out."""
    for stream, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, stream) is None:  # the caller closed it
            setattr(sys, stream, open(os.devnull, mode))  # noqa: SIM115
    console, status = _Console(name), 0
    signal.signal(signal.SIGTERM, _terminated)
    try:
        bound, threads, quiet = parse(name, command, sys.argv[1:])
        if not quiet:
            report.logger.addHandler(console)
            report.logger.setLevel(logging.INFO if sys.stderr.isatty() else logging.WARNING)
        with parallel.threads(threads):
            if isinstance(plan := bound(), Plan):
                plan.carry_out()
    except MeltkError as error:
        console.say(str(error))
        status = 2 if isinstance(error, UsageError) else 1
    except MemoryError:
        console.say("out of memory; take a part of the input with --start and --end")
        status = 1
    except BrokenPipeError:
        status = 0  # the reader has all that it wants
    except KeyboardInterrupt:
        status = 130
    except SystemExit as stop:
        status = int(stop.code or 0)
    console.clear()
    os._exit(status)  # all is written, and tearing Numba down would take a tenth of a second


def show(text: str) -> None:
    files.write({"-": text.encode(errors="backslashreplace")})


def complain(name: str, messages: Sequence[str]) -> None:
    """Show errors that do not end the command. --quiet does not hide them."""
    for message in messages:
        _Console(name).say(message)


def _terminated(number: int, _: object) -> NoReturn:
    raise SystemExit(128 + number)  # unwinds, so that no partial file stays


class _Console(logging.Handler):
    """Notes as lines on standard error, and progress as one line that is overwritten."""

    def __init__(self, command: str) -> None:
        super().__init__()
        self.command, self.drawn = command, False

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno > logging.INFO:
            self.say(record.getMessage())
        elif vars(record).get("finished"):
            self.clear()
        else:
            self.drawn = True
            print(
                f"\r{self.command}: {record.getMessage()}\x1b[K",
                end="",
                file=sys.stderr,
                flush=True,
            )

    def say(self, message: str) -> None:
        self.clear()
        print(f"{self.command}: {printable(message)}", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self.drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        self.drawn = False
