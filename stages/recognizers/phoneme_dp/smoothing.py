"""The best labelling of frames when every change of label has a price."""

import numpy as np

from ...arrays import Array
from ...jit import helper, kernel


@kernel
def smoothest_labels(scores: Array, offsets: Array, costs: Array) -> Array:
    """The label of each frame that gives the highest sum of ``(frames, labels, parts)`` scores.

    A run of one label passes through its parts in order, and needs a frame for each unless the
    clip is too short for that. Going from ``a`` to ``b`` costs ``costs[a, b]``. The last row of
    ``costs`` is for the start and the last column for the end.
    """
    labels = np.empty(len(scores), np.int64)
    for clip in range(len(offsets) - 1):
        own = slice(offsets[clip], offsets[clip + 1])
        _label_clip(scores[own], costs, labels[own])
    return labels


@helper
def _label_clip(scores: Array, costs: Array, labels: Array) -> None:
    count, classes, parts = scores.shape
    last = min(parts, count) - 1
    totals = np.full((classes, parts), -np.inf)
    ends = np.full(classes, -np.inf)
    # The label before a first part that was just entered; 0 for another part; -1 for staying.
    sources = np.full((count, classes, parts), -1, np.int32)
    for at in range(count):
        for label in range(classes):
            for part in range(last, 0, -1):
                if totals[label, part - 1] > totals[label, part]:
                    totals[label, part], sources[at, label, part] = totals[label, part - 1], 0
            if at == 0:
                totals[label, 0] = -costs[classes, label]
            for other in range(classes):
                entered = ends[other] - costs[other, label]
                if other != label and entered > totals[label, 0]:
                    totals[label, 0], sources[at, label, 0] = entered, other
            for part in range(parts):
                totals[label, part] += scores[at, label, part]
        for label in range(classes):
            ends[label] = totals[label, last]
    label, part = 0, last
    for other in range(classes):
        if ends[other] - costs[other, classes] > ends[label] - costs[label, classes]:
            label = other
    for at in range(count - 1, -1, -1):
        labels[at] = label
        source = sources[at, label, part]
        if source >= 0:
            label, part = (source, last) if part == 0 else (label, part - 1)


@kernel
def absorb_short_runs(
    labels: Array, offsets: Array, scores: Array, shortest: int, exempt: Array
) -> None:
    """Relabel each clip's runs of under ``shortest`` frames, the shortest going first.

    A run takes the label of the neighbour that fits it better, so ``a b a`` becomes ``a``.
    Runs of an ``exempt`` label stay.
    """
    for clip in range(len(offsets) - 1):
        first, last = offsets[clip], offsets[clip + 1]
        while True:
            start, stop, begun = 0, shortest, first
            for at in range(first + 1, last + 1):
                if at == last or labels[at] != labels[begun]:
                    if at - begun < stop - start and not exempt[labels[begun]]:
                        start, stop = begun, at
                    begun = at
            if stop - start >= min(shortest, last - first):
                break
            before = labels[start - 1 if start > first else stop]
            after = labels[stop if stop < last else start - 1]
            as_before, as_after = 0.0, 0.0
            for at in range(start, stop):
                as_before += scores[at, before]
                as_after += scores[at, after]
            for at in range(start, stop):
                labels[at] = after if as_after > as_before else before


@kernel
def run_sums(scores: Array, edges: Array) -> Array:
    """``(runs, labels)``: the sum of the rows between each two edges."""
    sums = np.zeros((len(edges) - 1, scores.shape[1]))
    for run in range(len(sums)):
        for at in range(edges[run], edges[run + 1]):
            for label in range(scores.shape[1]):
                sums[run, label] += scores[at, label]
    return sums


def uniform_costs(classes: int, cost: float) -> Array:
    """The same price for every change, and none for the start and the end."""
    return np.pad(np.full((classes, classes), float(cost)), (0, 1))
