"""Running fuzzy automata over spans of frames."""

import numpy as np

from ...arrays import Array
from ...jit import kernel


@kernel
def accept(
    totals: Array, lengths: Array, paths: Array, first: int, count: int, reach: Array
) -> Array:
    """How possible it is that an automaton reads 0 to ``count`` frames from ``first`` on.

    That is the best route from state 0 to the last, and a route is as possible as its weakest
    path (max-min composition). A path that reads ``n`` frames has the lesser of their mean degree
    and ``lengths[path, n]``, whose last column serves for all longer runs.

    ``paths`` holds (row in ``totals`` and ``lengths``, from, to), sorted by state. ``totals`` has
    the running sums of each path's degrees, and ``reach`` is room for ``(states, count + 1)``.
    """
    last = paths[:, 2].max()
    reach[: last + 1, : count + 1] = 0
    reach[0, 0] = 1
    for path in range(len(paths)):
        row, source, target = paths[path, 0], paths[path, 1], paths[path, 2]
        for start in range(count if source else 1):
            arrived = reach[source, start]
            if arrived > 0:
                for n in range(1, count - start + 1):
                    mean = (totals[row, first + start + n] - totals[row, first + start]) / n
                    degree = min(arrived, mean, lengths[row, min(n, lengths.shape[1] - 1)])
                    reach[target, start + n] = max(reach[target, start + n], degree)
    return np.asarray(reach[last])


@kernel
def label_span(
    totals: Array, network: tuple[Array, ...], region: int, before: int, first: int, stop: int
) -> Array:
    """Each label's possibility for exactly these frames, after a segment labelled ``before``.

    ``network`` is (lengths, paths, each automaton's first path, labels, regions, follows).
    """
    lengths, paths, firsts, labels, regions, follows = network
    reach = np.empty((paths[:, 2].max() + 1, stop - first + 1))
    found = np.zeros(follows.shape[1])
    for automaton in range(len(labels)):
        if regions[automaton, region] and follows[automaton, before]:
            own = paths[firsts[automaton] : firsts[automaton + 1]]
            degree = accept(totals, lengths, own, first, stop - first, reach)[stop - first]
            found[labels[automaton]] = max(found[labels[automaton]], degree)
    return found


@kernel
def _beats(score: float, other: float, margin: float) -> bool:
    return score > other and (margin == 0 or score > other + margin)


@kernel
def cover(
    totals: Array,
    network: tuple[Array, ...],
    region: int,
    before: int,
    first: int,
    stop: int,
    longest: int,
    segment_cost: float,
    margin: float,
) -> Array:
    """Rows of (start, stop, label): the segments with the most possibility, summed over frames.

    Each costs ``segment_cost``, and frames may be left out. One cover replaces another only if
    it is better by ``margin``.
    """
    lengths, paths, firsts, labels, regions, follows = network
    count, kinds = stop - first, follows.shape[1]
    reach = np.empty((paths[:, 2].max() + 1, longest + 1))
    scores = np.full((count + 1, kinds), -np.inf)
    # The length of the segment that ends here, or 0 after a frame left out; the label before it.
    trail = np.zeros((count + 1, kinds, 2), np.int64)
    scores[0, before] = 0
    for start in range(count):
        for kind in range(kinds):
            if _beats(scores[start, kind], scores[start + 1, kind], margin):
                scores[start + 1, kind], trail[start + 1, kind, 0] = scores[start, kind], 0
        for automaton in range(len(labels)):
            best, previous, label = -np.inf, 0, labels[automaton]
            for kind in range(kinds):
                if follows[automaton, kind] and _beats(scores[start, kind], best, margin):
                    best, previous = scores[start, kind], kind
            if not regions[automaton, region] or best == -np.inf:
                continue
            own, most = (
                paths[firsts[automaton] : firsts[automaton + 1]],
                min(longest, count - start),
            )
            degrees = accept(totals, lengths, own, first + start, most, reach)
            for n in range(1, most + 1):
                score = best + n * degrees[n] - segment_cost
                if degrees[n] > 0 and _beats(score, scores[start + n, label], margin):
                    scores[start + n, label] = score
                    trail[start + n, label, 0], trail[start + n, label, 1] = n, previous
    segments = np.empty((count, 3), np.int64)
    row, end, kind = count, count, 0
    for other in range(kinds):
        kind = other if _beats(scores[count, other], scores[count, kind], margin) else kind
    while end > 0:
        n = trail[end, kind, 0]
        if n:
            row -= 1
            segments[row, 0], segments[row, 1], segments[row, 2] = (
                first + end - n,
                first + end,
                kind,
            )
            kind = trail[end, kind, 1]
        end -= max(n, 1)
    return segments[row:]


@kernel
def read_region(
    symbols: Array, sizes: Array, transitions: Array, readings: Array
) -> tuple[Array, Array]:
    """Each grown automaton's log possibility for these frames, and its state at each frame.

    Automaton ``a`` has ``sizes[a]`` states. The tables are those of ``GrownNetwork``.
    """
    count, end = len(symbols), readings.shape[1]
    totals, states = np.empty(len(sizes)), np.empty((len(sizes), count), np.int64)
    # State ``end`` is the start at time 0, and the end after the last frame.
    scores, sources = np.empty((count + 2, end + 1)), np.zeros((count + 2, end + 1), np.int64)
    for automaton in range(len(sizes)):
        scores[:] = -np.inf
        scores[0, end] = 0
        for time in range(1, count + 2):
            for state in range(sizes[automaton]) if time <= count else range(end, end + 1):
                for source in range(end, end + 1) if time == 1 else range(min(state + 1, end)):
                    score = scores[time - 1, source] + transitions[automaton, source, state]
                    if score > scores[time, state]:
                        scores[time, state], sources[time, state] = score, source
                for column in range(symbols.shape[1] if time <= count else 0):
                    scores[time, state] += readings[automaton, state, symbols[time - 1, column]]
        totals[automaton], state = scores[count + 1, end], end
        for time in range(count + 1, 1, -1):
            state = states[automaton, time - 2] = sources[time, state]
    return totals, states
