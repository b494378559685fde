"""The loops of spectral analysis, fused so that a short clip costs few calls."""

import numpy as np

from ..arrays import Array, Frames
from ..jit import kernel


@kernel
def windowed_frames(
    samples: Array, window: Array, shift: int, size: int, preemphasis: float
) -> Frames:
    """``(frames, size)``: pre-emphasised, windowed and padded with zeros."""
    length = len(window)
    emphasised = np.zeros(max(len(samples), length), np.float32)
    factor = np.float32(preemphasis)
    if len(samples):
        emphasised[0] = samples[0] - factor * samples[0]
    for index in range(1, len(samples)):
        emphasised[index] = samples[index] - factor * samples[index - 1]
    frames = np.zeros((1 + (len(emphasised) - length) // shift, size), np.float32)
    for row in range(len(frames)):
        source, target = emphasised[row * shift :], frames[row]
        for index in range(length):
            target[index] = source[index] * window[index]
    return frames


@kernel
def squared_magnitudes(spectra: Array) -> Frames:
    powers = np.empty(spectra.shape, np.float32)
    for row in range(spectra.shape[0]):
        for column in range(spectra.shape[1]):
            value = spectra[row, column]
            powers[row, column] = value.real * value.real + value.imag * value.imag
    return powers


@kernel
def append_deltas(frames: Frames, orders: int, reach: int) -> Frames:
    """``d[t] = sum(k (c[t + k] - c[t - k])) / (2 sum(k²))`` for k up to ``reach``."""
    count, dims = frames.shape
    joined = np.zeros((count, dims * (orders + 1)), np.float32)
    for row in range(count):
        for dim in range(dims):
            joined[row, dim] = frames[row, dim]
    scale = 3 / (reach * (reach + 1) * (2 * reach + 1))
    for order in range(orders):
        base = order * dims
        for row in range(count):
            target = joined[row, base + dims :]
            for step in range(1, reach + 1):
                later = joined[min(count - 1, row + step), base:]
                earlier = joined[max(0, row - step), base:]
                weight = np.float32(step * scale)
                for dim in range(dims):
                    target[dim] += weight * (later[dim] - earlier[dim])
    return joined


@kernel
def standardized(frames: Frames, mean: Array, deviation: Array, reach: int) -> Frames:
    """Standardised frames, each joined with ``reach`` neighbours to either side."""
    count, dims = frames.shape
    padded = np.empty((count + 2 * reach) * dims, np.float32)
    for row in range(count + 2 * reach):
        source, target = frames[min(max(row - reach, 0), count - 1)], padded[row * dims :]
        for dim in range(dims):
            target[dim] = (source[dim] - mean[dim]) / deviation[dim]
    stacked = np.empty((count, (2 * reach + 1) * dims), np.float32)
    for row in range(count):
        source, target = padded[row * dims :], stacked[row]
        for dim in range(len(target)):
            target[dim] = source[dim]
    return stacked


@kernel
def scale_to_unit_length(frames: Frames) -> None:
    for row in range(len(frames)):
        frame, squares = frames[row], np.float32(1e-20)
        for dim in range(len(frame)):
            squares += frame[dim] * frame[dim]
        scale = np.float32(1) / np.sqrt(squares)
        for dim in range(len(frame)):
            frame[dim] *= scale
