"""The plain data that stages exchange."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array: TypeAlias = NDArray[Any]
Frames: TypeAlias = NDArray[np.float32]
"""One clip's features, ``(frames, dims)``. No frames means that the clip holds no speech."""
Arrays: TypeAlias = dict[str, Array]
"""Named numeric arrays: the only form that a model takes, so that none is ever pickled."""


@dataclass(frozen=True)
class Audio:
    """One channel of sound: float32 ``samples`` with full scale at 1."""

    samples: NDArray[np.float32]
    rate_hz: int

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz


def evenly_spaced(total: int, most: int) -> Array:
    """At most ``most`` of ``total`` positions. Clips come sorted by speaker, so all are heard."""
    count = min(total, most)
    return np.arange(count) * total // max(count, 1)


def offsets_of(lengths: Iterable[int]) -> NDArray[np.int64]:
    """Where each piece starts when they are laid end to end, and where the last one ends."""
    return np.fromiter(accumulate(lengths, initial=0), np.int64)


def offsets_from(lengths: Array) -> Array:
    """``offsets_of`` for lengths that are already an array."""
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.add.accumulate(lengths, dtype=np.int64, out=offsets[1:])
    return offsets


def kernel_input(values: ArrayLike, dtype: DTypeLike = np.float32) -> Array:
    """The values in C order and writable: Numba would compile a kernel again for anything else."""
    array = np.asarray(values, dtype, order="C")
    return array if array.flags.writeable else array.copy()
