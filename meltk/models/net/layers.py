"""Convolutions over time and pitch, a register tile at a time.

Activations are frames x blocks x pitches x 16: the channels lie in blocks of one tile's width.
Those that a convolution reads have a margin of zeros on both sides of the pitches.
"""

from dataclasses import dataclass

import numpy as np

from meltk.runtime import tiles
from meltk.runtime.kernel import kernel
from meltk.runtime.tiles import WIDTH
from meltk.types import Matrix, Vector

Weights = dict[str, Matrix]


def aligned_zeros(*shape: int) -> Matrix:
    """Return float32 zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(np.prod(shape) + WIDTH, np.float32)
    first = -spare.ctypes.data % 64 // 4
    return spare[first : first + len(spare) - WIDTH].reshape(shape)


class Plane:
    """The latest frames of one activation. Frames outside the recording are zero."""

    def __init__(self, first: int, total: int, room: int, *shape: int) -> None:
        self.first, self.total = first, total
        self.values = aligned_zeros(room, *shape)

    def rows(self, first: int, last: int) -> Matrix:
        """Return a view of these frames. To make room for them, the oldest are forgotten."""
        if (excess := last - self.first - len(self.values)) > 0:
            flat, size = self.values.reshape(-1), excess * self.values[0].size
            flat[:-size] = flat[size:]  # on one axis, NumPy moves without a copy in between
            self.first += excess
        view = self.values[first - self.first : last - self.first]
        if last > self.total:
            view[max(self.total - first, 0) :] = 0
        return view


@dataclass(frozen=True)
class Convolution:
    weights: Matrix  # output blocks x inputs x 16
    bias: Matrix  # 1 x output blocks x 16
    taps: Matrix  # frame, block and pitch of each group of inputs, from the corner of the window

    @classmethod
    def of(cls, weight: Matrix, bias: Vector, taps: list[tuple[int, int, int]]) -> "Convolution":
        """weight: outputs x inputs, with the inputs in the order of `taps`."""
        weights = aligned_zeros(len(weight) // WIDTH, weight.shape[1], WIDTH)
        weights[:] = weight.reshape(len(weights), WIDTH, -1).transpose(0, 2, 1)
        return cls(weights, bias.reshape(1, -1, WIDTH), np.array(taps, np.int64))

    def apply(
        self, x: Matrix, base: Matrix, state: Matrix, active: Matrix, bias: Matrix | None = None
    ) -> None:
        """Set `state` to base + bias + the convolution of x, and `active` to max(state, 0).

        `base`, `bias` and `state` may have one frame for all. `base` may be `state` itself.
        """
        offsets = self.taps @ x.strides[:3] // x.itemsize
        bias = self.bias if bias is None else bias
        _convolve(x, offsets, self.weights, bias, base, state, active)


@kernel
def _add_products(
    tile: Matrix, x: Vector, at: int, offsets: Vector, w: Vector, depth: int
) -> Matrix:
    for k in range(len(offsets)):
        for c in range(depth):
            tile = tiles.add_outer(tile, x, at + offsets[k] + c, depth, w, (k * depth + c) * WIDTH)
    return tile


@kernel
def _convolve(
    x: Matrix,
    offsets: Vector,
    weights: Matrix,
    bias: Matrix,
    base: Matrix,
    state: Matrix,
    active: Matrix,
) -> None:
    pitches, frame = state.shape[2], x.shape[1] * x.shape[2] * x.shape[3]
    margin = (active.shape[2] - pitches) // 2
    for t in range(len(active)):
        for block in range(len(weights)):
            w, offset = weights[block], bias[min(t, len(bias) - 1), block]
            before = base[min(t, len(base) - 1), block]
            after = state[min(t, len(state) - 1), block]
            for p in range(0, pitches, tiles.height()):
                tile = tiles.add(tiles.load(before, p * WIDTH, WIDTH), tiles.load(offset, 0, 0))
                # With a constant depth, every address in the inner loop is a constant offset.
                if x.shape[3] == WIDTH:
                    tile = _add_products(tile, x, t * frame + p * WIDTH, offsets, w, WIDTH)
                else:
                    tile = _add_products(tile, x, t * frame + p * 4, offsets, w, 4)
                tiles.store(tile, after, p * WIDTH, WIDTH)
                tile = tiles.maximum(tile, tiles.zeros())
                tiles.store(tile, active[t, block], (margin + p) * WIDTH, WIDTH)
