"""Bayes discriminants: a Gaussian with a full covariance for each class."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...arrays import Array, Arrays, Frames, kernel_input
from ...moments import log_determinants, map_smoothed

# The weight of the MAP prior that smooths each class's covariance towards the pooled one.
_PRIOR_FRAMES = 30


@dataclass(frozen=True)
class FullGaussians:
    counts: Array
    """The training frames of each class. One without any is never likely."""
    means: Array
    whiteners: Array
    """``(classes, dims, dims)``: ``W Wᵀ`` is the inverse covariance, and ``W`` is triangular."""

    @classmethod
    def fitted(cls, moments: Array, pooling: float) -> Self:
        """``pooling`` is the share of each covariance that comes from all the classes."""
        counts = moments[:, 0, 0]
        means = moments[:, 0, 1:] / np.maximum(counts, 1)[:, None]
        scatters = moments[:, 1:, 1:] - np.einsum("c,ci,cj->cij", counts, means, means)
        pooled = scatters.sum(axis=0) / max(counts.sum(), 1)
        pooled += (1e-3 * np.trace(pooled) / len(pooled) + 1e-6) * np.eye(len(pooled))
        own = map_smoothed(scatters, counts[:, None, None], pooled, _PRIOR_FRAMES)
        factors = np.linalg.cholesky((1 - pooling) * own + pooling * pooled)
        return cls(counts, means, np.linalg.inv(factors).swapaxes(1, 2))

    @classmethod
    def of(cls, model: Arrays, prefix: str) -> Self:
        return cls(*(model[f"{prefix}_{name}"] for name in ("counts", "means", "whiteners")))

    def arrays(self, prefix: str) -> Arrays:
        return {f"{prefix}_{name}": value for name, value in vars(self).items()}

    def with_means(self, means: Array) -> Self:
        return replace(self, means=means)

    def bhattacharyya(self) -> Array:
        """``(classes, classes)``: ``dᵀ C⁻¹ d / 8 + ln(|C| / √(|A| |B|)) / 2``, C = (A + B) / 2."""
        covariances = np.linalg.inv(self.whiteners @ self.whiteners.swapaxes(1, 2))
        volumes = log_determinants(covariances)
        distances = np.empty((len(volumes), len(volumes)))
        for row, (mean, covariance) in enumerate(zip(self.means, covariances, strict=True)):
            between, apart = (covariances + covariance) / 2, self.means - mean
            squares = (apart * np.linalg.solve(between, apart[:, :, None])[:, :, 0]).sum(axis=1)
            shapes = log_determinants(between) - (volumes + volumes[row]) / 2
            distances[row] = squares / 8 + shapes / 2
        return distances


class Discriminants:
    """Gaussians laid out so that one matrix product whitens a frame for them all."""

    UNLIKELY = -1e6

    def __init__(self, gaussians: FullGaussians, prior_weight: float) -> None:
        from ...features.products import in_lanes

        whiteners, counts = gaussians.whiteners, gaussians.counts
        self._matrix = in_lanes(whiteners.transpose(1, 2, 0).reshape(whiteners.shape[1], -1))
        self._centres = kernel_input(np.einsum("ci,cij->jc", gaussians.means, whiteners))
        priors = prior_weight * np.log(np.maximum(counts, 1) / max(counts.sum(), 1))
        volumes = np.log(np.diagonal(whiteners, axis1=1, axis2=2)).sum(axis=1)
        self._constants = np.where(counts > 0, priors + volumes, self.UNLIKELY)

    def __call__(self, frames: Frames) -> Array:
        """``(frames, classes)`` log likelihoods, up to a constant. No row depends on another."""
        from .gaussian_kernels import log_likelihoods

        return log_likelihoods(kernel_input(frames), self._matrix, self._centres, self._constants)
