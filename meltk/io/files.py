"""Opening inputs, and writing outputs whole or not at all.

The path "-" is a standard stream, and a name such as /dev/stdout or /dev/fd/3 is that descriptor.
"""

import contextlib
import io
import os
import re
import shutil
import stat
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, BinaryIO, cast

from meltk.errors import MeltkError, UsageError
from meltk.io import unfinished
from meltk.runtime import parallel

PathLike = str | os.PathLike[str]
Data = bytes | memoryview
Outputs = Mapping[Any, Data | Callable[[BinaryIO], None]]  # by path; a large one writes itself

_STANDARD = {"/dev/stdin": 0, "/dev/stdout": 1, "/dev/stderr": 2}
_MOST_LINKS = 40  # that are followed in one name, as in Linux


def descriptor(path: PathLike, dash: int) -> int | None:
    """Return the open descriptor that a path names, if any. dash: the one that "-" stands for."""
    if path == "-":
        return dash
    name = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        folder = os.path.realpath(os.path.dirname(name))
        name = os.path.join(folder, os.path.basename(name))
        if found := re.fullmatch(
            rf"/(?:dev|proc/{os.getpid()}(?:/task/\d+)?)/fd/(\d{{1,9}})", name
        ):
            return int(found[1])
        if name in _STANDARD or not os.path.islink(name):
            break
        name = os.path.join(folder, os.readlink(name))
    return _STANDARD.get(name)


def display(path: PathLike) -> str:
    return "standard input" if path == "-" else os.fspath(path)


def scratch() -> BinaryIO:
    """Return a nameless file, which libraries can read by descriptor."""
    if hasattr(os, "memfd_create"):
        return open(os.memfd_create("meltk"), "w+b")
    import tempfile

    return cast(BinaryIO, tempfile.TemporaryFile())


@contextlib.contextmanager
def open_input(path: PathLike) -> Iterator[BinaryIO]:
    """Yield the input as a file that can seek and is not empty."""
    with contextlib.ExitStack() as stack:
        try:
            if (number := descriptor(path, 0)) == 0:
                if sys.stdin is None or sys.stdin.isatty():
                    raise UsageError("no input; name a file, or pipe one in (see --help)")
                file: BinaryIO = sys.stdin.buffer
            else:
                file = stack.enter_context(open(number or path, "rb", closefd=number is None))
            if number is not None or not file.seekable():
                source, file = file, stack.enter_context(scratch())
                shutil.copyfileobj(source, file, 2**20)
        except OSError as error:
            raise MeltkError(f"cannot read {display(path)}: {_reason(error)}") from None
        if file.seek(0, os.SEEK_END) == 0:
            hint = "; did the previous stage fail?" if path == "-" else ""
            raise MeltkError(f"{display(path)} is empty{hint}")
        file.seek(0)
        yield file


def check_outputs(outputs: Iterable[PathLike], inputs: Iterable[PathLike]) -> None:
    """Refuse, before any work, outputs that cannot be written or would replace an input."""
    taken = {identity(path): "an input" for path in inputs}
    for path in outputs:
        if path != "-" and (number := descriptor(path, 1)) is not None:
            with _explained(path):
                os.fstat(number)  # if the caller has not opened it, one of our own files may be it
        if _is_stream(path):
            continue
        if (own := identity(path)) in taken:
            raise UsageError(f"{path} is also {taken[own]}; give the output another name")
        taken[own] = "another output"
        folder = Path(os.path.realpath(path)).parent
        if os.path.isdir(path):
            raise MeltkError(f"cannot write {path}: it is a folder; name a file")
        if not os.path.isdir(folder):
            raise MeltkError(f"cannot write {path}: the folder {folder} does not exist")


def write(outputs: Outputs, durable: bool = False) -> None:
    """Write each path's data. No file takes its name until all of them are complete.

    durable: wait until the data is on the disk.
    """
    staged: dict[Path, Path] = {}
    streams = [path for path in outputs if _is_stream(path)]

    def fill(path: PathLike) -> None:
        partial = staged[target := Path(os.path.realpath(path))]
        with _explained(path), open(partial, "r+b") as file:
            data(file) if callable(data := outputs[path]) else file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, partial)

    try:
        for path in (plain := [path for path in outputs if path not in streams]):
            target = Path(os.path.realpath(path))
            staged[target] = target.with_name(f"{_partial_name(target)}{os.urandom(6).hex()}.part")
            with _explained(path), unfinished.uninterrupted() as begun:
                begun.add(staged[target])
                staged[target].touch()
        with ThreadPoolExecutor(parallel.available()) as pool:
            list((pool.map if len(plain) > 1 else map)(fill, plain))
        with unfinished.uninterrupted():
            for target, partial in staged.items():
                with _explained(target):
                    os.replace(partial, target)
    finally:
        with unfinished.uninterrupted() as begun:
            for partial in staged.values():
                with contextlib.suppress(OSError):
                    partial.unlink()
                begun.discard(partial)
    for path in streams:
        number = sys.stdout.fileno() if path == "-" else descriptor(path, 1)
        where = path if number is None else number
        with _explained(path), open(where, "wb", closefd=number is None) as out:
            out.write(as_bytes(outputs[path]))


def remove_partial(target: Path) -> None:
    """Remove what a killed process left while it was writing `target`."""
    for path in target.parent.iterdir():
        if path.name.startswith(_partial_name(target)) and path.suffix == ".part":
            path.unlink(missing_ok=True)


@contextlib.contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        where = "standard output" if path == "-" else path
        raise MeltkError(f"cannot write {where}: {_reason(error)}") from None


def as_bytes(data: Data | Callable[[BinaryIO], None]) -> Data:
    if not callable(data):
        return data
    data(buffer := io.BytesIO())
    return buffer.getbuffer()


def _partial_name(target: Path) -> str:
    return f".{zlib.crc32(os.fsencode(target.name)):08x}-"


def _is_stream(path: PathLike) -> bool:
    """Tell a descriptor, a device or a named pipe, which must be written in place."""
    if descriptor(path, 1) is not None:
        return True
    try:
        mode = os.stat(path).st_mode
    except OSError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def identity(path: PathLike) -> object:
    """Return what is equal for two names of one file."""
    try:
        status = os.fstat(0) if path == "-" else os.stat(path)
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def _reason(error: OSError) -> str:
    return (error.strerror or str(error)).lower()
