"""From a kernel to an object file that needs neither Numba nor Python. Only this imports Numba."""

import os
import types
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np

from meltk.runtime import cache, tiles
from meltk.runtime.cache import Kind

_OPTIONS = {
    "error_model": "numpy",
    # With "ninf", LLVM would divide by an estimate and a Newton step: slower, and less exact.
    "fastmath": {"reassoc", "contract", "arcp", "nsz", "afn", "nnan"},
}
_MATHS = {f"{name}{f}" for name in ("exp", "log", "log2", "pow", "sin", "cos") for f in ("", "f")}
_helpers: dict[Any, Any] = {}

tiles.teach_numba()


def dispatcher(function: Callable[..., Any]) -> Callable[..., Any]:
    """Return the function as Numba ordinarily compiles it, at its first call."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    return compiled if os.name == "posix" else _Cached(function, compiled)


def callee(function: Callable[..., Any]) -> Any:
    """Return the function for other kernels to inline; without a wrapper it compiles sooner."""
    ordinary = cache.plain_numba() or not has_internals()
    bare = {} if ordinary else {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(forceinline=True, **bare, **_OPTIONS)(function)


def has_internals() -> bool:
    """Tell whether this Numba still has the private attributes that `machine_code` uses."""
    try:
        from numba.core import ccallback, compiler_lock, registry

        wanted = [
            (compiler_lock, "global_compiler_lock"),
            (registry.cpu_target.target_context, "cached_internal_func"),
            (registry.cpu_target.options, "no_cpython_wrapper"),
            (registry.cpu_target.options, "no_cfunc_wrapper"),
            (ccallback.CFunc, "native_name"),
        ]
    except (ImportError, AttributeError):
        return False
    return all(hasattr(owner, name) for owner, name in wanted)


class _Cached:
    """Where we have no cache of our own, Numba's is used for as long as it works."""

    def __init__(self, function: Callable[..., Any], uncached: Any) -> None:
        self.uncached = self.compiled = uncached
        if function.__module__.startswith("meltk."):
            try:
                self.compiled = numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
            except RuntimeError:  # no folder is writable
                return

    def __call__(self, *arguments: Any) -> None:
        try:
            self.compiled.compile(tuple(map(numba.typeof, arguments)))
        except Exception:  # a damaged or full cache raises whatever pickle and the disk do
            self.compiled = self.uncached
        self.compiled(*arguments)


def machine_code(compiled: Any, kinds: Sequence[Kind], name: str) -> bytes | None:
    """Return an object file with one function of this name, or None if it could not stand alone."""
    entry, signature = _entry(compiled, kinds)
    with _own_helpers():
        function = numba.cfunc(signature, forceinline=True, **_OPTIONS)(entry)
    try:
        return _object_file(function, name)
    except (AttributeError, RuntimeError, TypeError):  # llvmlite's interface changes often
        return None


@contextmanager
def _own_helpers() -> Iterator[None]:
    """Keep Numba's compiled helpers, such as the one for `x ** 2`, apart from the host program's.

    Numba compiles each helper once, with the options of whoever needs it first. Shared, they would
    make a kernel's rounding depend on what the process had compiled before it.
    """
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.registry import cpu_target

    context = cpu_target.target_context
    with global_compiler_lock:
        shared = context.cached_internal_func
        context.cached_internal_func = _helpers
        try:
            yield
        finally:
            context.cached_internal_func = shared


def _object_file(function: Any, name: str) -> bytes | None:
    module = llvm.parse_assembly(function.inspect_llvm())
    for value in [*module.functions, *module.global_variables]:
        if value.name == function.native_name:
            value.name = name
        elif not value.is_declaration:
            value.linkage = "internal"
    machine = cache.target_machine()
    passes = llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    needed = {v.name for v in [*module.functions, *module.global_variables] if v.is_declaration}
    if any(not symbol.startswith("llvm.") for symbol in needed - _MATHS):
        return None
    return bytes(machine.emit_object(module))


def _entry(compiled: Any, kinds: Sequence[Kind]) -> tuple[Callable[..., None], Any]:
    """Return a C function of addresses and sizes that rebuilds the arrays and calls the kernel.

    For `kernel(x, n)` with a matrix x, it is `entry(a0, a0n0, a0n1, a1)`, which calls
    `kernel(carray(a0, (a0n0, a0n1)), a1)`.
    """
    words: dict[str, Any] = {}
    arguments = []
    for index, kind in enumerate(kinds):
        word, element = f"a{index}", numba.from_dtype(np.dtype(kind.dtype))
        shape, strides = ([f"{word}{c}{i}" for i in range(kind.dimensions)] for c in "ns")
        words[word] = numba.types.CPointer(element) if kind.dimensions else element
        words |= dict.fromkeys(shape + strides * kind.strided, numba.intp)
        if kind.dimensions:
            word = f"carray({word}, ({', '.join(shape)},))"
        if kind.strided:
            word = f"as_strided({word}, ({', '.join(shape)},), ({', '.join(strides)},))"
        arguments.append(word)
    names = {"kernel": compiled, "carray": numba.carray}
    names["as_strided"] = np.lib.stride_tricks.as_strided
    exec(f"def entry({', '.join(words)}):\n    kernel({', '.join(arguments)})", names)
    entry: types.FunctionType = names["entry"]
    return entry, numba.void(*words.values())
