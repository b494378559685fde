"""Aligning a description with a reference that has a slot for each position and each gap."""

import numpy as np

from ...arrays import Array
from ...jit import helper, kernel
from .slots import QUANTUM


@helper
def fill(takes: Array, passes: Array, slots: Array, table: Array) -> float:
    """The cost of the best alignment, leaving ``table[k, t]`` for k slots and t segments.

    Even slots are gaps, which take any number of segments; odd ones take one or none.
    ``takes[slot, t]`` is the cost of taking a segment. ``passes[slot]`` is that of leaving a gap,
    or of omitting a position.
    """
    count = takes.shape[1]
    for t in range(count + 1):
        table[0, t] = np.inf if t else 0.0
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
    longest = 0
    for r in range(len(offsets) - 1):
        longest = max(longest, offsets[r + 1] - offsets[r])
    table = np.empty((longest + 1, takes.shape[1] + 1))
    costs = np.empty(len(offsets) - 1)
    for r in range(len(costs)):
        costs[r] = fill(takes, passes, slots[offsets[r] : offsets[r + 1]], table)
    return costs


@kernel
def aligned_sums(
    costs: tuple[Array, ...], offsets: Array, segments: Array, edges: Array, references: Array
) -> Array:
    """Align each clip with the best of its word's references, and give the slots' statistics.

    ``costs`` has the fields of ``SlotCosts``, and reference ``r`` is their rows from ``offsets[r]``
    on. Clip ``c`` has the ``segments`` from ``edges[c]`` on, and the references from
    ``references[c, 0]`` to before ``references[c, 1]``. Costs of taking are made ``exact``.
    """
    passes, labels, weights = costs
    sums = np.zeros((len(passes), segments.shape[1]))
    for clip in range(len(references)):
        heard = segments[edges[clip] : edges[clip + 1]]
        first, last = offsets[references[clip, 0]], offsets[references[clip, 1]]
        takes = _takes(labels[first:last], weights[first:last], heard)
        every, own_passes = np.arange(last - first), passes[first:last]
        table, least, slots = np.empty((last - first + 1, len(heard) + 1)), np.inf, every
        for r in range(references[clip, 0], references[clip, 1]):
            own = every[offsets[r] - first : offsets[r + 1] - first]
            cost = fill(takes, own_passes, own, table)
            if cost < least:
                least, slots = cost, own
        fill(takes, own_passes, slots, table)
        taken = _traced(takes, own_passes, slots, table)
        for slot in slots:
            sums[first + slot, 0] += 1
        for t in range(len(heard)):
            for column in range(heard.shape[1]):
                sums[first + taken[t], column] += heard[t, column]
    return sums


@helper
def _takes(labels: Array, weights: Array, segments: Array) -> Array:
    """``exact(SlotCosts.takes(segments))``. A segment's labels follow its first two columns."""
    takes = np.empty((len(labels), len(segments)))
    for slot in range(len(labels)):
        for t in range(len(segments)):
            likelihood, cost = 0.0, 0.0
            for label in range(labels.shape[1]):
                likelihood += labels[slot, label] * segments[t, 2 + label]
            for column in range(segments.shape[1]):
                cost += weights[slot, column] * segments[t, column]
            takes[slot, t] = np.rint((cost - np.log(likelihood)) / QUANTUM) * QUANTUM
    return takes


@helper
def _traced(takes: Array, passes: Array, slots: Array, table: Array) -> Array:
    """The slot that takes each segment, from the table that ``fill`` left."""
    k, t = len(slots), takes.shape[1]
    taken = np.empty(t, np.int64)
    while t > 0:
        slot, source = slots[k - 1], k if k % 2 else k - 1
        if table[source, t - 1] + takes[slot, t - 1] <= table[k - 1, t] + passes[slot]:
            k, t = source, t - 1
            taken[t] = slot
        else:
            k -= 1
    return taken
