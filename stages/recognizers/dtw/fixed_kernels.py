"""The loops of comparison without warping, each over a whole batch of clips."""

import numpy as np

from ...arrays import Array, Frames
from ...features.products import multiply
from ...jit import kernel


@kernel
def stretched(frames: Frames, offsets: Array, length: int) -> Frames:
    """Packed clips as ``length`` frames each, every one the mean of its share of the clip."""
    out = np.zeros(((len(offsets) - 1) * length, frames.shape[1]), np.float32)
    for clip in range(len(offsets) - 1):
        count = offsets[clip + 1] - offsets[clip]
        # Time runs in units of which a source frame has ``length`` and a target frame ``count``.
        for row in range(length):
            start, stop, target = row * count, (row + 1) * count, out[clip * length + row]
            for frame in range(start // length, (stop + length - 1) // length):
                overlap = min(stop, (frame + 1) * length) - max(start, frame * length)
                source, weight = frames[offsets[clip] + frame], np.float32(overlap / count)
                for dim in range(len(target)):
                    target[dim] += weight * source[dim]
    return out


@kernel
def squared_distances(queries: Array, templates: Array, squares: Array) -> Array:
    """``|q|² + |t|² - 2 q·t``, from the templates as columns ``in_lanes`` and their ``squares``."""
    out = np.empty((len(queries), len(squares)), np.float32)
    multiply(queries.ravel(), queries.shape[1], templates, out)
    for row in range(len(queries)):
        query, target, square = queries[row], out[row], np.float32(0)
        for dim in range(len(query)):
            square += query[dim] * query[dim]
        for column in range(len(target)):
            target[column] = max(square + squares[column] - np.float32(2) * target[column], 0)
    return out
