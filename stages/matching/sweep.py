"""The vector code that warps one sequence against a block of others, one in each lane.

The single sequence gives the grid its rows and the block gives it its columns. The sweep takes a
strip of a few columns at a time and walks down it in tiles. A tile's frame distances are summed in
registers, as in a matrix product, and go straight into the recurrence.

A frame is ``width`` floats: its features, then half its squared length.
"""

from math import inf
from typing import Literal, NamedTuple, TypeAlias

from ..simd import (
    BYTES,
    DOUBLES,
    FLOATS,
    INDEX,
    INTS,
    LANES,
    Value,
    Variable,
    loop,
    transpose,
    when,
)
from .steps import STEPS

# Twelve sums, a vector for each column and one for the row just fill AVX2's 16 registers. Larger
# tiles gain nothing where there are 32.
TILE_ROWS, TILE_COLUMNS = 4, 3

Cost: TypeAlias = Literal["product", "squares", "root", "bytes", "byteroot"]
"""How two frames are compared.

``product`` is ``|q|²/2 + |t|²/2 - q·t``, one instruction a dimension. ``squares`` is ``|q - t|²``,
which takes two but cannot cancel, and ``root`` is its square root. ``bytes`` is ``product`` on
the rounded frames of ``pruning``, four dimensions an instruction, and ``byteroot`` is its root.
"""


class Variant(NamedTuple):
    """What is fixed when a sweep is compiled."""

    step: str
    cost: Cost
    queries_in_lanes: bool
    traced: bool = False


class Operands(NamedTuple):
    """What a sweep is given when it runs."""

    frames: Value
    """``[row, width]``: the single sequence."""
    rows: Value
    width: Value
    block: Value
    """``[column, width, lane]``, with room for a last whole strip."""
    lengths: Value
    """``[lane]``, ascending and at least 1."""
    band: Value
    relax: Value
    edge: Value
    """``[row, 2, lane]``: what one strip hands to the next, sideways and diagonally."""
    totals: Value
    """``[lane]``: the result."""
    moves: Value
    """``[column, row, lane]``, written if traced."""
    ends: Value
    """``[2, lane]``: the row and column at which each path ends, written if traced."""


def emit_packing(frames: Value, last: Value, starts: Value, count: Value, block: Value) -> None:
    """Interleave ``count`` floats from each of ``starts`` into ``block``, reading up to ``last``.

    A lane's columns beyond its own length fill with whatever follows it. No path ends there.
    """
    offsets = [(starts + lane).load() for lane in range(LANES)]
    with loop(0, count, LANES) as done:
        square = [(frames + (offset + done).min(last)).load(FLOATS) for offset in offsets]
        for position, vector in enumerate(transpose(square)):
            (block + (done + position) * LANES).store(vector)


class Sweep:
    """Emits one variant's code. Each lane's arithmetic is the same whatever the others hold."""

    def __init__(self, variant: Variant, operands: Operands) -> None:
        self._variant = variant
        self._in = operands
        self._zero = operands.rows.constant(0.0, FLOATS)
        self._inf = operands.rows.constant(inf, FLOATS)
        self._last_row = operands.rows - 1
        self._last_columns = operands.lengths.load(INTS) - 1
        self._shortest = operands.lengths.load().cast("sext", INDEX)
        self._longest = (operands.lengths + (LANES - 1)).load().cast("sext", INDEX)
        self._best = Variable(self._inf)
        self._end = [Variable(self._last_columns), Variable(self._last_columns)]
        # What the strip's latest row hands to the next row, column by column.
        self._total, self._down, self._diagonal = (
            [Variable(self._inf) for _ in range(TILE_COLUMNS)] for _ in range(3)
        )
        area = (self._last_columns * self._last_row.spread()).cast("sitofp", DOUBLES)
        share = (area * operands.band.spread()).cast("fptosi", INTS)
        self._band_limit = share.max(self._last_columns).max(self._last_row.spread())

    def emit(self) -> None:
        with loop(0, self._in.rows) as row:
            edge = self._in.edge + row * (2 * LANES)
            edge.store(self._inf)
            (edge + LANES).store((row <= self._in.relax).choose(self._zero, inf))
        with loop(0, self._longest, TILE_COLUMNS) as column:
            self._strip(column)
        self._in.totals.store(self._best.value)
        if self._variant.traced:
            self._in.ends.store(self._end[0].value)
            (self._in.ends + LANES).store(self._end[1].value)

    def _strip(self, column: Value) -> None:
        rows, relax = self._in.rows, self._in.relax
        top, bottom = Variable(rows.constant(0)), Variable(rows)
        with when(self._in.band < 1.0):
            top.value, bottom.value = self._band_rows(column)
        start, stop = top.value, bottom.value
        for c in range(TILE_COLUMNS):
            may_begin = start.equals(0) & (column + c < relax)
            self._diagonal[c].value = may_begin.choose(self._zero, inf)
            self._total[c].value = self._down[c].value = self._inf

        # Rows in which a relaxed path may end go one at a time, with those that fill no tile.
        tiled = relax.equals(0).choose(stop, stop.min(self._last_row - relax))
        tiled = start + (tiled - start).max(0) // TILE_ROWS * TILE_ROWS
        with loop(start, tiled, TILE_ROWS) as row:
            self._tile(row, column, TILE_ROWS)
        with loop(tiled, stop) as row:
            self._tile(row, column, 1)
            with when((self._last_row - relax <= row) & (row < self._last_row)):
                self._offer_ends(row, column, relax.constant(0))
        with when(stop.equals(rows)):
            self._offer_ends(self._last_row, column, relax)

    def _band_rows(self, column: Value) -> tuple[Value, Value]:
        """Rows that cover every lane's band in this strip, and the cells that border on it."""
        rise = self._last_row
        steepest, flattest = (self._shortest - 1).max(1), (self._longest - 1).max(1)
        share = (rise.cast("sitofp", DOUBLES.element) * self._in.band).cast("fptosi", INDEX)
        reach = share.max(rise // steepest) + 1
        start = ((column - 1) * rise // flattest - reach).max(0)
        stop = (column + (TILE_COLUMNS - 1)) * rise // steepest + reach + 3
        return start, stop.max(self._in.relax + 1).min(self._in.rows)

    def _tile(self, row: Value, column: Value, height: int) -> None:
        step = STEPS[self._variant.step]
        costs = self._costs(row, column, height)
        with when(self._in.band < 1.0):
            for (r, c), masked in costs.items():
                masked.value = self._in_band(row + r, column + c).choose(masked.value, inf)
        for r in range(height):
            edge = self._in.edge + (row + r) * (2 * LANES)
            side, diagonal = edge.load(FLOATS), (edge + LANES).load(FLOATS)
            for c in range(TILE_COLUMNS):
                cost = costs[r, c].value
                if self._variant.queries_in_lanes:
                    cell = step(cost, diagonal, side, self._down[c].value)
                    side, self._down[c].value = cell.along_query, cell.along_template
                else:
                    cell = step(cost, diagonal, self._down[c].value, side)
                    side, self._down[c].value = cell.along_template, cell.along_query
                diagonal = self._diagonal[c].value
                self._diagonal[c].value, self._total[c].value = cell.diagonal, cell.total
                if self._variant.traced:
                    place = ((column + c) * self._in.rows + row + r) * LANES
                    (self._in.moves + place).store(cell.move.cast("trunc", BYTES))
            edge.store(side)
            (edge + LANES).store(diagonal)

    def _costs(self, row: Value, column: Value, height: int) -> dict[tuple[int, int], Variable]:
        """The frame distances of one tile, by row and column within it."""
        kind, width = self._variant.cost, self._in.width
        by_differences = kind in ("squares", "root")
        element = INTS if kind in ("bytes", "byteroot") else FLOATS
        singles = [self._in.frames + (row + r) * width for r in range(height)]
        packed = [self._in.block + (column + c) * width * LANES for c in range(TILE_COLUMNS)]

        def pairs(dim: Value) -> list[tuple[Value, Value]]:
            vectors = [(frame + dim * LANES).load(element) for frame in packed]
            scalars = [(frame + dim).load().spread().cast("bitcast", element) for frame in singles]
            return [(scalar, vector) for scalar in scalars for vector in vectors]

        sums = [Variable(self._zero if by_differences else a + b) for a, b in pairs(width - 1)]
        with loop(0, width - 1) as dim:
            for total, (a, b) in zip(sums, pairs(dim), strict=True):
                if by_differences:
                    total.value = total.value.plus_product(a - b, a - b)
                elif element == INTS:
                    total.value = total.value.plus_byte_products(b, a)
                else:
                    total.value = total.value.plus_product(-a, b)
        costs = [total.value for total in sums]
        if element == INTS:
            costs = [cost.cast("sitofp", FLOATS) for cost in costs]
        if kind == "product":
            costs = [cost.max(0.0) for cost in costs]
        elif kind in ("root", "byteroot"):
            costs = [cost.sqrt() for cost in costs]
        return {divmod(k, TILE_COLUMNS): Variable(cost) for k, cost in enumerate(costs)}

    def _in_band(self, row: Value, column: Value) -> Value:
        offset = row.spread() * self._last_columns - (column * self._last_row).spread()
        return offset.max(offset.constant(0) - offset) <= self._band_limit

    def _offer_ends(self, row: Value, column: Value, slack: Value) -> None:
        """Let paths end in the latest row, up to ``slack`` columns before their lane's last."""
        for c, total in enumerate(self._total):
            here = (column + c).spread()
            may_end = (here <= self._last_columns) & (self._last_columns - slack.spread() <= here)
            better = may_end & (total.value <= self._best.value)
            self._best.value = better.choose(total.value, self._best.value)
            for end, place in zip(self._end, (row.spread(), here), strict=True):
                end.value = better.choose(place, end.value)
