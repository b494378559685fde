"""A matrix product for frames, in which each row's arithmetic is the same wherever it lies.

BLAS rounds a row differently near the edge of its blocks, so it could not serve many test clips in
one call. Rows may also overlap here, which stacks neighbouring frames without copying them.
"""

import numpy as np

from ..arrays import Array
from ..jit import kernel
from ..simd import FLOATS, LANES, Value, Variable, loop, vector_code

TILE_ROWS = 8


def in_lanes(matrix: Array) -> Array:
    """The matrix as ``multiply`` takes it: ``(vectors, rows, LANES)``, padded with zeros."""
    padded = np.zeros((len(matrix), -(-matrix.shape[1] // LANES) * LANES), np.float32)
    padded[:, : matrix.shape[1]] = matrix
    return padded.reshape(len(matrix), -1, LANES).swapaxes(0, 1).copy()


@vector_code
def _tile(
    values: Value, stride: Value, last: Value, weights: Value, depth: Value, out: Value
) -> None:
    """``TILE_ROWS`` rows times one vector of columns. Rows after ``last`` repeat that one."""
    rows = [values + last.min(row) * stride for row in range(TILE_ROWS)]
    sums = [Variable(depth.constant(0.0, FLOATS)) for _ in rows]
    with loop(0, depth) as index:
        columns = (weights + index * LANES).load(FLOATS)
        for total, row in zip(sums, rows, strict=True):
            total.value = total.value.plus_product((row + index).load().spread(), columns)
    for number, total in enumerate(sums):
        (out + number * LANES).store(total.value)


@kernel
def multiply(values: Array, stride: int, matrix: Array, out: Array) -> None:
    """Set ``out[r]`` to ``values[r * stride :][:depth] @ matrix``, for flat float32 ``values``."""
    tile = np.empty((TILE_ROWS, LANES), np.float32)
    for first in range(0, len(out), TILE_ROWS):
        rows = min(TILE_ROWS, len(out) - first)
        for vector in range(len(matrix)):
            _tile(values[first * stride :], stride, rows - 1, matrix[vector], matrix.shape[1], tile)
            for row in range(rows):
                target = out[first + row, vector * LANES :]
                for lane in range(min(LANES, len(target))):
                    target[lane] = tile[row, lane]
