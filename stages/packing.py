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

# np.concatenate gives up the lock for every piece and queues for it again, which pays only if the
# pieces have about this many values.
_WORTH_THE_QUEUE = 1 << 14


@dataclass(frozen=True, eq=False)
class Packed(Sequence[Frames]):
    """Clips end to end. Clip ``i`` is ``frames[offsets[i] : offsets[i + 1]]``."""

    frames: Frames
    """``of`` and ``take`` give float32, writable and in C order, as kernels want it."""
    offsets: Array

    @staticmethod
    def of(clips: Sequence[Array]) -> "Packed":
        """Copy clips, of which there is at least one, end to end; or return them if they are."""
        if isinstance(clips, Packed):
            return clips
        return Packed(_joined(clips), offsets_of(map(len, clips)))

    @property
    def lengths(self) -> Array:
        return self.offsets[1:] - self.offsets[:-1]

    def take(self, indices: ArrayLike) -> "Packed":
        """A copy of some of the clips, in the order given."""
        chosen = np.asarray(indices, np.intp)
        starts, stops = self.offsets[chosen], self.offsets[chosen + 1]
        # Neighbouring clips are copied as one piece.
        apart = np.ones(len(chosen) + 1, bool)
        apart[1:-1] = starts[1:] != stops[:-1]
        spans = zip(starts[apart[:-1]].tolist(), stops[apart[1:]].tolist(), strict=True)
        pieces = [self.frames[start:stop] for start, stop in spans]
        return Packed(_joined(pieces or [self.frames[:0]]), offsets_of((stops - starts).tolist()))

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


def _joined(pieces: Sequence[Array]) -> Frames:
    longest = max(pieces, key=len)
    if longest.size >= _WORTH_THE_QUEUE:
        return np.concatenate([piece for piece in pieces if len(piece)], dtype=np.float32)
    joined = bytearray().join([np.ascontiguousarray(piece, np.float32).data for piece in pieces])
    return np.frombuffer(joined, np.float32).reshape(sum(map(len, pieces)), *longest.shape[1:])
