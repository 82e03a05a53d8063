"""The one place that configures Numba.

A kernel imports Numba at its first call, so that `--help` and usage errors never pay for it.
Kernels are serial and release the GIL; `meltk.parallel` spreads them over the cores. A kernel
calls only kernels of its own file, because Numba's cache does not notice edits to other files.
"""

import functools
import os
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from meltk.runtime import report

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz", "afn", "nnan", "ninf"},
}
_lock = threading.RLock()


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._compiled: Any = None
        functools.update_wrapper(self, function)

    def _load(self) -> Any:
        with _lock:
            if self._compiled is None:
                self._compiled = _compile(self._function)
        return self._compiled

    @property
    def _numba_type_(self) -> Any:  # lets one kernel call another
        return self._load()._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self._load())(*arguments)


def kernel(function: Function) -> Function:
    """Compile a function of loops over float32 arrays. It must not meet NaN or infinity."""
    return cast(Function, _Kernel(function))


def _compile(function: Callable[..., Any]) -> Any:
    numba = _numba()
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the package's folder nor the home folder is writable
        if numba.config.CACHE_DIR or not (folder := _private_folder()):
            return numba.njit(**_OPTIONS)(function)
        numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = folder
        return _compile(function)


def _private_folder() -> str | None:
    """Return a temporary folder that only this user can write: the cache holds code."""
    try:
        folder = Path(tempfile.gettempdir(), f"meltk-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except (OSError, AttributeError):
        return None
    return str(folder) if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None


@functools.cache
def _numba() -> Any:
    import numba
    from numba.core import event

    class Announcer(event.Listener):
        said = False

        def on_start(self, started: Any) -> None:
            module = started.data["dispatcher"].py_func.__module__
            if not self.said and module.startswith("meltk."):
                self.said = True
                report.note("compiling for this machine; later runs start at once")

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
    return numba


def warm_up() -> None:
    """Pay the fixed cost of a process's first kernel and first FFT."""
    import scipy.fft  # noqa: F401

    with _lock:
        _numba().core.registry.cpu_target.target_context.refresh()
