"""The optimiser's element-wise steps over flat arrays, each in one pass.

Every factor has the arrays' own type, so these round just as NumPy would.
"""

import numpy as np

from ...arrays import Array
from ...jit import exact_kernel


@exact_kernel
def add_momentum(momentum: Array, gradient: Array, share: float) -> None:
    for index in range(len(momentum)):
        momentum[index] += share * (gradient[index] - momentum[index])


@exact_kernel
def adam_step(
    weights: Array, momentum: Array, variance: Array, gradient: Array, factors: Array
) -> None:
    """Update both moments, then decay the weights and move them. ``factors`` has six values."""
    share, variance_share, unbiased = factors[0], factors[1], factors[2]
    least, kept, rate = factors[3], factors[4], factors[5]
    for index in range(len(weights)):
        value = gradient[index]
        momentum[index] += share * (value - momentum[index])
        variance[index] += variance_share * (value * value - variance[index])
        change = unbiased * momentum[index] / (np.sqrt(variance[index]) + least)
        weights[index] = weights[index] * kept - rate * change


@exact_kernel
def decayed_step(weights: Array, change: Array, scale: float, kept: float, rate: float) -> None:
    for index in range(len(weights)):
        weights[index] = weights[index] * kept - rate * (change[index] * scale)


@exact_kernel
def polynomial(grams: Array, squares: Array, terms: Array) -> None:
    """Overwrite each ``G`` with ``terms[0] I + terms[1] G + terms[2] G²``, given ``G²``."""
    linear, cubic, quintic = terms[0], terms[1], terms[2]
    for matrix in range(len(grams)):
        for row in range(grams.shape[1]):
            target, square = grams[matrix, row], squares[matrix, row]
            diagonal = linear + cubic * target[row] + quintic * square[row]
            for column in range(len(target)):
                target[column] = cubic * target[column] + quintic * square[column]
            target[row] = diagonal
