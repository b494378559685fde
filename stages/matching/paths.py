"""Warping paths, and the average of sequences along them."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Array, Frames, kernel_input, offsets_of
from ..jit import kernel
from ..packing import Packed
from ..simd import LANES
from .blocks import scratch_for
from .kernels import block_sweeper
from .sequences import Joined, join, lay_out
from .sweep import Cost, Variant
from .warping import Metric, Warping

# Differences cannot cancel, so nearly equal frames are still aligned correctly.
_COSTS: dict[Metric, Cost] = {"sqeuclidean": "squares", "euclidean": "root", "cosine": "product"}


def warp_paths(
    queries: Iterable[ArrayLike], template: ArrayLike, warping: Warping
) -> list[NDArray[np.int32]]:
    """Find each query's best warping path onto one template.

    Args:
        queries: ``(frames, dims)`` arrays of real numbers, of any lengths.
        template: One such array.
        warping: The step pattern, the frame distance and the constraints on a path.

    Returns:
        For each query, ``(length, 2)`` rows of (query frame, template frame). There are no rows
        where the step pattern allows no path.

    Raises:
        InputError: A sequence has a wrong shape, other dimensions than the rest, or values that are
            not finite.
    """
    template_side = join([template], "Template")
    frames, lengths = join(queries, "Query", template_side[0].shape[1])
    owners = np.zeros(len(lengths), np.intp)
    cells, extents = _align((frames, lengths), template_side, owners, "Query", warping)
    return [cells[start:stop] for start, stop in extents.tolist()]


def warped_average(sequences: Iterable[ArrayLike], centre: ArrayLike, warping: Warping) -> Frames:
    """Average sequences along their warping paths: one pass of DTW barycentre averaging.

    Args:
        sequences: ``(frames, dims)`` arrays. Those without a path onto the centre are left out.
        centre: The sequence that they are aligned to.
        warping: The step pattern, the frame distance and the constraints on a path.

    Returns:
        ``centre`` with each frame replaced by the mean of the frames that are aligned to it. A
        frame that no path visits keeps its value.

    Raises:
        InputError: A sequence has a wrong shape, other dimensions than the rest, or values that are
            not finite.
    """
    centres = join([centre], "Template")
    members = join(sequences, "Sequence", centres[0].shape[1])
    means = _averaged(members, centres, np.zeros(len(members[1]), np.intp), warping)
    return means if len(means) else np.array(centre, np.float32)


def warped_averages(
    sequences: Sequence[Frames], assignment: Array, centres: Sequence[Frames], warping: Warping
) -> Packed:
    """``warped_average`` for several clusters at once; ``assignment`` indexes the centres."""
    joined = join(centres, "Template")
    means = _averaged(join(sequences, "Sequence", joined[0].shape[1]), joined, assignment, warping)
    offsets = centres.offsets if isinstance(centres, Packed) else offsets_of(joined[1].tolist())
    return Packed(means, offsets)


def aligned_positions(sequences: Packed, template: Frames, warping: Warping) -> Array:
    """For each of the sequences' frames, the last frame of ``template`` that it is aligned to."""
    members, owners = join(sequences, "Sequence"), np.zeros(len(sequences), np.intp)
    cells, extents = _align(members, join([template], "Template"), owners, "Sequence", warping)
    positions = np.zeros(len(sequences.frames), np.intp)
    _last_positions(sequences.offsets, cells, extents, positions)
    return positions


def _averaged(members: Joined, centres: Joined, owners: Array, warping: Warping) -> Frames:
    owners = kernel_input(owners, np.intp)
    cells, extents = _align(members, centres, owners, "Sequence", warping)
    means, starts = centres[0].astype(np.float32, "C"), centres[1].cumsum() - centres[1]
    sums = np.zeros((len(means), means.shape[1] + 1))
    _average(kernel_input(members[0]), members[1], starts[owners], cells, extents, sums, means)
    return means


def _align(
    queries: Joined, templates: Joined, owners: Array, role: str, warping: Warping
) -> tuple[Array, Array]:
    """Align query ``i`` with template ``owners[i]``.

    Returns the cells of all paths, and the start and stop of each query's among them.
    """
    rows = lay_out(*templates, "Template", warping.metric)
    lanes = lay_out(*queries, role, warping.metric, rows.origin)
    order, most = lanes.by_length(), len(owners) // LANES + len(rows)
    members, extents = np.empty(len(order), np.int64), np.empty((len(owners), 2), np.int64)
    bounds, row_ranges = np.zeros(most + 1, np.int64), np.empty((most, 2), np.int64)
    blocks, room = _plan_paths(
        rows.lengths, lanes.lengths, order, owners, members, bounds, row_ranges, extents
    )
    if room < 0:
        raise ValueError(f"each sequence must be assigned to one of the {len(rows)} centres")
    cells, totals = np.empty((room, 2), np.int32), np.empty((len(rows), len(lanes)), np.float32)
    variant = Variant(warping.step, _COSTS[warping.metric], queries_in_lanes=True, traced=True)
    block_sweeper(variant)(
        *(rows.frames, rows.spans, lanes.frames, lanes.spans),
        *(members, bounds, row_ranges[:blocks], warping.band, warping.relax, totals),
        *scratch_for(rows, lanes, warping, traced=True)[:-2],
        *(cells, extents),
    )
    return cells, extents


@kernel
def _plan_paths(
    heights: Array,
    lengths: Array,
    order: Array,
    owners: Array,
    members: Array,
    bounds: Array,
    row_ranges: Array,
    extents: Array,
) -> tuple[int, int]:
    """Plan blocks in which each lane sequence meets its owner, and give each path its slot.

    Returns the number of blocks, and that of cells or -1 if some owner is not among the rows.
    """
    if len(owners) != len(lengths):
        return 0, -1
    room, pair, block = 0, 0, 0
    for lane in range(len(owners)):
        if not 0 <= owners[lane] < len(heights):
            return 0, -1
        # A path is traced backwards from the end of a slot that would hold the longest.
        room += lengths[lane] + heights[owners[lane]]
        extents[lane, 0] = extents[lane, 1] = room
    for row in range(len(heights)):
        stop = pair
        for lane in order:
            if owners[lane] == row:
                members[pair] = lane
                pair += 1
        while stop < pair:
            # Lanes stay empty only beside the shortest.
            stop += (pair - stop - 1) % LANES + 1
            row_ranges[block, 0], row_ranges[block, 1] = row, row + 1
            block += 1
            bounds[block] = stop
    return block, room


@kernel
def _average(
    frames: Frames,
    lengths: Array,
    starts: Array,
    cells: Array,
    extents: Array,
    sums: Array,
    means: Frames,
) -> None:
    """Overwrite the rows of ``means`` that paths visit. Path ``i`` counts from ``starts[i]``.

    ``sums`` is zeroed room for ``means``, and for a count after each row.
    """
    dims, first = means.shape[1], 0
    for index in range(len(lengths)):
        for place in range(extents[index, 0], extents[index, 1]):
            source, target = frames[first + cells[place, 0]], sums[starts[index] + cells[place, 1]]
            for dim in range(dims):
                target[dim] += source[dim]
            target[dims] += 1
        first += lengths[index]
    for row in range(len(means)):
        count = sums[row, dims]
        for dim in range(dims if count else 0):
            means[row, dim] = sums[row, dim] / count


@kernel
def _last_positions(offsets: Array, cells: Array, extents: Array, positions: Array) -> None:
    for index in range(len(extents)):
        for place in range(extents[index, 0], extents[index, 1]):
            positions[offsets[index] + cells[place, 0]] = cells[place, 1]
