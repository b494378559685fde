"""The sufficient statistics of Gaussians, and their MAP smoothing."""

import numpy as np
from numpy.typing import DTypeLike

from .arrays import Array


def augmented(*blocks: Array, dtype: DTypeLike = np.float64) -> Array:
    """Each row as ``z = (1, *row)``, with the blocks side by side and in ``dtype`` or wider."""
    return np.column_stack([np.ones(len(blocks[0]), dtype), *blocks])


def moments_of(*blocks: Array, dtype: DTypeLike = np.float64) -> Array:
    """The sum of ``z zᵀ`` over the ``augmented`` rows.

    ``[0, 0]`` is their count, ``[0, 1:]`` their sum, and ``[1:, 1:]`` the sum of their products.
    """
    rows = augmented(*blocks, dtype=dtype)
    return np.asarray(rows.T @ rows, np.float64)


def class_moments(rows: Array, classes: Array, count: int) -> Array:
    """``(count, dims + 1, dims + 1)``: the moments of the rows in each class."""
    return np.array([moments_of(rows[classes == number]) for number in range(count)])


def map_smoothed(sums: Array, counts: Array, prior: Array, prior_count: float) -> Array:
    """The mean of ``counts`` samples, with ``prior_count`` more whose mean is ``prior``."""
    return np.asarray((sums + prior_count * prior) / (counts + prior_count))
