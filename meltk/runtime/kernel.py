"""The one decorator for inner loops.

A kernel is a plain Numba function over arrays and numbers. Its machine code is cached, so that
later processes load it without importing Numba. For that, a kernel that Python calls returns
nothing and fills the arrays that it is given; no kernel allocates, raises or calls BLAS. One that
does still works, but every process compiles it again.

With MELTK_PLAIN_NUMBA=1, every kernel is an ordinary `njit` function. So it is, too, with a Numba
that lacks the private attributes from which the cached code is taken.

Kernels are serial and release the GIL; `parallel` spreads them over the cores.
"""

import ctypes
import functools
import os
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from meltk.runtime import cache, report
from meltk.runtime.cache import Kind

Function = TypeVar("Function", bound=Callable[..., Any])

_lock = threading.RLock()
if hasattr(os, "register_at_fork"):  # so that no child starts in the middle of a compilation
    os.register_at_fork(
        before=_lock.acquire,
        after_in_parent=_lock.release,
        after_in_child=_lock._at_fork_reinit,  # type: ignore[attr-defined]
    )


_NUMBERS = {bool: Kind("?"), int: Kind("q"), float: Kind("d")}


class Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self._entries: dict[tuple[Any, ...], Callable[..., None] | None] = {}
        functools.update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> None:
        kinds: list[Any] = []
        words: list[Any] = []
        for value in arguments:
            if isinstance(value, np.ndarray):
                strided = not value.flags.c_contiguous
                kinds.append((value.dtype.char, value.ndim, strided))
                words += value.ctypes.data, *value.shape, *(value.strides if strided else ())
            else:
                kinds.append(_NUMBERS.get(type(value)) or (value.dtype.char,))
                words.append(value)
        if (key := tuple(kinds)) not in self._entries:
            with _lock:
                if key not in self._entries:
                    self._entries[key] = self._load([Kind(*kind) for kind in kinds])
        if entry := self._entries[key]:
            entry(*words)
        else:
            self.dispatcher(*arguments)

    @functools.cached_property
    def dispatcher(self) -> Any:
        """The function as Numba ordinarily compiles it."""
        from meltk.runtime import compiler

        return compiler.dispatcher(self.function)

    @functools.cached_property
    def callee(self) -> Any:
        from meltk.runtime import compiler

        return compiler.callee(self.function)

    @property
    def _numba_type_(self) -> Any:  # lets one kernel call another
        return self.callee._numba_type_

    def _load(self, kinds: list[Kind]) -> Callable[..., None] | None:
        """Return the cached machine code, compiled now if need be; None if there is any doubt."""
        if cache.plain_numba() or not cache.usable():
            return None
        name = cache.name(self.function.__name__, [*_sources(self.function), repr(kinds)])
        if (code := cache.read(name)) is None:
            from meltk.runtime import compiler

            if not compiler.has_internals():
                return None
            _announce()
            if (code := compiler.machine_code(self.callee, kinds, name)) is None:
                return None
            cache.write(name, code)
        return ctypes.CFUNCTYPE(None, *_c_types(kinds))(cache.link(code, name))


def kernel(function: Function) -> Function:
    """Compile a function of loops over float32 arrays. It must not meet NaN or infinity."""
    return cast(Function, Kernel(function))


def _sources(function: Any) -> list[str]:
    """Return everything that determines a kernel's machine code: bytecode, constants, helpers."""
    code = function.__code__
    found = [code.co_code.hex(), repr(code.co_consts), repr(code.co_names)]
    found += [_constant(cell.cell_contents) for cell in function.__closure__ or ()]
    for name in code.co_names:
        value = function.__globals__.get(name)
        if isinstance(value, Kernel):
            found += _sources(value.function)
        elif isinstance(value, int | float | complex | str | tuple | np.generic | np.ndarray):
            found.append(_constant(value))
    return found


def _constant(value: Any) -> str:
    """Return a constant as text, in full: an array's own `repr` rounds and abridges it."""
    if isinstance(value, np.ndarray):
        return f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    return repr([_constant(item) for item in value] if isinstance(value, tuple) else value)


def _c_types(kinds: list[Kind]) -> list[Any]:
    """Return the C types of the arguments: an array is its address, shape and perhaps strides."""
    types: list[Any] = []
    for kind in kinds:
        if kind.dimensions:
            types += [ctypes.c_void_p, *[ctypes.c_ssize_t] * kind.dimensions * (1 + kind.strided)]
        else:
            types.append(np.ctypeslib.as_ctypes_type(kind.dtype))
    return types


@functools.cache
def _announce() -> None:
    report.logger.warning("compiling for this machine; later runs start at once")


def warm_up() -> None:
    """Pay the fixed cost of a process's first kernel."""
    with _lock:
        if cache.usable() and not cache.plain_numba():
            cache.engine()
