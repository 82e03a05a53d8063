"""Long recordings in temporary files, of which only the part that is in use is in memory."""

import contextlib
import math
import mmap
import os
from collections.abc import Iterator

import numpy as np

from meltk.types import Matrix

SMALLEST = 2**27  # bytes; a smaller array stays in memory
_BLOCK = 2**20  # rows


class _File(mmap.mmap):
    """Our own kind of mapping, so that `release` leaves a user's alone."""


def zeros(*shape: int) -> Matrix:
    """Return float32 with each column contiguous: in a file, if it is large and there is room."""
    size = 4 * math.prod(shape)
    if size >= SMALLEST and hasattr(os, "posix_fallocate"):
        import tempfile

        with contextlib.suppress(OSError), tempfile.TemporaryFile() as file:
            os.posix_fallocate(file.fileno(), 0, size)  # or a full disk would kill the process
            return np.ndarray(shape, np.float32, _File(file.fileno(), size), order="F")
    return np.zeros(shape, np.float32, order="F")


def release(*arrays: Matrix) -> None:
    """Give back the memory of those that are in files. Their values stay."""
    for array in arrays:
        owner: object = array
        while isinstance(owner, np.ndarray):
            owner = owner.base
        if isinstance(owner, _File):
            owner.madvise(mmap.MADV_DONTNEED)


def blocks(*arrays: Matrix) -> Iterator[slice]:
    """Yield the first array's rows a block at a time, and release all of them after each."""
    for start in range(0, len(arrays[0]), _BLOCK):
        yield slice(start, start + _BLOCK)
        release(*arrays)


def copy(source: Matrix, target: Matrix) -> None:
    for rows in blocks(source, target):
        target[rows] = source[rows]


def cut(samples: Matrix, first: int, last: int) -> Matrix:
    """Return a copy of these rows, with zeros for any that lie beyond either end."""
    out, inside = zeros(last - first, *samples.shape[1:]), samples[max(first, 0) : max(last, 0)]
    copy(inside, out[max(-first, 0) :][: len(inside)])
    return out
