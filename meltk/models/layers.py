"""The networks' layers. Dense layers and 1-D convolutions use BLAS; 2-D ones use `tiles`.

The activations of a 2-D convolution are frames x blocks x pitches x 16: the channels are grouped
in blocks of 16, which is a tile's width. A layer writes two arrays. `state` is its output before
the ReLU, to which the next residual layer adds. `active` is the output after the ReLU, which the
next convolution reads; it is padded with zeros below the lowest pitch and above the highest.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from meltk.dsp.products import aligned_zeros
from meltk.models.weights import Weights
from meltk.runtime import tiles
from meltk.runtime.kernel import kernel
from meltk.runtime.tiles import WIDTH
from meltk.types import Matrix, Vector

Taps = tuple[tuple[int, int], ...]


def dense(x: Matrix, w: Weights, layer: str) -> Matrix:
    """Return a layer's outputs for the inputs on the last axis."""
    out = _product(x, w[f"{layer}.weight"])
    out += w[f"{layer}.bias"]
    return out


def add_context(state: Matrix, w: Weights, stack: str, dilations: Sequence[int]) -> None:
    """Run residual layers of three taps over time, in place. state: frames x ... x channels."""
    for i, step in enumerate(dilations):
        before, here, after = np.hsplit(w[f"{stack}.{i}.weight"], 3)
        active = np.maximum(state, 0)
        state += _product(active, here)
        state[step:] += _product(active[:-step], before)
        state[:-step] += _product(active[step:], after)
        state += w[f"{stack}.{i}.bias"]


def _product(x: Matrix, weight: Matrix) -> Matrix:
    """Return x @ weight.T by one call of BLAS, however many axes x has."""
    return (x.reshape(-1, x.shape[-1]) @ weight.T).reshape(*x.shape[:-1], len(weight))


class Slab:
    """Hands out zeroed arrays from one allocation.

    The system maps one large allocation in huge pages. Many small ones would cost a page fault for
    every 4 KiB, which shows in a short run.
    """

    def __init__(self, numbers: int) -> None:
        self.rest = aligned_zeros(numbers)

    def take(self, *shape: int) -> Matrix:
        size = math.prod(shape)
        taken, self.rest = self.rest[:size], self.rest[-(-size // WIDTH) * WIDTH :]
        return taken.reshape(shape)


class Plane:
    """A sliding window over one layer's output. Frames outside the recording are zero."""

    def __init__(self, first: int, total: int, room: Matrix) -> None:
        self.first, self.total, self.values = first, total, room

    def rows(self, first: int, last: int) -> Matrix:
        """Return a view of these frames. To make room for them, the oldest are forgotten."""
        if (excess := last - self.first - len(self.values)) > 0:
            flat, size = self.values.reshape(-1), excess * self.values[0].size
            flat[:-size] = flat[size:]  # NumPy shifts a flat array with no temporary copy
            self.first += excess
        view = self.values[first - self.first : last - self.first]
        if last > self.total:
            view[max(self.total - first, 0) :] = 0
        return view


class Convolution(NamedTuple):
    weights: Matrix  # output blocks x inputs x 16
    bias: Matrix  # output blocks x 16
    taps: Taps  # for each group of inputs, its channel block and its pitch offset in the filter

    @classmethod
    def of(cls, weight: Matrix, bias: Vector, taps: list[tuple[int, int]]) -> "Convolution":
        """weight: outputs x inputs, with the inputs in the order of `taps`."""
        weights = aligned_zeros(len(weight) // WIDTH, weight.shape[1], WIDTH)
        weights[:] = weight.reshape(len(weights), WIDTH, -1).transpose(0, 2, 1)
        return cls(weights, bias.reshape(-1, WIDTH), tuple(taps))

    def offsets(self, x: Matrix) -> Vector:
        """Return each tap's index into a flattened frame of x."""
        return _offsets(self.taps, *x.shape[2:])


@functools.cache
def _offsets(taps: Taps, pitches: int, depth: int) -> Vector:
    return np.array([(block * pitches + pitch) * depth for block, pitch in taps], np.int64)


def two_layers(a: Convolution, b: Convolution, x: Matrix, state: Matrix, active: Matrix) -> None:
    """Set `state` to b(max(a(x), 0)), and `active` to max(state, 0). x has four channels."""
    hidden = aligned_zeros(1, len(a.weights), tiles.height(), WIDTH)
    first, second = (a.offsets(x), a.weights, a.bias), (b.offsets(hidden), b.weights, b.bias)
    _two_layers(x, *first, *second, hidden[0], state, active)


def down(layer: Convolution, fine: Matrix, base: Matrix, state: Matrix, active: Matrix) -> None:
    """Downsample each cell of 2 frames x 3 pitches to one, and add `base` in every frame."""
    cells = fine.reshape(len(state), 2, -1, 3 * WIDTH)
    _down(cells, layer.offsets(cells), layer.weights, base + layer.bias[:, None], state, active)


def up(layer: Convolution, coarse: Matrix, state: Matrix, active: Matrix) -> None:
    """Upsample, reversing `down`: add each of six output blocks to its frame and pitch."""
    _up(coarse, layer.offsets(coarse), layer.weights, state, active)


class Residual(NamedTuple):
    """A 3 x 3 convolution that is added to a state, by Winograd's F(2, 3) along time.

    Two output frames `step` apart filter the inputs x0, x1, x2 and x1, x2, x3 by g0, g1, g2. With

        m0 = (x0 - x2) g0,  m1 = (x1 + x2) (g0 + g1 + g2) / 2,
        m3 = (x3 - x1) g2,  m2 = (x2 - x1) (g0 - g1 + g2) / 2,

    their sums are m0 + m1 + m2 and m3 + m1 - m2: four products in the place of six.
    """

    products: Convolution  # over pitch alone, with the output blocks of m0 to m3 in turn
    step: int

    @classmethod
    def of(cls, weight: Matrix, bias: Vector, time: int, pitch: int) -> "Residual":
        """time, pitch: the dilations."""
        g0, g1, g2 = np.hsplit(weight, 3)
        factors = np.vstack([g0, (g0 + g1 + g2) / 2, (g0 - g1 + g2) / 2, g2])
        taps = [(block, j * pitch) for j in range(3) for block in range(len(weight) // WIDTH)]
        return cls(Convolution.of(factors, bias, taps), time)

    def apply(
        self, x: Matrix, first: int, state: Matrix, active: Matrix, bias: Matrix | None = None
    ) -> None:
        """Add to `state`, which begins at frame `first`, and set `active` to max(state, 0).

        x begins a step earlier. bias: one for each frame, in the place of the layer's own.
        """
        products = self.products
        bias = products.bias[None] if bias is None else bias
        offsets = products.offsets(x)
        weights = products.weights.reshape(4, -1, *products.weights.shape[1:])
        mixed, shared = aligned_zeros(4, x[0].size), aligned_zeros(2, tiles.height() * WIDTH)
        x = x.reshape(len(x), -1)
        _in_pairs(x, int(first), self.step, offsets, weights, bias, mixed, shared, state, active)


@kernel
def _add_products(
    tile: Matrix, x: Vector, at: int, offsets: Vector, w: Vector, depth: int
) -> Matrix:
    # The depth is always a constant, so every address in the inner loop is a constant offset.
    for k in range(len(offsets)):
        for c in range(depth):
            tile = tiles.add_outer(tile, x, at + offsets[k] + c, depth, w, (k * depth + c) * WIDTH)
    return tile


@kernel
def _store_with_relu(tile: Matrix, state: Matrix, active: Matrix, pitch: int, step: int) -> None:
    """Store a tile in `state`, and its ReLU in `active`, which has margins of zeros."""
    margin = (len(active) - len(state)) // 2
    tiles.store(tile, state, pitch * WIDTH, step)
    tiles.store(tiles.maximum(tile, tiles.zeros()), active, (margin + pitch) * WIDTH, step)


@kernel
def _two_layers(
    x: Matrix,
    offsets: Vector,
    weights: Matrix,
    bias: Matrix,
    next_offsets: Vector,
    next_weights: Matrix,
    next_bias: Matrix,
    hidden: Matrix,
    state: Matrix,
    active: Matrix,
) -> None:
    for t in range(len(x)):
        for p in range(0, state.shape[2], tiles.height()):
            for block in range(len(weights)):
                tile = tiles.load(bias[block], 0, 0)
                tile = _add_products(tile, x[t], p * 4, offsets, weights[block], 4)
                tiles.store(tiles.maximum(tile, tiles.zeros()), hidden[block], 0, WIDTH)
            tile = tiles.load(next_bias, 0, 0)
            tile = _add_products(tile, hidden, 0, next_offsets, next_weights, WIDTH)
            _store_with_relu(tile, state[t, 0], active[t, 0], p, WIDTH)


@kernel
def _down(
    cells: Matrix, offsets: Vector, weights: Matrix, base: Matrix, state: Matrix, active: Matrix
) -> None:
    for t in range(len(cells)):
        for block in range(len(weights)):
            for p in range(0, cells.shape[2], tiles.height()):
                tile, w = tiles.load(base[block], p * WIDTH, WIDTH), weights[block]
                tile = _add_products(tile, cells[t], p * 3 * WIDTH, offsets, w, 3 * WIDTH)
                _store_with_relu(tile, state[t, block], active[t, block], p, WIDTH)


@kernel
def _up(coarse: Matrix, offsets: Vector, weights: Matrix, state: Matrix, active: Matrix) -> None:
    for t in range(len(state)):
        for p in range(0, coarse.shape[2], tiles.height()):
            for third in range(3):
                tile = tiles.load(state[t], (3 * p + third) * WIDTH, 3 * WIDTH)
                w = weights[t % 2 * 3 + third]
                tile = _add_products(tile, coarse[t // 2], p * WIDTH, offsets, w, WIDTH)
                _store_with_relu(tile, state[t, 0], active[t, 0], 3 * p + third, 3 * WIDTH)


@kernel
def _mix(x0: Vector, x1: Vector, x2: Vector, x3: Vector, out: Matrix) -> None:
    """Form the sums and differences of inputs in m0 to m3; see `Residual`."""
    for at in range(0, len(x0), WIDTH):
        a, b, c = tiles.load(x0, at, 0), tiles.load(x1, at, 0), tiles.load(x2, at, 0)
        tiles.store(tiles.subtract(a, c), out[0], at, 0)
        tiles.store(tiles.add(b, c), out[1], at, 0)
        tiles.store(tiles.subtract(c, b), out[2], at, 0)
        tiles.store(tiles.subtract(tiles.load(x3, at, 0), b), out[3], at, 0)


@kernel
def _in_pairs(
    x: Matrix,
    first: int,
    step: int,
    offsets: Vector,
    weights: Matrix,
    bias: Matrix,
    mixed: Matrix,
    shared: Matrix,
    state: Matrix,
    active: Matrix,
) -> None:
    # Frames are paired by their index in the whole recording, so that rounding does not depend on
    # where a chunk begins. If one of a pair is outside the chunk, its inputs are clamped and its
    # output is dropped; the other frame's sum does not use those inputs.
    frames, pitches = len(state), state.shape[2]
    for t in range(-step, frames):
        if (first + t) // step % 2 or (t < 0 and t + step >= frames):
            continue
        _mix(x[max(t, 0)], x[t + step], x[t + 2 * step], x[min(t + 3 * step, len(x) - 1)], mixed)
        for block in range(state.shape[1]):
            for at in range(0, pitches * WIDTH, tiles.height() * WIDTH):
                for i in range(2):
                    w = weights[1 + i, block]
                    tile = _add_products(tiles.zeros(), mixed[1 + i], at, offsets, w, WIDTH)
                    tiles.store(tile, shared[i], 0, WIDTH)
                for n in range(0, tiles.height() * WIDTH, WIDTH):
                    m1, m2 = tiles.load(shared[0], n, 0), tiles.load(shared[1], n, 0)
                    tiles.store(tiles.add(m1, m2), shared[0], n, 0)
                    tiles.store(tiles.subtract(m1, m2), shared[1], n, 0)
                for i, frame in enumerate((t, t + step)):
                    if 0 <= frame < frames:
                        tile = tiles.load(bias[min(frame, len(bias) - 1), block], 0, 0)
                        tile = tiles.add(tile, tiles.load(state[frame, block], at, WIDTH))
                        tile = tiles.add(tile, tiles.load(shared[i], 0, WIDTH))
                        w = weights[3 * i, block]
                        tile = _add_products(tile, mixed[3 * i], at, offsets, w, WIDTH)
                        _store_with_relu(
                            tile, state[frame, block], active[frame, block], at // WIDTH, WIDTH
                        )
