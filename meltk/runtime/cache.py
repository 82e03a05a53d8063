"""Kernels' machine code on disk, and the linker that brings it into the process.

The files are code, so they are only read from where nobody else can write, and only if their
checksum holds. Whatever goes wrong here costs a compilation, and nothing else.
"""

import contextlib
import functools
import hashlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from meltk.runtime import report

_HERE = Path(__file__).parent
_DIGEST = 32  # bytes of SHA-256 before the code


class Kind(NamedTuple):
    """What a kernel is compiled for, in one argument."""

    dtype: str  # NumPy's character code
    dimensions: int = 0  # none for a number
    strided: bool = False


def usable() -> bool:
    """Tell whether the cache can be used: it needs POSIX file owners, and Numba's JIT on."""
    return os.name == "posix" and os.environ.get("NUMBA_DISABLE_JIT", "0") == "0"


def plain_numba() -> bool:
    """Tell whether the user wants ordinary `njit` functions, and none of our own cache."""
    return os.environ.get("MELTK_PLAIN_NUMBA", "0") not in ("", "0")


def name(function: str, sources: list[str]) -> str:
    """Return the name, of the file and of the symbol, for this code on this machine."""
    key = hashlib.sha256("\n".join([_toolchain(), *sources]).encode())
    return f"meltk_{function.lstrip('_')}_{key.hexdigest()[:32]}"


def read(name: str) -> bytes | None:
    distrusted = []
    for folder in _folders():
        with contextlib.suppress(OSError):
            descriptor = os.open(folder / name, os.O_RDONLY | os.O_NONBLOCK)
            with open(descriptor, "rb") as file:
                if _ours(folder.stat()) and _ours(os.fstat(descriptor)):
                    data = file.read() or b""
                    if data[:_DIGEST] == _checksum(name, code := data[_DIGEST:]):
                        return code
                else:
                    distrusted.append(folder)
    for folder in distrusted:
        _explain_distrust(folder)
    return None


def write(name: str, code: bytes) -> None:
    """Keep the code in the first folder that takes it."""
    for folder in _folders():
        partial = folder / f"{name}.{os.urandom(6).hex()}"
        try:
            folder.mkdir(0o755, parents=True, exist_ok=True)
            if _ours(folder.stat()):
                with open(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o644), "wb") as f:
                    f.write(_checksum(name, code) + code)
                os.replace(partial, folder / name)
                return
            _explain_distrust(folder)
        except OSError:
            with contextlib.suppress(OSError):
                partial.unlink()


@functools.cache
def _explain_distrust(folder: Path) -> None:
    report.warn(
        f"not using the compiled code in {folder}, because other users can write there; "
        "take that away with chmod -R go-w, or set NUMBA_CACHE_DIR"
    )


def private_folder(name: str) -> Path | None:
    """Return a folder for another library's compiled code, that only this user can write."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            for level in (folder, folder / name):
                level.mkdir(0o755, parents=True, exist_ok=True)
            if _ours(folder.stat()) and _ours(level.stat()) and os.access(level, os.W_OK):
                return level
    return None


def link(code: bytes, name: str) -> int:
    """Load an object file, and return the address of its function."""
    import llvmlite.binding as llvm

    engine().add_object_file(llvm.ObjectFileRef.from_data(code))
    engine().finalize_object()
    return int(engine().get_function_address(name))


@functools.cache
def engine() -> Any:
    import llvmlite.binding as llvm

    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())


def target_machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    # These are the settings that LLVM's just-in-time linker needs on each architecture.
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(cpu, features, 3, relocation, "jitdefault", jit=True)


@functools.cache
def processor() -> tuple[str, str]:
    """Return the processor's name and features, or those that Numba is told to compile for."""
    import llvmlite.binding as llvm

    if (cpu := os.environ.get("NUMBA_CPU_NAME")) == "generic":
        return cpu, os.environ.get("NUMBA_CPU_FEATURES", "")
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    if os.environ.get("NUMBA_ENABLE_AVX", "").strip() == "0":  # as Numba does, this turns all off
        features = features.replace("+avx", "-avx")
    return cpu or llvm.get_host_cpu_name(), os.environ.get("NUMBA_CPU_FEATURES", features)


@functools.cache
def _toolchain() -> str:
    import llvmlite

    ours = [(_HERE / file).read_text("utf-8") for file in ("cache.py", "compiler.py", "tiles.py")]
    return repr([sys.version, llvmlite.__version__, _numba_release(), processor(), ours])


def _numba_release() -> list[str]:
    """Return the names of Numba's installation records, which hold its version."""
    for entry in sys.path:
        with contextlib.suppress(OSError):
            if names := [name for name in os.listdir(entry or ".") if name.startswith("numba-")]:
                return sorted(names)
    return []


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "meltk-kernels")
        return
    yield _HERE / "__pycache__" / "kernels"
    import platformdirs

    yield platformdirs.user_cache_path("meltk")
    yield Path(os.environ.get("TMPDIR") or "/tmp", f"meltk-{os.getuid()}")


def _ours(status: os.stat_result) -> bool:
    return status.st_uid in (0, os.geteuid()) and not status.st_mode & 0o022


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()
