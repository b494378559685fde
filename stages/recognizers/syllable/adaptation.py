"""A speaker's own linear transform of the frames, and own shifts of the means."""

import numpy as np
from pydantic import Field

from ...arrays import Array, Frames
from ...settings import Settings


class Adaptation(Settings):
    """What ``--adapt`` does, after standardising each speaker's frames."""

    rounds: int = Field(3, ge=0, le=10)
    """Times to recognise the speaker's clips and learn from the result."""
    transform_prior: float = Field(500.0, gt=0)
    """A speaker's frames count for as much as leaving them untransformed at this many."""
    shift_prior: float = Field(20.0, gt=0)
    """The same for moving one state's mean."""


def transform_moments(frames: Frames, targets: Array) -> Array:
    """The sum of ``z zᵀ``, where ``z`` joins 1, a frame and the mean that it was aligned with."""
    joined = np.column_stack([np.ones(len(frames), np.float32), frames, targets])
    return np.asarray(joined.T @ joined, np.float64)


def fit_transform(moments: Array, within: Array, between: Array, prior: float) -> Array:
    """``(1 + dims, dims)``: a bias over the matrix that makes a speaker's frames likeliest.

    This is constrained maximum-likelihood linear regression with every state given the covariance
    ``within``, for which it has a closed form. The prior is so many frames that already fit a
    model whose means have the second moments ``between``.
    """
    dims = len(within)
    own, aligned = slice(1, 1 + dims), slice(1 + dims, None)
    count = moments[0, 0] + prior
    mean, target = moments[0, own] / count, moments[0, aligned] / count
    spread = (moments[own, own] + prior * (within + between)) / count - np.outer(mean, mean)
    shared = (moments[own, aligned] + prior * between) / count - np.outer(mean, target)
    whiten, colour = np.linalg.inv(np.linalg.cholesky(spread)).T, np.linalg.cholesky(within).T
    left, strengths, right = np.linalg.svd(whiten.T @ shared @ np.linalg.inv(colour))
    gains = (strengths + np.sqrt(strengths**2 + 4)) / 2
    matrix = whiten @ (left * gains) @ right @ colour
    return np.vstack([target - mean @ matrix, matrix]).astype(np.float32)


def transformed(frames: Frames, transform: Array | None) -> Frames:
    return frames if transform is None else np.asarray(frames @ transform[1:] + transform[0])
