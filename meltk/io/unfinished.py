"""The files that are being written, and their removal when a signal ends a command.

A command leaves SIGINT, SIGTERM and SIGHUP to the system, which ends it at once. Only when it has
files to remove does it handle them. The handler never raises, since an exception may land in a
library's callback or in an import: it removes the files, and then dies by the same signal.
"""

import contextlib
import os
import signal
import threading
from collections.abc import Iterator
from pathlib import Path

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]

_paths: set[Path] = set()
_lock = threading.Lock()
_received: list[int] = []
_owned = threading.Event()


def own_process() -> None:
    """Declare that this process is meltk's. In another program, the signals are that program's."""
    _owned.set()


def handle_signals() -> None:
    """Take over the signals that the caller has not ignored. Only the main thread can."""
    if _owned.is_set() and threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            if signal.getsignal(number) == signal.SIG_DFL:
                signal.signal(number, _on_signal)


@contextlib.contextmanager
def uninterrupted() -> Iterator[set[Path]]:
    """Yield the unfinished files. A signal waits for the end of the block, which must be brief."""
    handle_signals()
    try:
        with _lock:
            yield _paths
    finally:
        if _received:
            _die()


def abandon() -> None:
    """Remove the unfinished files, and let no thread begin another. The process must then end."""
    _lock.acquire()
    for path in _paths:
        with contextlib.suppress(OSError):
            path.unlink()


def _on_signal(number: int, _: object) -> None:
    signal.signal(number, signal.SIG_DFL)
    _received.append(number)
    if not _lock.locked():  # otherwise its holder dies when it lets go
        _die()


def _die() -> None:
    abandon()
    os.kill(os.getpid(), _received[0])
    os._exit(128 + _received[0])  # the first process of a container ignores its own signals


def _after_fork() -> None:
    _lock._at_fork_reinit()  # type: ignore[attr-defined]
    _paths.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
