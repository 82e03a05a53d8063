"""Narrow matrix products for use inside kernels, where BLAS cannot be called.

All arrays are contiguous. A result's rows are a multiple of `tiles.height()`, and its columns of
`tiles.WIDTH`; `padded` makes such arrays.
"""

import math

import numpy as np

from meltk.runtime import tiles
from meltk.runtime.kernel import kernel
from meltk.runtime.tiles import WIDTH
from meltk.types import Matrix, Vector


def aligned_zeros(*shape: int) -> Matrix:
    """Return float32 zeros that start on a cache line, so that no vector straddles two."""
    return _aligned(np.zeros(math.prod(shape) + WIDTH, np.float32), shape)


def aligned_empty(*shape: int) -> Matrix:
    return _aligned(np.empty(math.prod(shape) + WIDTH, np.float32), shape)


def _aligned(spare: Vector, shape: tuple[int, ...]) -> Matrix:
    first = -spare.ctypes.data % 64 // 4
    return spare[first : first + len(spare) - WIDTH].reshape(shape)


def rounded_up(count: int, multiple: int) -> int:
    return count + -count % multiple


def padded(matrix: Matrix, rows: int = 1, columns: int = 1, value: float = 0) -> Matrix:
    """Return an aligned copy whose sizes are multiples of these. What is added has this value."""
    height, width = matrix.shape
    out = aligned_empty(rounded_up(height, rows), rounded_up(width, columns))
    out[:height, :width], out[:height, width:], out[height:] = matrix, value, value
    return out


@kernel
def product(a: Matrix, b: Matrix, out: Matrix) -> None:
    """Fill the first columns of `out` with a @ b. Columns of `a` beyond b's rows are ignored."""
    for column in range(0, b.shape[1], WIDTH):
        for row in range(0, len(a), tiles.height()):
            tile = tiles.zeros()
            for i in range(len(b)):
                tile = tiles.add_outer(
                    tile, a, row * a.shape[1] + i, a.shape[1], b, i * b.shape[1] + column
                )
            tiles.store(tile, out, row * out.shape[1] + column, out.shape[1])


@kernel
def add_transposed_product(a: Matrix, b: Matrix, out: Matrix) -> None:
    """Add a.T @ b to `out`."""
    width = b.shape[1]
    for column in range(0, width, WIDTH):
        for row in range(0, len(out), tiles.height()):
            tile = tiles.load(out, row * width + column, width)
            for i in range(len(b)):
                tile = tiles.add_outer(tile, a, i * a.shape[1] + row, 1, b, i * width + column)
            tiles.store(tile, out, row * width + column, width)
