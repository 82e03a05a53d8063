"""Blocks of frames, spread over threads.

BLAS runs single-threaded inside each block, so no two thread pools compete. The results do not
depend on the number of threads.
"""

import contextvars
import functools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

import numpy as np

from meltk.errors import UsageError
from meltk.runtime import report
from meltk.runtime.spelling import flag
from meltk.types import Matrix

Item = TypeVar("Item")
Result = TypeVar("Result")

_threads: contextvars.ContextVar[int | None] = contextvars.ContextVar("threads", default=None)


def available() -> int:
    """Return how many threads may work."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _threads.get() or cores or 1


@contextmanager
def threads(count: int | None) -> Iterator[None]:
    """Limit the threads that meltk uses inside a `with` block.

    Parameters
    ----------
    count
        The most threads; None means one for every core.

    Examples
    --------
    >>> with meltk.threads(1):
    ...     melody = meltk.extract("song.wav")
    """
    if count is not None and count < 1:
        raise UsageError(f"{flag('threads', count)} is too low; the least is 1")
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


class _SerialBlas:
    """Holds BLAS at one thread while any thread is inside, and then restores the host's setting."""

    def __init__(self) -> None:
        self.needed = True
        self.libraries: Any = None
        self.limit: Any = None
        self.forget_users()

    def forget_users(self) -> None:
        self.lock, self.users = threading.Lock(), 0
        if self.limit:
            self.limit.restore_original_limits()
        self.limit = None

    def __enter__(self) -> None:
        with self.lock:
            if self.libraries is None:
                from threadpoolctl import ThreadpoolController

                self.libraries = ThreadpoolController().select(user_api="blas")
            if not self.users:
                self.limit = self.libraries.limit(limits=1)
            self.users += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self.users -= 1
            if not self.users:
                self.limit.restore_original_limits()
                self.limit = None


_serial_blas = _SerialBlas()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_serial_blas.forget_users)


def assume_serial_blas() -> None:
    """Stop limiting BLAS, which takes time to find, in a process that started it serial."""
    _serial_blas.needed = False


@functools.cache
def _pool(count: int, process: int) -> ThreadPoolExecutor:
    """Keep the threads between calls. A forked process has none of them, and gets its own."""
    return ThreadPoolExecutor(count, initializer=_threads.set, initargs=(1,))


def in_background(work: Callable[[], Result]) -> Callable[[], Result]:
    """Start work on one thread, and return a function that waits for it."""
    if available() == 1:
        return work
    pool, context = _pool(available(), os.getpid()), contextvars.copy_context()
    context.run(_threads.set, 1)
    return pool.submit(context.run, work).result


def each(work: Callable[[Item], Result], items: Sequence[Item], label: str = "") -> list[Result]:
    """Return work(item) for each item, in order. A label turns progress on."""
    spread: Any = _pool(available(), os.getpid()).map if min(available(), len(items)) > 1 else map
    results = []
    with _serial_blas if _serial_blas.needed else nullcontext():
        for result in spread(work, items):
            results.append(result)
            if label:
                report.progress(label, len(results), len(items))
    return results


def blocks(work: Callable[[slice], Result], total: int, size: int, label: str = "") -> list[Result]:
    """Return work(rows) for consecutive slices that cover range(total)."""
    return each(work, [slice(i, min(i + size, total)) for i in range(0, total, size)], label)


def overlapping_blocks(
    work: Callable[[slice], Matrix], total: int, size: int, reach: int
) -> Matrix:
    """Return a row for each frame, when each depends on the frames within `reach` of it."""

    def with_margins(rows: slice) -> Matrix:
        first = max(rows.start - reach, 0)
        found = work(slice(first, min(rows.stop + reach, total)))
        return found[rows.start - first : rows.stop - first]

    return np.concatenate(blocks(with_margins, total, size))
