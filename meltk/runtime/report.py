"""Messages and progress. The library never prints: it logs to "meltk", which commands show."""

import contextlib
import logging
import os
import threading
import warnings
from collections.abc import Iterator

logger = logging.getLogger("meltk")
logger.addHandler(logging.NullHandler())

_filters = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_filters._at_fork_reinit)  # type: ignore[attr-defined]


def warn(message: str) -> None:
    """Say in one line what was done about an unusual input."""
    logger.warning(message)


def progress(label: str, done: int, total: int) -> None:
    logger.info("%s %d/%d", label, done, total, extra={"finished": done == total})


def steps(label: str, total: int) -> Iterator[int]:
    """Count like `range`, reporting progress."""
    for step in range(total):
        yield step
        progress(label, step + 1, total)


@contextlib.contextmanager
def without_warnings(pattern: str = "") -> Iterator[None]:
    """Hide another library's warnings. Threads take turns, or the filter would stay for good."""
    with _filters, warnings.catch_warnings():
        warnings.filterwarnings("ignore", pattern)
        yield
