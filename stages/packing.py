"""Many clips in one array, so that one call to a kernel serves them all.

A kernel runs without Python's lock, but whatever is done for each clip between two calls holds it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Frames, offsets_of


@dataclass(frozen=True, eq=False)
class Packed(Sequence[Frames]):
    """Clips end to end. Clip ``i`` is ``frames[offsets[i] : offsets[i + 1]]``."""

    frames: Frames
    """Float32, writable and in C order, as kernels want it."""
    offsets: Array

    @staticmethod
    def of(clips: Sequence[Array]) -> "Packed":
        """Copy clips, of which there is at least one, end to end; or return them if they are."""
        if isinstance(clips, Packed):
            return clips
        # np.concatenate gives up the lock for every clip, and then has to queue for it again.
        joined = bytearray().join([np.ascontiguousarray(clip, np.float32).data for clip in clips])
        offsets = offsets_of(map(len, clips))
        shape = (offsets[-1], *max(clips, key=len).shape[1:])
        return Packed(np.frombuffer(joined, np.float32).reshape(shape), offsets)

    @property
    def lengths(self) -> Array:
        return self.offsets[1:] - self.offsets[:-1]

    def take(self, indices: ArrayLike) -> "Packed":
        """A copy of some of the clips, in the order given."""
        chosen = np.asarray(indices, np.intp)
        lengths = self.lengths[chosen]
        offsets = offsets_of(lengths.tolist())
        rows = np.repeat(self.offsets[chosen] - offsets[:-1], lengths) + np.arange(offsets[-1])
        return Packed(self.frames.take(rows, axis=0), offsets)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __iter__(self) -> Iterator[Frames]:
        frames = self.frames
        return iter([frames[start:stop] for start, stop in pairwise(self.offsets.tolist())])

    @overload
    def __getitem__(self, index: int) -> Frames: ...

    @overload
    def __getitem__(self, index: slice) -> "Packed": ...

    def __getitem__(self, index: int | slice) -> "Frames | Packed":
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return self.take(chosen)
        return self.frames[self.offsets[chosen] : self.offsets[chosen + 1]]
