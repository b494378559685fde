"""The loop that scores frames against Gaussians with full covariances."""

import numpy as np

from ...arrays import Array, Frames
from ...features.products import TILE_ROWS, multiply
from ...jit import kernel


@kernel
def log_likelihoods(frames: Frames, matrix: Array, centres: Array, constants: Array) -> Array:
    """``(frames, classes)``: ``constants`` less half the squared distances after whitening.

    ``matrix`` is given ``in_lanes``. Its columns, like the ``(dims, classes)`` whitened means in
    ``centres``, run through the classes for one dimension after another.
    """
    dims, classes = centres.shape
    scores, flat = np.empty((len(frames), classes)), frames.ravel()
    white, squares = np.empty((TILE_ROWS, centres.size), np.float32), np.empty(classes, np.float32)
    for first in range(0, len(frames), TILE_ROWS):
        rows = min(TILE_ROWS, len(frames) - first)
        multiply(flat[first * dims :], dims, matrix, white[:rows])
        for row in range(rows):
            for at in range(classes):
                squares[at] = 0
            for dim in range(dims):
                own, centre = white[row, dim * classes :], centres[dim]
                for at in range(classes):
                    squares[at] += (own[at] - centre[at]) * (own[at] - centre[at])
            for at in range(classes):
                scores[first + row, at] = constants[at] - 0.5 * squares[at]
    return scores
