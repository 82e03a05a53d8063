"""librosa, with a cache that can be written, and compiled by one process at a time.

Its first import compiles functions into Numba's cache, and fails if there is no folder for that.
If two processes do it at once, they can leave files there that do not fit together, and every
later call crashes.
"""

import functools
import importlib
import os
from typing import Any

from meltk.runtime import cache


@functools.cache
def librosa() -> Any:
    import tempfile

    import filelock
    import numba

    package = importlib.import_module("librosa")  # which loads its modules only when they are used
    if not cache.usable():
        return package
    folder = cache.private_folder("librosa") or tempfile.mkdtemp(prefix="meltk-")
    config: Any = numba.config
    own, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        with filelock.FileLock(os.path.join(folder, "lock")):
            importlib.import_module("librosa.beat")  # and with it every module that compiles
    finally:
        config.CACHE_DIR = own
    return package
