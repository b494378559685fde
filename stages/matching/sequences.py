"""Lists of frame sequences, checked and laid out for the sweep."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Frames, kernel_input
from ..errors import InputError
from ..jit import kernel
from ..packing import Packed
from ..simd import LANES
from .warping import Metric

# Squared lengths up to this leave float32 room for the sum along any path.
_LARGEST_SQUARE = 1e30
# The product form errs by about 1e-7 of the frames' squared lengths. A total below this share of
# them has lost too many digits, and is computed again from differences.
_CANCELLED = 2e-3

Joined: TypeAlias = tuple[Array, Array]
"""The frames of some sequences end to end, and the length of each."""


@dataclass(slots=True)
class Sequences:
    """Sequences end to end, moved so that ``origin`` is zero."""

    frames: Frames
    """``(total + padding, dims + 1)``; the last column is half the frame's squared length."""
    spans: Array
    """``(sequences, 2)``: the first frame and the length of each."""
    lengths: Array
    longest: int
    """No sequence has more frames."""
    floors: Array
    """Each sequence's share of the total below which the product form has lost too many digits."""
    origin: Array

    def __len__(self) -> int:
        return len(self.spans)

    @property
    def dims(self) -> int:
        return len(self.origin)

    def by_length(self) -> Array:
        """The indices of the sequences that have frames, shortest first."""
        order = self.lengths.argsort(kind="stable")
        if len(order) and self.lengths[order[0]]:
            return order
        return order[len(order) - np.count_nonzero(self.lengths) :]

    def path_weights(self, templates: "Sequences", symmetric: bool) -> Array:
        """The path-length term of each (query, template) pair, at least 1, as float32."""
        weights = np.maximum(self.lengths, 1).astype(np.float32)[:, None]
        return weights + templates.lengths.astype(np.float32) if symmetric else weights

    def take(self, indices: Array) -> "Sequences":
        """Some of the sequences, sharing these frames."""
        spans, lengths = self.spans.take(indices, 0), self.lengths[indices]
        return Sequences(
            self.frames, spans, lengths, self.longest, self.floors[indices], self.origin
        )


def join(sequences: Iterable[ArrayLike], role: str, dims: int = 0) -> Joined:
    """Check the shapes of ``sequences`` and return all their frames and their lengths.

    ``role`` names a sequence in errors. With ``dims``, frames must have that many dimensions.
    """
    if isinstance(sequences, Packed) and dims in (0, sequences.frames.shape[1]):
        return sequences.frames, sequences.lengths
    arrays, lengths = [], []
    for index, sequence in enumerate(sequences):
        try:
            array = np.asarray(sequence)
        except ValueError:
            raise InputError(
                f"{role} {index} has frames of unequal size; give a (frames, dims) array."
            ) from None
        if array.shape[:1] != (0,):
            if array.ndim != 2 or array.shape[1] == 0:
                raise InputError(
                    f"{role} {index} has shape {array.shape}; give a list of (frames, dims) "
                    "arrays, with series[:, None] for a series of single values."
                )
            if array.dtype.kind not in "fiub":
                raise InputError(f"{role} {index} holds {array.dtype} values; give real numbers.")
            dims = dims or array.shape[1]
            if array.shape[1] != dims:
                raise InputError(
                    f"{role} {index} has {array.shape[1]} dimensions where {dims} are expected; "
                    "compute all sequences with the same front end."
                )
            arrays.append(array)
        lengths.append(len(array))
    frames = np.concatenate(arrays) if arrays else np.empty((0, dims), np.float32)
    return frames, np.array(lengths, np.int64)


def lay_out(
    frames: Array, lengths: Array, role: str, metric: Metric, origin: Array | None = None
) -> Sequences:
    """Prepare joined sequences for ``metric``, around ``origin`` or else their own mean."""
    total, dims = frames.shape
    if origin is None or len(origin) == 0:
        origin = np.zeros(dims, np.float32)
        if total and metric != "cosine":
            # Any point amid the frames will do, so a sample is enough.
            _usable_mean(frames[:: 1 + total // 256].astype(np.float64, "C"), origin)
    shift = origin
    if frames.dtype != np.float32:
        # Subtract before rounding, which would lose the detail of frames far from zero.
        with np.errstate(over="ignore", invalid="ignore"):
            frames = np.subtract(frames, origin, dtype=np.float64).astype(np.float32)
        shift = np.zeros_like(origin)
    # The padding lets a whole vector be read from the last frame.
    out = np.empty((total + LANES, dims + 1), np.float32)
    spans, floors = np.empty((len(lengths), 2), np.int64), np.empty(len(lengths), np.float32)
    longest, faulty = _fill(
        kernel_input(frames), lengths, shift, metric == "cosine", out, spans, floors
    )
    if faulty >= 0:
        raise InputError(
            f"{role} {faulty} holds NaN, infinite or enormous values; remove or rescale them."
        )
    return Sequences(out, spans, lengths, longest, floors, origin)


@kernel
def _usable_mean(frames: Array, origin: Array) -> None:
    """Write the mean frame, with 0 in place of any value that is not finite or is enormous."""
    for dim in range(len(origin)):
        total = 0.0
        for row in range(len(frames)):
            total += frames[row, dim]
        mean = total / len(frames)
        origin[dim] = mean if mean * mean < _LARGEST_SQUARE else 0


@kernel
def _fill(
    frames: Frames,
    lengths: Array,
    shift: Array,
    unit: bool,
    out: Frames,
    spans: Array,
    floors: Array,
) -> tuple[int, int]:
    """Write the arrays of ``Sequences``. Give its longest, and the first unusable one or -1."""
    dims = frames.shape[1]
    for frame in range(len(frames), len(out)):
        for dim in range(dims + 1):
            out[frame, dim] = 0
    start, longest, faulty = 0, 0, -1
    for index in range(len(spans)):
        spans[index, 0], spans[index, 1] = start, lengths[index]
        start += lengths[index]
        energy = 0.0
        for frame in range(spans[index, 0], spans[index, 0] + spans[index, 1]):
            source, target = frames[frame], out[frame]
            square = 0.0
            for dim in range(dims):
                value = np.float64(source[dim] - shift[dim])
                square += value * value
            scale = 1 / np.sqrt(square) if unit and square > 0 else 1.0
            for dim in range(dims):
                target[dim] = (source[dim] - shift[dim]) * scale
            target[dims] = 0.5 if unit else 0.5 * square
            energy += square
        floors[index] = _CANCELLED * energy
        if lengths[index] > longest:
            longest = lengths[index]
        if faulty < 0 and not energy < _LARGEST_SQUARE:
            faulty = index
    return longest, faulty
