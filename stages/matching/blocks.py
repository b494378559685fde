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


class Plan(NamedTuple):
    """Blocks and the rows that each meets, as ``block_sweeper`` takes them."""

    members: Array
    bounds: Array
    row_ranges: Array


def plan_all(rows: Sequences, lanes: Sequences) -> Plan:
    """Every row against every lane sequence. Lanes stay empty only beside the shortest."""
    members = lanes.by_length()
    bounds = np.arange(len(members), -LANES, -LANES)[::-1].clip(0)
    row_ranges = np.zeros((len(bounds) - 1, 2), np.int64)
    row_ranges[:, 1] = len(rows)
    return Plan(members, bounds, row_ranges)


def plan_wanted(lanes: Sequences, wanted: Array) -> Plan:
    """Blocks for each row that hold just the lane sequences that ``wanted[row]`` marks."""
    return Plan(*_wanted_blocks(lanes.by_length(), kernel_input(wanted, bool)))


@kernel
def _wanted_blocks(order: Array, wanted: Array) -> tuple[Array, Array, Array]:
    counts = np.zeros(len(wanted), np.int64)
    pairs, blocks = 0, 0
    for row in range(len(wanted)):
        for lane in order:
            counts[row] += wanted[row, lane]
        pairs += counts[row]
        blocks += (counts[row] + LANES - 1) // LANES
    members, bounds = np.empty(pairs, np.int64), np.zeros(blocks + 1, np.int64)
    row_ranges = np.empty((blocks, 2), np.int64)
    pair, block = 0, 0
    for row in range(len(wanted)):
        for lane in order:
            if wanted[row, lane]:
                members[pair] = lane
                pair += 1
                counts[row] -= 1
                if counts[row] % LANES == 0:
                    row_ranges[block, 0], row_ranges[block, 1] = row, row + 1
                    block += 1
                    bounds[block] = pair
    return members, bounds, row_ranges


def sweep_pairs(
    queries: Sequences,
    templates: Sequences,
    warping: Warping,
    cost: Cost,
    wanted: Array | None = None,
) -> Array:
    """Path totals as ``(queries, templates)``, with the side that fills them best in the lanes."""
    if wanted is None:
        usual, swapped = plan_all(queries, templates), plan_all(templates, queries)
    else:
        usual, swapped = plan_wanted(templates, wanted), plan_wanted(queries, wanted.T)
    if _work(queries, templates, usual) <= _work(templates, queries, swapped):
        return sweep_plan(queries, templates, usual, warping, cost)
    totals = sweep_plan(templates, queries, swapped, warping, cost, queries_in_lanes=True)
    return np.ascontiguousarray(totals.T)


def sweep_plan(
    rows: Sequences,
    lanes: Sequences,
    plan: Plan,
    warping: Warping,
    cost: Cost,
    queries_in_lanes: bool = False,
) -> Array:
    """Path totals as ``(rows, lanes)``, inf for the pairs that ``plan`` leaves out."""
    totals = np.full((len(rows), len(lanes)), np.inf, np.float32)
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
    height, length = int(rows.lengths.max(initial=0)), int(lanes.lengths.max(initial=0))
    if warping.band < 1 and height * (length + TILE_COLUMNS) >= 2**31:
        raise InputError(
            f"Sequences of {height} and {length} frames are too long for a band; "
            "shorten them or set band to 1."
        )
    return scratch_arrays(height, length, lanes.frames.shape[1], traced)


def _work(rows: Sequences, lanes: Sequences, plan: Plan) -> int:
    """The vectors of cells that ``plan`` sweeps."""
    before = np.append(0, np.cumsum(rows.lengths))
    heights = before[plan.row_ranges[:, 1]] - before[plan.row_ranges[:, 0]]
    return int((heights + _PACKING_ROWS) @ lanes.lengths[plan.members[plan.bounds[1:] - 1]])
