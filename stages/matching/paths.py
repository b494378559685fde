"""Warping paths, and the average of sequences along them."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Array, Frames
from ..jit import kernel
from .blocks import plan_all, scratch_for
from .kernels import block_sweeper
from .sequences import join, lay_out
from .steps import ALONG_QUERY, ALONG_TEMPLATE, SKIP, SLOPE_LIMITED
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
    centre = join([template], "Template")[0]
    frames, lengths = join(queries, "Query", centre.shape[1])
    cells, extents = _align(frames, lengths, centre, "Query", warping)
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
    template = join([centre], "Template")[0]
    frames, lengths = join(sequences, "Sequence", template.shape[1])
    cells, extents = _align(frames, lengths, template, "Sequence", warping)
    sums, counts = np.zeros(template.shape), np.zeros(len(template), np.int64)
    _accumulate(np.ascontiguousarray(frames, np.float32), lengths, cells, extents, sums, counts)
    means = np.where(counts[:, None] > 0, sums / np.maximum(counts, 1)[:, None], template)
    return means.astype(np.float32) if len(means) else np.array(centre, np.float32)


def _align(
    frames: Array, lengths: Array, template: Array, role: str, warping: Warping
) -> tuple[Array, Array]:
    """The cells of all paths, and the start and stop of each query's among them."""
    height = len(template)
    rows = lay_out(template, np.array([height]), "Template", warping.metric)
    lanes = lay_out(frames, lengths, role, warping.metric, rows.origin)
    # A path is traced backwards from the end of a slot that would hold the longest.
    extents = np.repeat(np.cumsum(lengths + height), 2).reshape(-1, 2)
    cells = np.empty((len(frames) + height * len(lengths), 2), np.int32)
    if height == 0:
        return cells, extents
    variant = Variant(warping.step, _COSTS[warping.metric], queries_in_lanes=True, traced=True)
    sweep = block_sweeper(variant)
    space = scratch_for(rows, lanes, warping, traced=True)
    totals = np.empty((1, len(lanes)), np.float32)
    sides = rows.frames, rows.spans, lanes.frames, lanes.spans
    members, bounds, row_ranges = plan_all(rows, lanes)
    limited = warping.step in SLOPE_LIMITED
    for b in range(len(row_ranges)):
        plan = members, bounds[b : b + 2], row_ranges[b : b + 1]
        sweep(*sides, *plan, warping.band, warping.relax, totals, *space)
        block = members[bounds[b] : bounds[b + 1]]
        _trace(block, space.totals, space.moves, space.ends, height, limited, cells, extents)
    return cells, extents


@kernel
def _trace(
    members: Array,
    totals: Array,
    moves: Array,
    ends: Array,
    height: int,
    slope_limited: bool,
    cells: Array,
    extents: Array,
) -> None:
    """Follow one block's moves back from each path's end."""
    for lane in range(len(members)):
        if totals[lane] == np.inf:
            continue
        place = extents[members[lane], 1]
        template, query = np.int64(ends[0, lane]), np.int64(ends[1, lane])
        diagonal_next, came_diagonally = False, False
        while query >= 0 and template >= 0:
            move = moves[query * height + template, lane]
            if came_diagonally and move & SKIP:
                template -= 1
                move = moves[query * height + template, lane]
            place -= 1
            cells[place, 0], cells[place, 1] = query, template
            step = 0 if diagonal_next else move & (ALONG_QUERY | ALONG_TEMPLATE)
            query -= step != ALONG_TEMPLATE
            template -= step != ALONG_QUERY
            came_diagonally = step == 0
            diagonal_next = slope_limited and not came_diagonally
        extents[members[lane], 0] = place


@kernel
def _accumulate(
    frames: Frames, lengths: Array, cells: Array, extents: Array, sums: Array, counts: Array
) -> None:
    first = 0
    for index in range(len(lengths)):
        for place in range(extents[index, 0], extents[index, 1]):
            source, target = frames[first + cells[place, 0]], sums[cells[place, 1]]
            for dim in range(len(source)):
                target[dim] += source[dim]
            counts[cells[place, 1]] += 1
        first += lengths[index]
