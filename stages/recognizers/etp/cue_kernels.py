"""The loop that measures how each word of a batch begins."""

import numpy as np

from ...arrays import Array
from ...features.endpoint_search import contours
from ...features.endpoints import BLOCK_MS
from ...jit import kernel

RISEN_DB = 10.0
"""The rise is over once the energy is this near its peak."""


@kernel
def initial_cues(samples: Array, offsets: Array, rate_hz: int, blocks: int) -> Array:
    """``(clips, 1, 2)``: zero crossings a second in the first ``blocks``, and the rise in ms."""
    cues = np.empty((len(offsets) - 1, 1, 2), np.float32)
    for clip in range(len(cues)):
        own = samples[offsets[clip] : offsets[clip + 1]]
        energy_db, crossings = contours(own, rate_hz * BLOCK_MS // 1000, rate_hz)
        total, peak_db, risen = 0.0, -np.inf, 0
        for block in range(len(energy_db)):
            total += crossings[block] if block < blocks else 0.0
            peak_db = max(peak_db, energy_db[block])
        while risen < len(energy_db) and energy_db[risen] < peak_db - RISEN_DB:
            risen += 1
        cues[clip, 0, 0], cues[clip, 0, 1] = total / min(blocks, len(crossings)), BLOCK_MS * risen
    return cues
