"""The loops that copy packed clips. Their callers allocate, which compiles sooner."""

import numpy as np

from .arrays import Array
from .jit import kernel


@kernel
def copy_pieces(values: Array, width: int, starts: Array, offsets: Array, out: Array) -> None:
    """Fill piece ``i`` of ``out`` from row ``starts[i]`` of ``values``. Both are flat."""
    for piece in range(len(starts)):
        source, target = values[starts[piece] * width :], out[offsets[piece] * width :]
        for index in range((offsets[piece + 1] - offsets[piece]) * width):
            target[index] = source[index]


@kernel
def centre_pcm(pcm: Array, offsets: Array, out: Array) -> None:
    """Write packed 16-bit clips into zeroed ``out``, with full scale at 1 and no DC offset.

    Digital silence at either end of a clip stays zero, and is not in its mean.
    """
    scale = np.float32(2**-15)
    for clip in range(len(offsets) - 1):
        start, stop = offsets[clip], offsets[clip + 1]
        while start < stop and pcm[start] == 0:
            start += 1
        while start < stop and pcm[stop - 1] == 0:
            stop -= 1
        source, target, total = pcm[start:], out[start:], 0
        for index in range(stop - start):
            total += source[index]
        mean = np.float32(total * 2**-15 / (stop - start))
        for index in range(stop - start):
            target[index] = np.float32(source[index]) * scale - mean
