"""Compiled loops around the sweep. Each variant is compiled when first used, and cached."""

from collections.abc import Callable
from dataclasses import astuple
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..arrays import Array
from ..jit import kernel_variant
from ..simd import LANES, Value
from .sweep import TILE_COLUMNS, Operands, Sweep, Variant, emit_packing

_VARIANTS: dict[str, Variant] = {}


class Scratch(NamedTuple):
    """One call's scratch arrays, described in ``sweep.Operands``."""

    block: Array
    starts: Array
    lengths: Array
    edge: Array
    totals: Array
    moves: Array
    ends: Array


def scratch_arrays(rows: int, columns: int, width: int, traced: bool = False) -> Scratch:
    """Room to sweep a grid of up to ``rows`` by ``columns`` frames."""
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
    return memory[-memory.ctypes.data % 64 // 4 :]


def _values(context: Any, builder: Any, kinds: Any, arguments: Any) -> list[Value]:
    """An intrinsic's arguments, with each array as a pointer to its data."""
    return [
        Value(builder, context.make_array(kind)(context, builder, raw).data)
        if isinstance(kind, types.Array)
        else Value(builder, raw)
        for kind, raw in zip(kinds, arguments, strict=True)
    ]


def _type_pack(_: Any, *kinds: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        items = [builder.extract_value(arguments[0], k) for k in range(len(kinds))]
        emit_packing(*_values(context, builder, kinds, items))

    return types.void(types.StarArgTuple(kinds)), generate


def _type_sweep(_: Any, name: Any, *kinds: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        items = [builder.extract_value(arguments[1], k) for k in range(len(kinds))]
        operands = Operands(*_values(context, builder, kinds, items))
        Sweep(_VARIANTS[name.literal_value], operands).emit()

    return types.void(name, types.StarArgTuple(kinds)), generate


_pack = intrinsic(_type_pack)
_sweep = intrinsic(prefer_literal=True)(_type_sweep)


@cache
def block_sweeper(variant: Variant) -> Callable[..., None]:
    """The compiled loop that sweeps blocks of sequences with ``variant``.

    Block ``b`` holds the lane sequences ``members[bounds[b] : bounds[b + 1]]``, which ascend in
    length, and meets the row sequences in ``range(*row_ranges[b])``. Totals go to
    ``out[row, member]``. Sequences are ``frames`` and ``spans`` as in ``Sequences``.
    """
    name = "_".join(map(str, astuple(variant))).replace("-", "")
    _VARIANTS[name] = variant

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

    return kernel_variant(sweep_blocks, name)
