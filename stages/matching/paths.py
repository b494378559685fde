"""Warping paths, and the average of sequences along them."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Array, Frames, kernel_input, offsets_of
from ..jit import kernel
from ..packing import Packed
from .blocks import plan_wanted, scratch_for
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
    return Packed(means, offsets_of(joined[1].tolist()))


def aligned_positions(sequences: Packed, template: Frames, warping: Warping) -> Array:
    """For each of the sequences' frames, the last frame of ``template`` that it is aligned to."""
    members, owners = join(sequences, "Sequence"), np.zeros(len(sequences), np.intp)
    cells, extents = _align(members, join([template], "Template"), owners, "Sequence", warping)
    return _last_positions(sequences.offsets, cells, extents)


def _averaged(members: Joined, centres: Joined, owners: Array, warping: Warping) -> Frames:
    cells, extents = _align(members, centres, owners, "Sequence", warping)
    means, starts = centres[0].astype(np.float32, "C"), np.cumsum(centres[1]) - centres[1]
    _average(kernel_input(members[0]), members[1], starts[owners], cells, extents, means)
    return means


def _align(
    queries: Joined, templates: Joined, owners: Array, role: str, warping: Warping
) -> tuple[Array, Array]:
    """Align query ``i`` with template ``owners[i]``.

    Returns the cells of all paths, and the start and stop of each query's among them.
    """
    rows = lay_out(*templates, "Template", warping.metric)
    lanes = lay_out(*queries, role, warping.metric, rows.origin)
    # A path is traced backwards from the end of a slot that would hold the longest.
    slots = lanes.lengths + rows.lengths[owners]
    extents = np.repeat(np.cumsum(slots), 2).reshape(-1, 2)
    cells = np.empty((slots.sum(), 2), np.int32)
    plan = plan_wanted(lanes, owners == np.arange(len(rows))[:, None])
    variant = Variant(warping.step, _COSTS[warping.metric], queries_in_lanes=True, traced=True)
    scratch = scratch_for(rows, lanes, warping, traced=True)._replace(cells=cells, extents=extents)
    totals = np.empty((len(rows), len(lanes)), np.float32)
    sides = rows.frames, rows.spans, lanes.frames, lanes.spans
    block_sweeper(variant)(*sides, *plan, warping.band, warping.relax, totals, *scratch)
    return cells, extents


@kernel
def _average(
    frames: Frames, lengths: Array, starts: Array, cells: Array, extents: Array, means: Frames
) -> None:
    """Overwrite the rows of ``means`` that paths visit. Path ``i`` counts from ``starts[i]``."""
    sums, counts, first = np.zeros(means.shape), np.zeros(len(means)), 0
    for index in range(len(lengths)):
        for place in range(extents[index, 0], extents[index, 1]):
            row = starts[index] + cells[place, 1]
            source, target = frames[first + cells[place, 0]], sums[row]
            for dim in range(len(source)):
                target[dim] += source[dim]
            counts[row] += 1
        first += lengths[index]
    for row in range(len(means)):
        for dim in range(means.shape[1] if counts[row] else 0):
            means[row, dim] = sums[row, dim] / counts[row]


@kernel
def _last_positions(offsets: Array, cells: Array, extents: Array) -> Array:
    positions = np.zeros(offsets[-1], np.intp)
    for index in range(len(extents)):
        for place in range(extents[index, 0], extents[index, 1]):
            positions[offsets[index] + cells[place, 0]] = cells[place, 1]
    return positions
