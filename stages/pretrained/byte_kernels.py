"""The matrix product of 8-bit integers, for processors with VNNI instructions.

One call rounds the input, multiplies, and scales the result back. torch would need seven, each with
its own pass over the memory and its own turn at Python's lock.
"""

import numpy as np

from ..arrays import Array
from ..jit import helper, kernel
from ..simd import FLOATS, INTS, LANES, Value, Variable, loop, vector_code

# A tile of sums fills three quarters of the vector registers.
_ROWS, _VECTORS = 6, LANES // 4
PANEL = _VECTORS * LANES
"""The outputs that one tile computes for each of its rows."""
_LINE_BYTES = 64


def in_panels(weights: Array) -> Array:
    """``(outputs, inputs)`` bytes as ``(panels, quads, PANEL)`` words of four inputs each."""
    outputs, inputs = weights.shape
    quads = np.pad(weights, ((0, -outputs % PANEL), (0, -inputs % 4))).view(np.int32)
    ordered = quads.reshape(-1, PANEL, quads.shape[1]).transpose(0, 2, 1)
    room = np.empty(ordered.size + _LINE_BYTES // 4, np.int32)
    first = -room.ctypes.data % _LINE_BYTES // 4  # A vector across two cache lines loads slowly.
    panels = room[first : first + ordered.size].reshape(ordered.shape)
    panels[...] = ordered
    return panels


@kernel
def product(x: Array, panels: Array, terms: Array) -> Array:
    """``x @ weights.T + bias`` for float32 rows, which are each rounded to 256 levels first.

    ``terms`` is ``(3, padded outputs)``: each output's weight step, sum of weights and bias. The
    result has those padded outputs. The sums are exact, so a row does not depend on the others.
    """
    rows, quads = -(-len(x) // _ROWS) * _ROWS, panels.shape[1]
    levels, grids = np.zeros((rows, 4 * quads), np.uint8), np.zeros((rows, 2), np.float32)
    for row in range(len(x)):
        grids[row, 0], grids[row, 1] = _round(x[row], levels[row])
    words, out = levels.view(np.int32), np.empty((rows, terms.shape[1]), np.float32)
    for panel in range(len(panels)):
        for row in range(0, rows, _ROWS):
            _tile(words, grids, panels, terms, out, row, panel, quads, terms.shape[1])
    return out[: len(x)]


@helper
def _round(values: Array, levels: Array) -> tuple[np.float32, np.float32]:
    """Fill ``levels``, and return the lowest value and the step between two levels."""
    # As integers, which LLVM vectorises. Flipping the magnitude of a negative one sorts it rightly.
    bits, ends = values.view(np.int32), np.empty(2, np.int32)
    least, most = np.int32(2**31 - 1), np.int32(-(2**31))
    for index in range(len(bits)):
        key = np.int32(bits[index] ^ (bits[index] >> 31 & 0x7FFFFFFF))
        least, most = min(least, key), max(most, key)
    ends[0], ends[1] = least ^ (least >> 31 & 0x7FFFFFFF), most ^ (most >> 31 & 0x7FFFFFFF)
    low, high = ends.view(np.float32)
    step = max((high - low) / np.float32(255), np.float32(1e-30))
    for index in range(len(values)):
        levels[index] = np.int32((values[index] - low) / step + np.float32(0.5))
    return low, step


@vector_code
def _tile(
    words: Value,
    grids: Value,
    panels: Value,
    terms: Value,
    out: Value,
    row: Value,
    panel: Value,
    quads: Value,
    width: Value,
) -> None:
    sums = [[Variable(row.constant(0, INTS)) for _ in range(_VECTORS)] for _ in range(_ROWS)]
    with loop(0, quads) as quad:
        first = panels + (panel * quads + quad) * PANEL
        weights = [(first + vector * LANES).load(INTS) for vector in range(_VECTORS)]
        for own, totals in enumerate(sums):
            inputs = (words + ((row + own) * quads + quad)).load().spread()
            for total, weight in zip(totals, weights, strict=True):
                total.value = total.value.plus_byte_products(inputs, weight)
    for own, totals in enumerate(sums):
        low, step = ((grids + ((row + own) * 2 + part)).load().spread() for part in range(2))
        for vector, total in enumerate(totals):
            column = panel * PANEL + vector * LANES
            scale, added, bias = ((terms + (width * n + column)).load(FLOATS) for n in range(3))
            whole = total.value.cast("sitofp", FLOATS)
            result = bias.plus_product(low, added).plus_product(whole, step * scale)
            (out + ((row + own) * width + column)).store(result)
