"""Which sequences share a block of lanes, and which side of the comparison goes there.

A pair's arithmetic is the same in any lane and either way round, so these choices change the time
that a call takes and never its result.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, kernel_input
from ..errors import InputError
from ..jit import kernel
from ..simd import LANES
from .kernels import Scratch, block_sweeper, scratch_arrays
from .sequences import Sequences
from .sweep import TILE_COLUMNS, Cost, Variant
from .warping import Warping

# Packing a block takes about as long as sweeping this many rows through it.
_PACKING_ROWS = 6
_FEW_BLOCKS = 8


class Plan(NamedTuple):
    """Blocks and the rows that each meets, as ``block_sweeper`` takes them."""

    members: Array
    bounds: Array
    row_ranges: Array


def plan_all(rows: Sequences, lanes: Sequences) -> Plan:
    """Every row against every lane sequence. Lanes stay empty only beside the shortest."""
    members = lanes.by_length()
    bounds = np.arange(-(-len(members) % LANES), len(members) + 1, LANES)
    bounds[0] = 0
    row_ranges = np.zeros((len(bounds) - 1, 2), np.int64)
    row_ranges[:, 1] = len(rows)
    return Plan(members, bounds, row_ranges)


def plan_wanted(lanes: Sequences, wanted: Array) -> Plan:
    """Blocks for each row that hold just the lane sequences that ``wanted[row]`` marks."""
    wanted = kernel_input(wanted, bool)
    members = np.empty(np.count_nonzero(wanted), np.int64)
    most = len(members) // LANES + len(wanted)
    bounds, row_ranges = np.zeros(most + 1, np.int64), np.empty((most, 2), np.int64)
    pairs, blocks = _wanted_blocks(lanes.by_length(), wanted, members, bounds, row_ranges)
    return Plan(members[:pairs], bounds[: blocks + 1], row_ranges[:blocks])


@kernel
def _wanted_blocks(
    order: Array, wanted: Array, members: Array, bounds: Array, row_ranges: Array
) -> tuple[int, int]:
    """Fill in the start of a plan's arrays, and count its pairs and blocks."""
    pair, block = 0, 0
    for row in range(len(wanted)):
        left = 0
        for lane in order:
            left += wanted[row, lane]
        for lane in order:
            if wanted[row, lane]:
                members[pair] = lane
                pair += 1
                left -= 1
                if left % LANES == 0:
                    row_ranges[block, 0], row_ranges[block, 1] = row, row + 1
                    block += 1
                    bounds[block] = pair
    return pair, block


def sweep_pairs(
    queries: Sequences,
    templates: Sequences,
    warping: Warping,
    cost: Cost,
    wanted: Array | None = None,
) -> Array:
    """Path totals as ``(queries, templates)``, with the side that fills them best in the lanes."""
    if wanted is None:
        heights, lengths = sorted(queries.lengths.tolist()), sorted(templates.lengths.tolist())
        swap = _work_of_all(lengths, heights) < _work_of_all(heights, lengths)
        plan = plan_all(templates, queries) if swap else plan_all(queries, templates)
    else:
        plan, swap = plan_wanted(templates, wanted), False
        # A few blocks are swept sooner than another plan is made.
        if len(plan.row_ranges) > _FEW_BLOCKS:
            other = plan_wanted(queries, wanted.T)
            if swap := _work(templates, queries, other) < _work(queries, templates, plan):
                plan = other
    if not swap:
        return sweep_plan(queries, templates, plan, warping, cost)
    return sweep_plan(templates, queries, plan, warping, cost, queries_in_lanes=True).T.copy()


def sweep_plan(
    rows: Sequences,
    lanes: Sequences,
    plan: Plan,
    warping: Warping,
    cost: Cost,
    queries_in_lanes: bool = False,
) -> Array:
    """Path totals as ``(rows, lanes)``, inf for the pairs that ``plan`` leaves out."""
    totals = np.empty((len(rows), len(lanes)), np.float32)
    totals.fill(np.inf)
    space = scratch_for(rows, lanes, warping)
    if len(plan.members):
        swapped = queries_in_lanes and not warping.symmetric
        sweep = block_sweeper(Variant(warping.step, cost, swapped))
        sides = rows.frames, rows.spans, lanes.frames, lanes.spans
        sweep(*sides, *plan, warping.band, warping.relax, totals, *space)
    return totals


def scratch_for(
    rows: Sequences, lanes: Sequences, warping: Warping, traced: bool = False
) -> Scratch:
    """Scratch arrays that fit the longest pair."""
    height, length = rows.longest, lanes.longest
    if warping.band < 1 and height * (length + TILE_COLUMNS) >= 2**31:
        raise InputError(
            f"Sequences of {height} and {length} frames are too long for a band; "
            "shorten them or set band to 1."
        )
    return scratch_arrays(height, length, lanes.frames.shape[1], traced)


def _work_of_all(heights: list[int], lengths: list[int]) -> int:
    """``_work`` of ``plan_all``, from the lengths of the rows and the sorted ones of the lanes."""
    return (sum(heights) + _PACKING_ROWS) * sum(lengths[::-LANES])


def _work(rows: Sequences, lanes: Sequences, plan: Plan) -> int:
    """The vectors of cells that ``plan`` sweeps."""
    before = np.append(0, np.cumsum(rows.lengths))
    heights = before[plan.row_ranges[:, 1]] - before[plan.row_ranges[:, 0]]
    return int((heights + _PACKING_ROWS) @ lanes.lengths[plan.members[plan.bounds[1:] - 1]])
