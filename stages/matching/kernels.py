"""Compiled loops around the sweep. Each variant is compiled when first used, and cached."""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..arrays import Array
from ..jit import helper, kernel_variant
from ..simd import LANES, unpacked, vector_code
from .steps import ALONG_QUERY, ALONG_TEMPLATE, SKIP, SLOPE_LIMITED
from .sweep import TILE_COLUMNS, Operands, Sweep, Variant, emit_packing

_VARIANTS: dict[str, Variant] = {}
# Allocating holds Python's lock, so each thread keeps the scratch that serves words: at most 2 MB.
_KEPT_FRAMES, _KEPT_WIDTH = 256, 64
_kept = threading.local()


class Scratch(NamedTuple):
    """One call's scratch arrays, described in ``sweep.Operands``."""

    block: Array
    starts: Array
    lengths: Array
    edge: Array
    totals: Array
    moves: Array
    ends: Array
    cells: Array = np.empty((0, 2), np.int32)
    """If traced: room for the (query frame, template frame) cells of all paths."""
    extents: Array = np.empty((0, 2), np.int64)
    """If traced: each lane sequence's start and stop in ``cells``. Tracing moves the start."""


def scratch_arrays(rows: int, columns: int, width: int, traced: bool = False) -> Scratch:
    """Room to sweep up to ``rows`` by ``columns`` frames, until this thread's next call."""
    if rows > _KEPT_FRAMES or columns > _KEPT_FRAMES or width > _KEPT_WIDTH:
        return _new_scratch(rows, columns, width, traced)
    if not hasattr(_kept, "scratch"):
        _kept.scratch = _new_scratch(_KEPT_FRAMES, _KEPT_FRAMES, _KEPT_WIDTH, True)
    scratch: Scratch = _kept.scratch
    return scratch


def _new_scratch(rows: int, columns: int, width: int, traced: bool) -> Scratch:
    columns += TILE_COLUMNS
    return Scratch(
        block=_vectors(columns * width + LANES),
        starts=np.empty(LANES, np.int64),
        lengths=np.empty(LANES, np.int32),
        edge=_vectors(2 * rows),
        totals=np.empty(LANES, np.float32),
        moves=np.empty((columns * rows if traced else 0, LANES), np.uint8),
        ends=np.empty((2, LANES), np.int32),
    )


def _vectors(count: int) -> Array:
    """Memory for ``count`` vectors, none of which straddles a cache line."""
    memory = np.empty(count * LANES + 16, np.float32)
    return memory[-memory.__array_interface__["data"][0] % 64 // 4 :]


def _type_sweep(_: Any, name: Any, *kinds: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        operands = Operands(*unpacked(context, builder, kinds, arguments[1]))
        Sweep(_VARIANTS[name.literal_value], operands).emit()

    return types.void(name, types.StarArgTuple(kinds)), generate


_pack = vector_code(emit_packing)
_sweep = intrinsic(prefer_literal=True)(_type_sweep)


@cache
def block_sweeper(variant: Variant) -> Callable[..., None]:
    """The compiled loop that sweeps blocks of sequences with ``variant``.

    Block ``b`` holds the lane sequences ``members[bounds[b] : bounds[b + 1]]``, which ascend in
    length, and meets the row sequences in ``range(*row_ranges[b])``. Totals go to
    ``out[row, member]``. Sequences are ``frames`` and ``spans`` as in ``Sequences``. A traced
    variant also writes each path, so a lane sequence may then meet only one row.
    """
    name = "_".join(map(str, variant)).replace("-", "")
    _VARIANTS[name] = variant
    traced, limited = variant.traced, variant.step in SLOPE_LIMITED

    def sweep_blocks(
        row_frames: Array,
        row_spans: Array,
        lane_frames: Array,
        lane_spans: Array,
        members: Array,
        bounds: Array,
        row_ranges: Array,
        band: float,
        relax: int,
        out: Array,
        block: Array,
        starts: Array,
        lengths: Array,
        edge: Array,
        totals: Array,
        moves: Array,
        ends: Array,
        cells: Array,
        extents: Array,
    ) -> None:
        width = lane_frames.shape[1]
        for b in range(len(row_ranges)):
            first, filled = bounds[b], bounds[b + 1] - bounds[b]
            for lane in range(LANES):
                member = members[first + (lane if lane < filled else filled - 1)]
                starts[lane] = lane_spans[member, 0] * width
                lengths[lane] = lane_spans[member, 1]
            count = (lengths[LANES - 1] + TILE_COLUMNS - 1) * width
            _pack(lane_frames, lane_frames.size - LANES, starts, count, block)
            for row in range(row_ranges[b, 0], row_ranges[b, 1]):
                rows = row_spans[row, 1]
                if rows == 0:
                    continue
                frames = row_frames[row_spans[row, 0]]
                _sweep(
                    name,
                    frames,
                    rows,
                    width,
                    block,
                    lengths,
                    band,
                    relax,
                    edge,
                    totals,
                    moves,
                    ends,
                )
                for lane in range(filled):
                    out[row, members[first + lane]] = totals[lane]
                if traced:
                    own = members[first : first + filled]
                    _trace(own, totals, moves, ends, rows, limited, cells, extents)

    return kernel_variant(sweep_blocks, name)


@helper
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
