"""Aligning a description with a reference that has a slot for each position and each gap."""

import numpy as np

from ...arrays import Array
from ...jit import kernel


@kernel
def fill(takes: Array, passes: Array, slots: Array, table: Array) -> float:
    """The cost of the best alignment, leaving ``table[k, t]`` for k slots and t segments.

    Even slots are gaps, which take any number of segments; odd ones take one or none.
    ``takes[slot, t]`` is the cost of taking a segment. ``passes[slot]`` is that of leaving a gap,
    or of omitting a position.
    """
    count = takes.shape[1]
    table[0, 0], table[0, 1 : count + 1] = 0, np.inf
    for k in range(len(slots)):
        slot = slots[k]
        source = k if k % 2 else k + 1
        table[k + 1, 0] = table[k, 0] + passes[slot]
        for t in range(count):
            table[k + 1, t + 1] = min(
                table[k, t + 1] + passes[slot], table[source, t] + takes[slot, t]
            )
    return float(table[len(slots), count])


@kernel
def reference_costs(takes: Array, passes: Array, slots: Array, offsets: Array) -> Array:
    """One clip's cost against each reference; reference ``r`` is ``slots[offsets[r]:...]``."""
    table = np.empty((np.diff(offsets).max() + 1, takes.shape[1] + 1))
    costs = np.empty(len(offsets) - 1)
    for r in range(len(costs)):
        costs[r] = fill(takes, passes, slots[offsets[r] : offsets[r + 1]], table)
    return costs


@kernel
def assign(takes: Array, passes: Array, offsets: Array, edges: Array) -> tuple[Array, Array]:
    """Align clips of one word, each with the best of its references, whose slots run from 0.

    Clip ``c`` has the segments ``edges[c] : edges[c + 1]``. Returns the slot that takes each
    segment, and how many clips went through each slot.
    """
    every = np.arange(len(passes))
    taken, visits = np.empty(takes.shape[1], np.int64), np.zeros(len(passes))
    for clip in range(len(edges) - 1):
        own = np.ascontiguousarray(takes[:, edges[clip] : edges[clip + 1]])
        best = reference_costs(own, passes, every, offsets).argmin()
        slots = every[offsets[best] : offsets[best + 1]]
        k, t = len(slots), own.shape[1]
        table = np.empty((k + 1, t + 1))
        fill(own, passes, slots, table)
        visits[offsets[best] : offsets[best + 1]] += 1
        while t > 0:
            slot, source = slots[k - 1], k if k % 2 else k - 1
            if table[source, t - 1] + own[slot, t - 1] <= table[k - 1, t] + passes[slot]:
                k, t = source, t - 1
                taken[edges[clip] + t] = slot
            else:
                k -= 1
    return taken, visits
