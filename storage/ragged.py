"""Sequences of different lengths as ``frames[total, ...]`` plus ``offsets``."""

from collections.abc import Sequence

import numpy as np

from ..stages.arrays import Array, Arrays, offsets_of


def pack(sequences: Sequence[Array]) -> Arrays:
    """Sequence ``i`` becomes ``frames[offsets[i]:offsets[i + 1]]``; empty ones fit any shape."""
    filled = [sequence for sequence in sequences if len(sequence)]
    return {
        "frames": np.concatenate(filled) if filled else np.zeros((0, 0), np.float32),
        "offsets": offsets_of(map(len, sequences)),
    }


def sequence(arrays: Arrays, index: int) -> Array:
    offsets = arrays["offsets"]
    return arrays["frames"][offsets[index] : offsets[index + 1]]
