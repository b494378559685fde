"""Gaussians with block-diagonal covariance (Konuma et al., equations 1 and 2).

A cost is half of the paper's distance, ``((x - μ)ᵀ W⁻¹ (x - μ) + log |W|) / 2``. It is linear in
``x``'s products within a block, ``x`` itself and 1, so one matrix product gives a clip's costs.
"""

from functools import lru_cache

import numpy as np

from ...arrays import Array, Frames, kernel_input
from ...moments import log_determinants


@lru_cache(maxsize=16)
def block_pairs(dims: int, block: int) -> tuple[Array, Array]:
    """The upper triangle of each block, row by row."""
    rows, columns = np.triu_indices(dims)
    inside = rows // block == columns // block
    return rows[inside], columns[inside]


def symmetric(products: Array, dims: int, block: int) -> Array:
    """``(..., pairs)`` to ``(..., dims, dims)``."""
    rows, columns = block_pairs(dims, block)
    matrices = np.zeros((*products.shape[:-1], dims, dims))
    matrices[..., rows, columns] = matrices[..., columns, rows] = products
    return matrices


class BlockGaussians:
    def __init__(self, means: Array, covariances: Array, block: int) -> None:
        """``covariances`` holds each Gaussian's ``block_pairs``."""
        self.means, self.block = means, block
        matrices = symmetric(covariances, means.shape[1], block)
        self.precisions = np.linalg.inv(matrices).astype(np.float32)
        self._log_determinants = log_determinants(matrices)
        self.weights = self._weights_for(means)
        """A row for each Gaussian: its cost is this times an expanded frame."""

    def moved(self, shifts: Array) -> "BlockGaussians":
        moved = object.__new__(BlockGaussians)
        vars(moved).update(vars(self))
        moved.means = self.means + shifts
        moved.weights = self._weights_for(moved.means)
        return moved

    def expand(self, frames: Frames) -> Frames:
        """``(frames, pairs + dims + 1)``: all that a cost is linear in."""
        from .gaussian_kernels import expanded

        return expanded(kernel_input(frames), self.block)

    def costs(self, expanded: Frames, which: Array | slice = slice(None)) -> Frames:
        return np.asarray(expanded @ self.weights[which].T)

    def _weights_for(self, means: Array) -> Array:
        rows, columns = block_pairs(means.shape[1], self.block)
        quadratic = self.precisions[:, rows, columns] * np.where(rows == columns, 0.5, 1)
        pulls = np.einsum("sij,sj->si", self.precisions, means.astype(np.float64))
        constants = 0.5 * ((pulls * means).sum(axis=1) + self._log_determinants)
        return np.column_stack([quadratic, -pulls, constants]).astype(np.float32)


def mixture_costs(costs: Frames, weight_costs: Array) -> Frames:
    """For each row, ``-log(sum(exp(-costs - weight_costs)))``."""
    shifted = costs + weight_costs
    lowest = shifted.min(axis=1, keepdims=True)
    np.subtract(lowest, shifted, out=shifted)
    # Far smaller terms would be subnormal numbers, which are slow and change nothing.
    np.maximum(shifted, -60, out=shifted)
    return np.asarray(lowest[:, 0] - np.log(np.exp(shifted, out=shifted).sum(axis=1)), np.float32)
