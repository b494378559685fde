"""The loops between the network's matrix products, fused so that each value is read once."""

import numpy as np

from ...arrays import Array
from ...jit import kernel

EPSILON = 1e-6


@kernel
def activate(
    hidden: Array, change: Array, bias: Array, gaps: Array, offsets: Array
) -> tuple[Array, Array, Array]:
    """Add ``change`` and ``bias`` to ``hidden``, then normalise each row and rectify it.

    Returns the rows at a root mean square of 1, the factor that took them there, and the taps:
    ``(frames, gaps, width)``, the rectified rows that lie ``gaps`` later, or zeros past the clip.
    """
    frames, width = hidden.shape
    normalized, scales = np.empty_like(hidden), np.empty(frames, hidden.dtype)
    taps = np.empty((frames, len(gaps), width), hidden.dtype)
    zero = hidden.dtype.type(0)
    for row in range(frames):
        squares = zero
        for unit in range(width):
            value = hidden[row, unit] + change[row, unit] + bias[unit]
            hidden[row, unit] = value
            squares += value * value
        scales[row] = 1 / np.sqrt(squares / width + EPSILON)
        scale = scales[row]
        for unit in range(width):
            normalized[row, unit] = hidden[row, unit] * scale
    for clip in range(len(offsets) - 1):
        for row in range(offsets[clip], offsets[clip + 1]):
            for tap in range(len(gaps)):
                target = taps[row, tap]
                if offsets[clip] <= row + gaps[tap] < offsets[clip + 1]:
                    source = normalized[row + gaps[tap]]
                    for unit in range(width):
                        target[unit] = max(source[unit], zero)
                else:
                    target[:] = zero
    return normalized, scales, taps


@kernel
def add_gradient(
    gradient: Array, of_taps: Array, normalized: Array, scales: Array, gaps: Array, offsets: Array
) -> Array:
    """Carry the gradient of ``activate``'s taps back into that of ``hidden``; return its bias's."""
    width = gradient.shape[1]
    own, of_bias = np.empty(width, gradient.dtype), np.zeros(width, gradient.dtype)
    zero = gradient.dtype.type(0)
    for clip in range(len(offsets) - 1):
        for row in range(offsets[clip], offsets[clip + 1]):
            own[:] = zero
            for tap in range(len(gaps)):
                if offsets[clip] <= row - gaps[tap] < offsets[clip + 1]:
                    source = of_taps[row - gaps[tap], tap]
                    for unit in range(width):
                        own[unit] += source[unit]
            values, target, along = normalized[row], gradient[row], zero
            for unit in range(width):
                own[unit] = own[unit] if values[unit] > zero else zero
                along += own[unit] * values[unit]
            along, scale = gradient.dtype.type(along / width), scales[row]
            for unit in range(width):
                target[unit] += scale * (own[unit] - values[unit] * along)
                of_bias[unit] += target[unit]
    return of_bias


@kernel
def input_windows(
    frames: Array, offsets: Array, reach: int, stride: int
) -> tuple[Array, Array, Array]:
    """Every ``stride``-th frame of packed clips, joined with ``reach`` neighbours to either side.

    Returns those rows, their clips' offsets, and the frame at the centre of each row.
    """
    bounds = np.zeros(len(offsets), np.int64)
    for clip in range(len(offsets) - 1):
        bounds[clip + 1] = bounds[clip] + (offsets[clip + 1] - offsets[clip] + stride - 1) // stride
    bands = frames.shape[1]
    windows = np.empty((bounds[-1], (2 * reach + 1) * bands), frames.dtype)
    centres = np.empty(bounds[-1], np.intp)
    for clip in range(len(offsets) - 1):
        for row in range(bounds[clip], bounds[clip + 1]):
            centres[row] = offsets[clip] + (row - bounds[clip]) * stride
            for tap in range(2 * reach + 1):
                frame = min(max(centres[row] + tap - reach, offsets[clip]), offsets[clip + 1] - 1)
                source, target = frames[frame], windows[row, tap * bands :]
                for band in range(bands):
                    target[band] = source[band]
    return windows, bounds, centres
