"""The loops of CMVN and LDA, each over a whole batch of packed clips.

``means`` and ``deviations`` have a row for each clip, because their speakers may differ.
"""

import numpy as np

from ..arrays import Array, Frames
from ..jit import helper, kernel
from .products import multiply


def grouped_sums(frames: Frames, offsets: Array, groups: Array, count: int) -> Array:
    """``(count, 3, dims)``: the number, sum and sum of squares of each group's frames."""
    sums = np.zeros((count, 3, frames.shape[1]))
    _add_sums(frames, offsets, groups, sums)
    return sums


@kernel
def _add_sums(frames: Frames, offsets: Array, groups: Array, sums: Array) -> None:
    for clip in range(len(groups)):
        counts, totals, squares = (
            sums[groups[clip], 0],
            sums[groups[clip], 1],
            sums[groups[clip], 2],
        )
        for dim in range(len(counts)):
            counts[dim] += offsets[clip + 1] - offsets[clip]
        for row in range(offsets[clip], offsets[clip + 1]):
            frame = frames[row]
            for dim in range(len(frame)):
                value = np.float64(frame[dim])
                totals[dim] += value
                squares[dim] += value * value


@helper
def _normalized(frames: Frames, mean: Array, deviation: Array, reach: int) -> Array:
    """One clip after CMVN, flat, with its first and last frames repeated ``reach`` times."""
    count, dims = frames.shape
    padded = np.empty((count + 2 * reach) * dims, np.float32)
    for row in range(count + 2 * reach if count else 0):
        source, target = frames[min(max(row - reach, 0), count - 1)], padded[row * dims :]
        for dim in range(dims):
            target[dim] = (source[dim] - mean[dim]) / deviation[dim]
    return padded


@kernel
def stacked(frames: Frames, offsets: Array, means: Array, deviations: Array, reach: int) -> Frames:
    """Frames after CMVN, each joined with ``reach`` neighbours to either side."""
    dims = frames.shape[1]
    out = np.empty((len(frames), (2 * reach + 1) * dims), np.float32)
    for clip in range(len(offsets) - 1):
        start, stop = offsets[clip], offsets[clip + 1]
        padded = _normalized(frames[start:stop], means[clip], deviations[clip], reach)
        for row in range(stop - start):
            source, target = padded[row * dims :], out[start + row]
            for dim in range(len(target)):
                target[dim] = source[dim]
    return out


@kernel
def projected(
    frames: Frames, offsets: Array, means: Array, deviations: Array, matrix: Array, width: int
) -> Frames:
    """``stacked`` frames times a matrix of ``width`` columns, which is given ``in_lanes``."""
    dims = frames.shape[1]
    reach = matrix.shape[1] // dims // 2
    out = np.empty((len(frames), width), np.float32)
    for clip in range(len(offsets) - 1):
        start, stop = offsets[clip], offsets[clip + 1]
        padded = _normalized(frames[start:stop], means[clip], deviations[clip], reach)
        multiply(padded, dims, matrix, out[start:stop])
    return out


@kernel
def scale_to_unit_length(frames: Frames) -> None:
    for row in range(len(frames)):
        frame, squares = frames[row], np.float32(1e-20)
        for dim in range(len(frame)):
            squares += frame[dim] * frame[dim]
        scale = np.float32(1) / np.sqrt(squares)
        for dim in range(len(frame)):
            frame[dim] *= scale
