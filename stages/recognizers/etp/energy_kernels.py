"""The loops of energy-time profiles, to either side of the filters."""

import numpy as np

from ...arrays import Array
from ...jit import kernel


@kernel
def padded_rows(samples: Array, offsets: Array, chosen: Array, rows: int, size: int) -> Array:
    """``(rows, size)``: the ``chosen`` among packed clips, and zeros everywhere else."""
    signals = np.zeros((rows, size), np.float32)
    for row in range(len(chosen)):
        own, target = samples[offsets[chosen[row]] : offsets[chosen[row] + 1]], signals[row]
        for at in range(len(own)):
            target[at] = own[at]
    return signals


@kernel
def segment_energies(signals: Array, lengths: Array, segments: int) -> Array:
    """``(clips, segments, bands)`` sums of squares over half-overlapping segments of equal length.

    ``signals`` is ``(clips, bands, samples)``, of which each clip has the first ``lengths``. A half
    of a segment has at least one sample.
    """
    energies = np.zeros((len(lengths), segments, signals.shape[1]))
    for clip in range(len(lengths)):
        for half in range(segments + 1):
            start = half * lengths[clip] // (segments + 1)
            stop = max((half + 1) * lengths[clip] // (segments + 1), start + 1)
            for band in range(signals.shape[1]):
                own, total = signals[clip, band][start:stop], 0.0
                for at in range(len(own)):
                    total += np.float64(own[at]) ** 2
                for segment in range(max(half - 1, 0), min(half + 1, segments)):
                    energies[clip, segment, band] += total
    return energies
