"""The best labelling of frames when every change of label has a price."""

import numpy as np

from ...arrays import Array
from ...jit import kernel


@kernel
def smoothest_labels(scores: Array, costs: Array) -> Array:
    """The label of each frame that gives the highest sum of ``(frames, labels, parts)`` scores.

    A run of one label passes through its parts in order, and needs a frame for each unless the
    clip is too short for that. Going from ``a`` to ``b`` costs ``costs[a, b]``. The last row of
    ``costs`` is for the start and the last column for the end.
    """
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
    labels = np.empty(count, np.int64)
    for at in range(count - 1, -1, -1):
        labels[at] = label
        source = sources[at, label, part]
        if source >= 0:
            label, part = (source, last) if part == 0 else (label, part - 1)
    return labels


def uniform_costs(classes: int, cost: float) -> Array:
    """The same price for every change, and none for the start and the end."""
    return np.pad(np.full((classes, classes), float(cost)), (0, 1))
