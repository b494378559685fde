"""The loops over frames in training and scoring Gaussians."""

import numpy as np

from ...arrays import Array, Frames
from ...jit import kernel


@kernel
def expanded(frames: Frames, block: int) -> Frames:
    """Each frame's products in the order of ``block_pairs``, the frame, and 1."""
    count, dims = frames.shape
    pairs = dims * (block + 1) // 2
    result = np.ones((count, pairs + dims + 1), np.float32)
    for time in range(count):
        frame, target, at = frames[time], result[time], 0
        for row in range(dims):
            target[pairs + row] = frame[row]
            for column in range(row, (row // block + 1) * block):
                target[at] = frame[row] * frame[column]
                at += 1
    return result


@kernel
def add_rows(totals: Array, rows: Array, values: Frames, weights: Array) -> None:
    """Add ``weights[i] * values[i]`` to each of ``totals[rows[i]]`` that is not numbered -1."""
    for at in range(len(rows)):
        value, scale = values[at], weights[at]
        for row in rows[at]:
            if row >= 0:
                total = totals[row]
                for dim in range(len(value)):
                    total[dim] += scale * value[dim]
