"""The loops that vary and standardise a clip's log band energies."""

import numpy as np

from ...arrays import Array, Frames
from ...jit import kernel


@kernel
def distorted(frames: Frames, rows: Array, sources: Array, gains: Array) -> Frames:
    """``frames[rows]``, each band read from the fractional band ``sources``, plus ``gains``.

    Both are ``(moments, bands)``: evenly spaced over the clip, and joined by straight lines.
    """
    bands = frames.shape[1]
    varied = np.empty((len(rows), bands), np.float32)
    for index, row in enumerate(rows):
        time = (len(sources) - 1) * index / max(len(rows) - 1, 1)
        before = min(int(time), len(sources) - 2)
        late = time - before
        for band in range(bands):
            source = (1 - late) * sources[before, band] + late * sources[before + 1, band]
            source = min(max(source, 0.0), bands - 1.0)
            low = int(source)
            slope = frames[row, min(low + 1, bands - 1)] - frames[row, low]
            gain = (1 - late) * gains[before, band] + late * gains[before + 1, band]
            varied[index, band] = frames[row, low] + (source - low) * slope + gain
    return varied


@kernel
def add_echo(powers: Frames, strength: float, decay: float) -> None:
    """Add to each frame what earlier ones leave, fading by ``exp(-decay)`` a frame."""
    tail, fading = np.zeros(powers.shape[1]), np.exp(-decay)
    for row in range(len(powers)):
        for band in range(powers.shape[1]):
            direct = powers[row, band]
            powers[row, band] += strength * decay * tail[band]
            tail[band] = fading * (tail[band] + direct)


@kernel
def centred(frames: Frames, mean_removal: float, floor: float, loud: float) -> Frames:
    """Frames cut off ``floor`` under their peak, less their mean spectrum or their level.

    ``mean_removal`` mixes the two. The level is the mean of the frames that come within about
    ``loud`` of the peak, so it is the same however much silence surrounds the word.
    """
    count, bands = frames.shape
    peak = frames.max()
    floored = np.maximum(frames, np.float32(peak - floor))
    mean, level, weights = np.zeros(bands), 0.0, 0.0
    for row in range(count):
        strongest, total = floored[row, 0], 0.0
        for band in range(bands):
            mean[band] += floored[row, band] / count
            total += floored[row, band]
            strongest = max(strongest, floored[row, band])
        weight = 1 / (1 + np.exp(peak - loud - strongest))
        level += weight * total / bands
        weights += weight
    for row in range(count):
        for band in range(bands):
            floored[row, band] -= mean_removal * mean[band] + (1 - mean_removal) * level / weights
    return floored
