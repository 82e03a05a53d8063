"""Blocks of frames, spread over threads.

BLAS runs single-threaded inside each block, so no two thread pools compete. The blocks do not
depend on the number of threads, and so neither do the results.
"""

import functools
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from meltk.errors import UsageError
from meltk.runtime import report

Item = TypeVar("Item")
Result = TypeVar("Result")

_threads: ContextVar[int | None] = ContextVar("threads", default=None)


def available() -> int:
    """Return how many threads may work."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _threads.get() or cores or 1


@contextmanager
def threads(count: int | None) -> Iterator[None]:
    """Use at most `count` threads inside the `with` block; None means every core."""
    if count is not None and count < 1:
        raise UsageError(f"--threads {count} is too low; the least is 1")
    token = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(token)


@functools.cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@functools.cache
def _pool(count: int, process: int) -> ThreadPoolExecutor:
    """Keep the threads between calls. A forked process has none of them, and gets its own."""
    return ThreadPoolExecutor(count, initializer=_threads.set, initargs=(1,))


def each(work: Callable[[Item], Result], items: Sequence[Item], label: str = "") -> list[Result]:
    """Return work(item) for each item, in order. A label turns progress on."""
    spread: Any = _pool(available(), os.getpid()).map if min(available(), len(items)) > 1 else map
    results = []
    with _blas().limit(limits=1):
        for result in spread(work, items):
            results.append(result)
            if label:
                report.progress(label, len(results), len(items))
    return results


def blocks(work: Callable[[slice], Result], total: int, size: int, label: str = "") -> list[Result]:
    """Return work(rows) for consecutive slices that cover range(total)."""
    return each(work, [slice(i, min(i + size, total)) for i in range(0, total, size)], label)
