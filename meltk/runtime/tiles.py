"""A tile of numbers that stays in the processor's vector registers, for use inside kernels.

A tile has `height()` rows of WIDTH float32. LLVM cuts each row into the machine's own vectors: one
for AVX-512, two for AVX2 and four for NEON. The functions below say in NumPy what each operation
means, and `teach_numba` gives the same operations as vector instructions.

Arrays are contiguous and indexed as if flat: row r of a tile lies at `start + r * step`.
With a step of 0 all rows are the same, and the tile costs no more than one.
"""

import functools
from typing import Any

import numpy as np

from meltk.runtime import cache
from meltk.types import Matrix, Vector

WIDTH = 16


def height() -> int:
    """Return how many rows fit in the vector registers, with room left for the operands.

    A row is one pitch. The melody network's layers have 85 or 255 pitches, and the kernels handle
    whole tiles only, so the height must divide 85.
    """
    return 17 if "+avx512f" in cache.processor()[1] else 5


def load(array: Vector, start: int, step: int) -> Matrix:
    return array.flat[start + step * np.arange(height())[:, None] + np.arange(WIDTH)]


def store(tile: Matrix, array: Vector, start: int, step: int) -> None:
    array.flat[start + step * np.arange(height())[:, None] + np.arange(WIDTH)] = tile


def add(tile: Matrix, other: Matrix) -> Matrix:
    return tile + other


def subtract(tile: Matrix, other: Matrix) -> Matrix:
    return tile - other


def zeros() -> Matrix:
    return np.zeros((height(), WIDTH), np.float32)


def maximum(tile: Matrix, other: Matrix) -> Matrix:
    return np.maximum(tile, other)


def add_outer(tile: Matrix, x: Vector, start: int, step: int, weights: Vector, at: int) -> Matrix:
    """Add x[start + r * step] * weights[at : at + WIDTH] to each row r."""
    column = x.flat[start + step * np.arange(height())]
    return tile + np.outer(column, weights.flat[at : at + WIDTH])


def teach_numba() -> None:
    from llvmlite import ir
    from numba import extending, types

    rows, number, index = range(height()), ir.FloatType(), ir.IntType(32)
    row = ir.VectorType(number, WIDTH)
    whole = ir.ArrayType(row, height())

    class Tile(types.Type):
        pass

    @extending.register_model(Tile)
    class Model(extending.models.PrimitiveModel):
        def __init__(self, manager: Any, kind: Tile) -> None:
            super().__init__(manager, kind, whole)

    def places(context: Any, b: Any, kind: Any, array: Any, start: Any, step: Any) -> list[Any]:
        first = b.gep(context.make_array(kind)(context, b, array).data, [start])
        return [b.gep(first, [b.mul(step, step.type(r))]) for r in rows]

    def fetch(b: Any, place: Any) -> Any:
        return b.load(b.bitcast(place, row.as_pointer()), align=4)

    def split(b: Any, tile: Any) -> list[Any]:
        return [b.extract_value(tile, r) for r in rows]

    def join(b: Any, vectors: Any) -> Any:
        tile = whole(ir.Undefined)
        for r, vector in enumerate(vectors):
            tile = b.insert_value(tile, vector, r)
        return tile

    def lowers(function: Any, result: Any) -> Any:
        typer = functools.wraps(function)(lambda *kinds: result)
        extending.type_callable(function)(lambda _: typer)
        return extending.lower_builtin(function, types.VarArg(types.Any))

    tile_type = Tile("Tile")

    @lowers(height, types.intp)
    def _(context: Any, *_: Any) -> Any:
        return context.get_constant(types.intp, height())

    @lowers(load, tile_type)
    def _(context: Any, b: Any, signature: Any, values: Any) -> Any:
        return join(b, (fetch(b, at) for at in places(context, b, signature.args[0], *values)))

    @lowers(store, types.none)
    def _(context: Any, b: Any, signature: Any, values: Any) -> Any:
        targets = places(context, b, signature.args[1], *values[1:])
        for vector, at in zip(split(b, values[0]), targets, strict=True):
            b.store(vector, b.bitcast(at, row.as_pointer()), align=4)
        return context.get_dummy_value()

    @lowers(add, tile_type)
    def _(context: Any, b: Any, signature: Any, values: Any) -> Any:
        return join(b, map(b.fadd, split(b, values[0]), split(b, values[1])))

    @lowers(subtract, tile_type)
    def _(context: Any, b: Any, signature: Any, values: Any) -> Any:
        return join(b, map(b.fsub, split(b, values[0]), split(b, values[1])))

    @lowers(zeros, tile_type)
    def _(*_: Any) -> Any:
        return whole(None)

    @lowers(maximum, tile_type)
    def _(context: Any, b: Any, signature: Any, values: Any) -> Any:
        pairs = zip(split(b, values[0]), split(b, values[1]), strict=True)
        return join(b, (b.select(b.fcmp_ordered(">", x, y), x, y) for x, y in pairs))

    @lowers(add_outer, tile_type)
    def _(context: Any, b: Any, signature: Any, values: Any) -> Any:
        tile, x, start, step, weights, at = values
        name = f"llvm.fmuladd.v{WIDTH}f32"
        fused = b.module.globals.get(name) or ir.Function(
            b.module, ir.FunctionType(row, [row] * 3), name
        )
        factor = fetch(b, places(context, b, signature.args[4], weights, at, step)[0])

        def spread(place: Any) -> Any:
            first = b.insert_element(row(ir.Undefined), b.load(place), index(0))
            return b.shuffle_vector(first, first, ir.VectorType(index, WIDTH)(None))

        column = map(spread, places(context, b, signature.args[1], x, start, step))
        pairs = zip(column, split(b, tile), strict=True)
        return join(b, (b.call(fused, [value, factor, total]) for value, total in pairs))
