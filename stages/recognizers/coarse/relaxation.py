"""The relaxation rule for perceptrons."""

import numpy as np

from ...arrays import Array
from ...jit import kernel


@kernel
def relax(vectors: Array, signs: Array, rates: Array) -> Array:
    """Single-sample relaxation with a margin of 1, one pass for each of ``rates``.

    ``vectors`` is ``(samples, dims)`` and ``signs`` is +1 or -1, or 0 to leave a sample out.
    With ``y = sign * vector``, whenever ``w . y < 1``::

        w += rate * (1 - w . y) / |y|^2 * y

    Returns the mean of ``w`` over the last pass, because on classes that no plane separates the
    rule itself never settles.
    """
    count, dims = vectors.shape
    weights, total = np.zeros(dims), np.zeros(dims)
    for epoch in range(len(rates)):
        for row in range(count):
            vector, output, length = vectors[row], 0.0, 0.0
            for dim in range(dims):
                output += weights[dim] * vector[dim]
                length += vector[dim] * vector[dim]
            shortfall = 1 - signs[row] * output
            if shortfall > 0:
                step = rates[epoch] * signs[row] * shortfall / length
                for dim in range(dims):
                    weights[dim] += step * vector[dim]
            if epoch == len(rates) - 1:
                for dim in range(dims):
                    total[dim] += weights[dim] / count
    return total
