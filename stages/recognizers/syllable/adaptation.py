"""Unsupervised speaker adaptation: fMLLR of the frames, and MAP shifts of the states' means."""

import numpy as np
from pydantic import Field

from ...arrays import Array, Frames
from ...moments import moments_of
from ...packing import Packed
from ...ragged import products_by_piece
from ...settings import Settings


class Adaptation(Settings):
    """What ``--adapt`` does, after per-speaker CMVN."""

    rounds: int = Field(3, ge=0, le=10)
    """The number of times that the speaker's clips are recognised and the models adapted to the
    result."""
    min_frames: int = Field(500, ge=0)
    """A speaker with fewer frames is not adapted to, and gets the speaker-independent HMMs."""
    transform_prior: float = Field(500.0, gt=0)
    """The weight, in frames, of the prior that smooths a speaker's fMLLR transform towards the
    identity."""
    shift_prior: float = Field(20.0, gt=0)
    """The weight, in frames, of the MAP prior that holds each state's mean at its speaker-
    independent value."""


def fmllr_moments(frames: Frames, targets: Array) -> Array:
    """The sum of ``z zᵀ``, where ``z`` joins 1, a frame and the mean that it was aligned with."""
    return moments_of(frames, targets, dtype=np.float32)


def fit_fmllr(moments: Array, within: Array, between: Array, prior: float) -> Array:
    """``(1 + dims, dims)``: a bias over the matrix that makes a speaker's frames likeliest.

    This is fMLLR (constrained maximum-likelihood linear regression), which has a closed form when
    every state is given the covariance ``within``.

    The prior is ``prior`` frames that already fit a model whose means have the second moments
    ``between``.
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


def transformed_clips(clips: Packed, transform: Array | None) -> Packed:
    if transform is None:
        return clips
    frames = products_by_piece(clips.frames, clips.offsets, transform[1:]) + transform[0]
    return Packed(frames, clips.offsets)
