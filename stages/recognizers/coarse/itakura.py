"""Itakura's alignment of clips with every string of a dictionary, by table look-up."""

import numpy as np

from ...arrays import Array
from ...jit import kernel


@kernel
def string_costs(
    distances: Array,
    before: Array,
    after: Array,
    edges: Array,
    strings: tuple[Array, Array, Array],
    penalties: Array,
) -> Array:
    """``(strings, clips)``: the cost of each best path, or infinity.

    Each subsegment ``t`` of a clip takes one symbol ``j``. The path goes on by one symbol, skips
    one, or stays, but never stays twice in a row::

        A(j, t) = d(j, t) + min(D(j - 1, t - 1), D(j - 2, t - 1) + skip)
        D(j, t) = min(A(j, t), A(j, t - 1) + d(j, t) + stay)

    Nothing there depends on ``D(j, t - 1)``, so a symbol's whole row is computed in vector lanes,
    for several clips at once. ``distances`` is ``(symbols, times)``, with clip ``c`` in
    ``edges[c] + 1 : edges[c + 1]`` and an infinite column at ``edges[c]``. A path that starts at
    ``t`` pays ``before[t - 1]``, and one that ends there pays ``after[t]``.

    ``strings`` is (symbols, starts, stops). A string reuses the rows of the prefix that it shares
    with the one before it, so sorted strings are fastest. ``penalties`` is (stay, skip).
    """
    symbols, starts, stops = strings
    times, stay, skip = distances.shape[1], penalties[0], penalties[1]
    longest = 0
    for string in range(len(starts)):
        longest = max(longest, stops[string] - starts[string])
    rows = np.full((longest + 2, times), np.inf, np.float32)
    arrivals = np.full(times, np.inf, np.float32)
    costs = np.empty((len(starts), len(edges) - 1), np.float32)
    previous, known = 0, 0
    for string in range(len(starts)):
        start, length, shared = starts[string], stops[string] - starts[string], 0
        while shared < min(known, length) and symbols[start + shared] == symbols[previous + shared]:
            shared += 1
        for j in range(shared, length):
            local, row = distances[symbols[start + j]], rows[j + 2]
            last = rows[j + 1] if j else before
            older = rows[j]
            for t in range(times - 1):
                stepped, skipped = last[t], older[t] + skip
                arrivals[t + 1] = local[t + 1] + (stepped if stepped < skipped else skipped)
            for t in range(times - 1):
                arrived, stayed = arrivals[t + 1], arrivals[t] + local[t + 1] + stay
                row[t + 1] = arrived if arrived < stayed else stayed
        row = rows[length + 1]
        for clip in range(len(edges) - 1):
            best = np.float32(np.inf)
            for at in range(np.uint64(edges[clip]), np.uint64(edges[clip + 1])):
                total = row[at] + after[at]
                best = total if total < best else best
            costs[string, clip] = best
        previous, known = start, length
    return costs
