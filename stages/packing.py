"""Many clips in one array, so that one call to a kernel serves them all.

A kernel runs without Python's lock, but whatever is done for each clip between two calls holds it.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, overload

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Audio, Frames, kernel_input, offsets_from, offsets_of
from .lazy import LazyModule

if TYPE_CHECKING:
    from . import packing_kernels
else:
    packing_kernels = LazyModule(".packing_kernels", __package__)

# np.concatenate gives up the lock for every piece and queues for it again, which pays only if the
# pieces have about this many values.
_WORTH_THE_QUEUE = 1 << 14
_FEW_PIECES = 4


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

    @staticmethod
    def joined(parts: Sequence["Packed"]) -> "Packed":
        """Copy the clips of one or more parts end to end."""
        lengths = np.concatenate([part.lengths for part in parts])
        pieces = [part.frames for part in parts if len(part.frames)] or [parts[0].frames]
        few = len(pieces) <= _FEW_PIECES
        frames = np.concatenate(pieces, dtype=np.float32) if few else _joined(pieces)
        return Packed(frames, offsets_from(lengths))

    @property
    def lengths(self) -> Array:
        return self.offsets[1:] - self.offsets[:-1]

    def take(self, indices: ArrayLike) -> "Packed":
        """A copy of some of the clips, in the order given."""
        chosen = np.asarray(indices, np.intp)
        return self.cut(self.offsets[:-1][chosen], self.offsets[1:][chosen])

    def cut(self, starts: Array, stops: Array) -> "Packed":
        """New clips, copied from ``frames[starts[i] : stops[i]]``, which must all lie inside."""
        offsets, shape = offsets_from(stops - starts), self.frames.shape[1:]
        frames = np.empty((offsets[-1], *shape), np.float32)
        source = kernel_input(self.frames).ravel()
        packing_kernels.copy_pieces(source, math.prod(shape), starts, offsets, frames.ravel())
        return Packed(frames, offsets)

    def groups(self, size: int) -> Iterator["Packed"]:
        """Runs of neighbouring clips with about ``size`` frames each, which share these frames."""
        offsets, first = self.offsets.tolist(), 0
        while first < len(self):
            last = min(bisect_left(offsets, offsets[first] + size), len(self))
            start, stop = offsets[first], offsets[last]
            yield Packed(self.frames[start:stop], self.offsets[first : last + 1] - start)
            first = last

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


@dataclass(frozen=True, eq=False)
class PackedAudio(Sequence[Audio]):
    """Clips of one rate, with their samples end to end."""

    samples: Packed
    rate_hz: int

    @staticmethod
    def of_pcm(pcm: Array, offsets: Array, rate_hz: int) -> "PackedAudio":
        """Convert packed 16-bit clips, to the same bits as the audio reader would one by one."""
        samples = np.zeros(len(pcm), np.float32)
        packing_kernels.centre_pcm(
            kernel_input(pcm, np.int16), kernel_input(offsets, np.int64), samples
        )
        return PackedAudio(Packed(samples, offsets), rate_hz)

    def __len__(self) -> int:
        return len(self.samples)

    def __iter__(self) -> Iterator[Audio]:
        return (Audio(samples, self.rate_hz) for samples in self.samples)

    @overload
    def __getitem__(self, index: int) -> Audio: ...

    @overload
    def __getitem__(self, index: slice) -> "PackedAudio": ...

    def __getitem__(self, index: int | slice) -> "Audio | PackedAudio":
        if isinstance(index, slice):
            return PackedAudio(self.samples[index], self.rate_hz)
        return Audio(self.samples[index], self.rate_hz)


def _joined(pieces: Sequence[Array]) -> Frames:
    longest = max(pieces, key=len)
    if longest.size >= _WORTH_THE_QUEUE:
        return np.concatenate([piece for piece in pieces if len(piece)], dtype=np.float32)
    joined = bytearray().join([np.ascontiguousarray(piece, np.float32).data for piece in pieces])
    return np.frombuffer(joined, np.float32).reshape(sum(map(len, pieces)), *longest.shape[1:])
