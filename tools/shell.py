"""What every command does alike: messages, progress, errors and exit codes."""

import contextlib
import logging
import os
import sys
from collections.abc import Callable, Sequence
from typing import NoReturn

from meltk.errors import MeltkError, UsageError
from meltk.io import unfinished
from meltk.runtime import memory, parallel, report, spelling
from meltk.runtime.spelling import printable

from .options import Command
from .parser import Parsed, parse
from .plan import Plan


def run(name: str, command: Command) -> NoReturn:
    """Run a command as this process. If it returns a plan, carry that out."""
    _run(name, lambda: parse(name, command, sys.argv[1:]))


def run_plain(name: str, work: Command) -> NoReturn:
    """Run a function that has no flags as this process, on one thread."""
    _run(name, lambda: (work, 1, False))


def _run(name: str, parsed: Callable[[], Parsed]) -> NoReturn:
    for stream, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, stream) is None:  # the caller closed it
            setattr(sys, stream, open(os.devnull, mode))  # noqa: SIM115
    console, status = _Console(name), 0
    spelling.at_shell.set(True)
    memory.reuse()
    parallel.assume_serial_blas()  # this package's __init__ has seen to that
    unfinished.own_process()
    try:
        bound, threads, quiet = parsed()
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
    except SystemExit as stop:
        status = int(stop.code or 0)
    console.clear()
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    os._exit(status)  # all is written, and tearing the interpreter down takes time


def complain(name: str, messages: Sequence[str]) -> None:
    """Show lines that --quiet must not hide, such as errors that do not end the command."""
    for message in messages:
        _Console(name).say(message)


class _Console(logging.Handler):
    """Messages as lines on standard error, and progress as one line that is overwritten."""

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
            line = f"\r{self.command}: {record.getMessage()}\x1b[K"
            print(line, end="", file=sys.stderr, flush=True)

    def say(self, message: str) -> None:
        self.clear()
        # One write, so that the lines of processes that share a terminal stay whole.
        print(f"{self.command}: {printable(message)}\n", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self.drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        self.drawn = False
