"""Notes and progress. The library never prints: it logs to "meltk", and commands show the log."""

import logging
from collections.abc import Iterator

logger = logging.getLogger("meltk")
logger.addHandler(logging.NullHandler())


def note(message: str) -> None:
    """Say in one line what was done about an unusual input."""
    logger.warning(message)


def progress(label: str, done: int, total: int) -> None:
    logger.info("%s %d/%d", label, done, total, extra={"finished": done == total})


def steps(label: str, total: int) -> Iterator[int]:
    """Count like `range`, reporting progress."""
    for step in range(total):
        yield step
        progress(label, step + 1, total)
