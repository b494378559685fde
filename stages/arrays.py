"""The plain data that stages exchange."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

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
