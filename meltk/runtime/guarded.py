"""librosa, compiled by one process at a time.

Its first import compiles functions into Numba's cache. If two processes do that at once, they can
leave files there that do not fit together, and every later call crashes.
"""

import contextlib
import functools
import importlib
import os
from typing import Any

from meltk.runtime import cache


@functools.cache
def librosa() -> Any:
    package = importlib.import_module("librosa")  # which loads its modules only when they are used
    if cache.usable():
        _compile_once(str(package.__file__))
    return package


def _compile_once(path: str) -> None:
    import fcntl

    mark = cache.name("librosa", [path, str(os.stat(path).st_mtime_ns)])
    with open(path, "r+b" if os.access(path, os.W_OK) else "rb") as file:  # NFS locks need "+"
        with contextlib.suppress(OSError):
            fcntl.flock(file, fcntl.LOCK_EX)
        if cache.read(mark) is None:
            importlib.import_module("librosa.beat")  # and with it every module that compiles
            cache.write(mark, b"")
