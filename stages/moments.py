"""The sufficient statistics of Gaussians, and their MAP smoothing."""

from itertools import pairwise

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
    order = classes.argsort(kind="stable")
    cuts = classes[order].searchsorted(np.arange(count + 1)).tolist()
    lifted = np.ones((len(rows), rows.shape[1] + 1))
    lifted[:, 1:] = rows.take(order, axis=0)
    moments = np.empty((count, lifted.shape[1], lifted.shape[1]))
    for own, (start, stop) in zip(moments, pairwise(cuts), strict=True):
        np.matmul(lifted[start:stop].T, lifted[start:stop], own)
    return moments


def log_determinants(covariances: Array) -> Array:
    """Of a stack of positive definite matrices. ``np.linalg.slogdet`` would hold Python's lock."""
    factors = np.linalg.cholesky(covariances)
    return np.asarray(2 * np.log(factors.diagonal(axis1=-2, axis2=-1)).sum(axis=-1))


def map_smoothed(sums: Array, counts: Array, prior: Array, prior_count: float) -> Array:
    """The mean of ``counts`` samples, with ``prior_count`` more whose mean is ``prior``."""
    return np.asarray((sums + prior_count * prior) / (counts + prior_count))
