"""NumPy on pieces that lie end to end, where piece ``i`` is ``offsets[i] : offsets[i + 1]``.

One call on a whole batch runs without Python's lock, as a kernel does, and needs no compiling.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from .arrays import Array, Frames, offsets_from
from .packing import Packed

GROUP_FRAMES = 2048
"""The arrays that are made for a group of this many frames still fit the processor's cache."""


def owners(offsets: Array) -> Array:
    """The piece that each row belongs to."""
    return np.arange(len(offsets) - 1).repeat(offsets[1:] - offsets[:-1])


def unrolled(lengths: Array) -> tuple[Array, Array]:
    """For pieces of these lengths, each row's piece and its place in that piece."""
    offsets = offsets_from(lengths)
    pieces = owners(offsets)
    return pieces, np.arange(len(pieces)) - offsets[pieces]


def runs_within(labels: Array, offsets: Array) -> Array:
    """The offsets of the runs of equal labels, none of which spans two pieces."""
    starts = np.ones(len(labels) + 1, bool)
    np.not_equal(labels[1:], labels[:-1], out=starts[1:-1])
    starts[offsets] = True
    return starts.nonzero()[0]


def without_quiet_ends(sounding: Array, offsets: Array) -> Array:
    """Bool: the rows from each piece's first sounding one to its last, or all if none sounds."""
    reached, own = offsets_from(sounding), owners(offsets)
    before, after = reached[offsets[:-1]][own], reached[offsets[1:]][own]
    return np.asarray((before == after) | ((reached[1:] > before) & (reached[:-1] < after)))


def first_peaks(values: Array, lengths: Array) -> Array:
    """``argmax`` of each piece. There is at least one, and none is empty."""
    own, at = unrolled(lengths)
    starts = offsets_from(lengths)[:-1]
    is_peak = values == np.maximum.reduceat(values, starts)[own]
    return np.minimum.reduceat(np.where(is_peak, at, lengths[own]), starts)


def rows_between(starts: Array, stops: Array) -> Array:
    """The numbers in each range, one range after another."""
    own, at = unrolled(stops - starts)
    return np.asarray(starts[own] + at)


def tuples_of(values: Array, offsets: Array) -> list[tuple[int, ...]]:
    """Each piece of an array of integers, in a form that can be a key."""
    listed = tuple(values.tolist())
    return [listed[start:stop] for start, stop in pairwise(offsets.tolist())]


def in_groups(clips: Sequence[Frames], most_frames: int = GROUP_FRAMES) -> Iterator[slice]:
    """Cut a batch into runs of clips, so that what is made for each frame takes bounded memory."""
    first, frames = 0, 0
    lengths = clips.lengths.tolist() if isinstance(clips, Packed) else list(map(len, clips))
    for last, length in enumerate(lengths, 1):
        frames += length
        if frames >= most_frames or last == len(lengths):
            yield slice(first, last)
            first, frames = last, 0


def stacked_rows(clips: Packed, reach: int, stride: int, rows: Array | None = None) -> Frames:
    """``features.spectra.stack`` of every clip, or only these rows of it."""
    rows = np.arange(len(clips.frames)) if rows is None else rows
    own = owners(clips.offsets)[rows, None]
    wanted = rows[:, None] + stride * np.arange(-reach, reach + 1)
    wanted = np.minimum(np.maximum(wanted, clips.offsets[own]), clips.offsets[own + 1] - 1)
    width = (2 * reach + 1) * clips.frames.shape[1]
    return np.asarray(clips.frames.take(wanted, axis=0).reshape(len(rows), width))


def products_by_piece(rows: Array, offsets: Array, matrix: Array) -> Array:
    """``rows @ matrix`` with a product for each piece, so that none is rounded by its company."""
    products = np.empty((len(rows), matrix.shape[1]), np.result_type(rows, matrix))
    for start, stop in pairwise(offsets.tolist()):
        rows[start:stop].dot(matrix, products[start:stop])
    return products


def drawn_rows(seeds: Sequence[int], offsets: Array, most: int) -> Array:
    """At most ``most`` rows of each piece, drawn at random with that piece's own seed."""
    lengths = offsets[1:] - offsets[:-1]
    orders = map(_shuffled, seeds, lengths.tolist(), [most] * len(seeds))
    return np.frombuffer(b"".join(orders), np.int32) + offsets[:-1].repeat(lengths.clip(max=most))


@lru_cache(maxsize=1 << 14)
def _shuffled(seed: int, count: int, most: int) -> bytes:
    """Kept, because seeding a generator is slow and every fold draws from the same clips."""
    return np.random.default_rng(seed).permutation(count)[:most].astype(np.int32).tobytes()
