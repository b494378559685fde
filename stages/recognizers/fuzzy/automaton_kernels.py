"""Running the given fuzzy automata over spans of frames."""

import numpy as np

from ...arrays import Array
from ...jit import helper, kernel


@kernel
def path_degrees(limits: Array, inputs: Array) -> Array:
    """``(paths, frames)``: the highest of the inputs, each cut off at the path's limit for it."""
    degrees = np.zeros((len(limits), inputs.shape[1]))
    for path in range(len(limits)):
        for row in range(len(inputs)):
            for frame in range(inputs.shape[1] if limits[path, row] else 0):
                degree = min(limits[path, row], inputs[row, frame])
                degrees[path, frame] = max(degrees[path, frame], degree)
    return degrees


@kernel
def running_sums(values: Array, offsets: Array) -> Array:
    """The sums along each row, begun anew with a zero before each clip.

    The sum of clip ``c``'s values before frame ``f`` of the batch is therefore in column ``f + c``.
    """
    sums = np.zeros((len(values), values.shape[1] + len(offsets) - 1))
    for row in range(len(values)):
        for clip in range(len(offsets) - 1):
            for frame in range(offsets[clip], offsets[clip + 1]):
                sums[row, frame + clip + 1] = sums[row, frame + clip] + values[row, frame]
    return sums


@helper
def _state_count(paths: Array) -> int:
    last = 0
    for path in range(len(paths)):
        last = max(last, paths[path, 2])
    return last + 1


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
    last = _state_count(paths) - 1
    for state in range(last + 1):
        for n in range(count + 1):
            reach[state, n] = 0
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
    return reach[last]  # type: ignore[no-any-return]


@kernel
def label_spans(totals: Array, network: tuple[Array, ...], spans: Array) -> Array:
    """``(spans, labels)``: each label's possibility for exactly the frames of each span.

    A span is (kind of region, the label before it, start, stop). ``network`` is (lengths, paths,
    each automaton's first path, labels, regions, follows).
    """
    lengths, paths, firsts, labels, regions, follows = network
    found = np.zeros((len(spans), follows.shape[1]))
    for span in range(len(spans)):
        region, before, first = spans[span, 0], spans[span, 1], spans[span, 2]
        count = spans[span, 3] - first
        reach = np.empty((_state_count(paths), count + 1))
        for automaton in range(len(labels)):
            if regions[automaton, region] and follows[automaton, before]:
                own = paths[firsts[automaton] : firsts[automaton + 1]]
                degree = accept(totals, lengths, own, first, count, reach)[count]
                found[span, labels[automaton]] = max(found[span, labels[automaton]], degree)
    return found


@kernel
def cover_spans(
    totals: Array,
    network: tuple[Array, ...],
    spans: Array,
    longest: int,
    segment_cost: float,
    margin: float,
) -> tuple[Array, Array]:
    """The segments that ``cover`` the spans, as spans themselves, and the span that each is in."""
    room = 0
    for span in range(len(spans)):
        room += spans[span, 3] - spans[span, 2]
    found, homes, count = np.empty((room, 4), np.int64), np.empty(room, np.int64), 0
    for span in range(len(spans)):
        region, before, first, stop = spans[span, 0], spans[span, 1], spans[span, 2], spans[span, 3]
        own = cover(totals, network, region, before, first, stop, longest, segment_cost, margin)
        for row in range(len(own)):
            found[count, 0], found[count, 1] = region, before
            found[count, 2], found[count, 3] = own[row, 0], own[row, 1]
            homes[count], before = span, own[row, 2]
            count += 1
    return found[:count], homes[:count]


@helper
def _beats(score: float, other: float, margin: float) -> bool:
    return score > other and (margin == 0 or score > other + margin)


@helper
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
    reach = np.empty((_state_count(paths), longest + 1))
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
