"""A short dot product in vector registers. Numba's own loop is too short to be vectorised."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ...arrays import Array
from ...simd import FLOATS, INTS, LANES, Value, Variable, loop


def padded(rows: Array, last: Array | float) -> Array:
    """Each row followed by ``last`` and by zeros, up to a whole number of vectors."""
    width = rows.shape[1]
    result = np.zeros((len(rows), (width // LANES + 1) * LANES), np.float32)
    result[:, :width], result[:, width] = rows, last
    return result


def _row_product(_: Any, left: Any, row: Any, right: Any, other: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        tables = [
            context.make_array(signature.args[at])(context, builder, arguments[at]) for at in (0, 2)
        ]
        width = Value(builder, builder.extract_value(tables[0].shape, 1))
        one, two = (
            Value(builder, table.data) + Value(builder, arguments[at]) * width
            for table, at in zip(tables, (1, 3), strict=True)
        )
        sums = Variable(width.constant(0.0, FLOATS))
        with loop(0, width, LANES) as dim:
            sums.value = sums.value.plus_product((one + dim).load(FLOATS), (two + dim).load(FLOATS))
        total, half = sums.value, LANES // 2
        while half:
            total += total.shuffle(total, [lane ^ half for lane in range(LANES)])
            half //= 2
        return builder.extract_element(total.raw, INTS.element(0))

    return types.float32(left, types.int64, right, types.int64), emit


row_product: Any = intrinsic(_row_product)
"""In a kernel, ``row_product(a, i, b, j)`` is ``a[i] @ b[j]`` for two ``padded`` arrays."""
