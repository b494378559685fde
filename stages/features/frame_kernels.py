"""The loops of spectral analysis, to either side of the Fourier transform."""

import numpy as np

from ..arrays import Array, Frames
from ..jit import helper, kernel
from .products import multiply


@kernel
def window_frames(
    samples: Array,
    offsets: Array,
    rows: Array,
    window: Array,
    shift: int,
    preemphasis: float,
    out: Frames,
) -> None:
    """Write packed clips into zeroed ``out`` as pre-emphasised, windowed frames.

    Clip ``i`` fills the rows from ``rows[i]`` to ``rows[i + 1]``.
    """
    length, factor = len(window), np.float32(preemphasis)
    for clip in range(len(offsets) - 1):
        own = samples[offsets[clip] : offsets[clip + 1]]
        emphasised = np.empty(max(len(own), length), np.float32)
        for index in range(len(own), length):
            emphasised[index] = 0
        if len(own):
            emphasised[0] = own[0] - factor * own[0]
        later, rest = own[1:], emphasised[1:]
        for index in range(len(later)):
            rest[index] = later[index] - factor * own[index]
        for row in range(rows[clip + 1] - rows[clip]):
            source, target = emphasised[row * shift :], out[rows[clip] + row]
            for index in range(length):
                target[index] = source[index] * window[index]


@kernel
def squared_magnitudes(spectra: Array) -> Frames:
    powers = np.empty(spectra.shape, np.float32)
    for row in range(spectra.shape[0]):
        for column in range(spectra.shape[1]):
            value = spectra[row, column]
            powers[row, column] = value.real * value.real + value.imag * value.imag
    return powers


@kernel
def mel_frames(
    spectra: Array,
    rows: Array,
    filters: Array,
    bands: int,
    floor: float,
    basis: Array,
    width: int,
    out: Frames,
) -> None:
    """Turn packed complex spectra into ``width`` values and then their deltas, in zeroed ``out``.

    Band energies become logarithms of their share of the clip's strongest plus ``floor``, and are
    then multiplied by ``basis``. Both matrices are given ``in_lanes``.
    """
    for clip in range(len(rows) - 1):
        start, stop = rows[clip], rows[clip + 1]
        powers = squared_magnitudes(spectra[start:stop])
        energies = np.empty((stop - start, bands), np.float32)
        multiply(powers.ravel(), powers.shape[1], filters, energies)
        flat, strongest = energies.ravel(), np.float32(1e-30)
        for index in range(len(flat)):
            strongest = max(strongest, flat[index])
        for index in range(len(flat)):
            flat[index] = np.log(flat[index] / strongest + np.float32(floor))
        # The product's columns beyond ``width`` are zeros, from which the deltas are then summed.
        multiply(flat, bands, basis, out[start:stop])
        _add_deltas(out[start:stop], width)


@helper
def _add_deltas(frames: Frames, width: int) -> None:
    """Fill each further ``width`` columns with ``sum(k (c[t + k] - c[t - k])) / 10``, k = 1, 2."""
    count = len(frames)
    for base in range(0, frames.shape[1] - width, width):
        for row in range(count):
            target = frames[row, base + width :]
            for step in range(1, 3):
                later = frames[min(count - 1, row + step), base:]
                earlier = frames[max(0, row - step), base:]
                weight = np.float32(step / 10)
                for dim in range(width):
                    target[dim] += weight * (later[dim] - earlier[dim])
