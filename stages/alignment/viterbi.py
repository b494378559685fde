"""The Viterbi path through a graph of three-state phone HMMs."""

import numpy as np

from ..arrays import Array, Frames
from ..jit import helper, kernel
from .phone_graph import STATES

SKIP_COST = 8.0
"""For leaving out a phone's middle state, in nats."""


@kernel
def best_paths(
    frames: Frames,
    offsets: Array,
    own_graphs: Array,
    gaussians: tuple[Array, ...],
    graphs: tuple[Array, ...],
) -> tuple[Array, Array]:
    """Each frame's node and its row of the Gaussians, or -1 in a clip without a ``best_path``.

    Clip ``i`` is aligned with number ``own_graphs[i]`` of the ``PhoneGraphs``.
    """
    means, precisions, constants = gaussians
    phones, entry_costs, sources, first_nodes, first_sources = graphs
    nodes, states = np.full(len(frames), -1), np.full(len(frames), -1)
    for clip in range(len(own_graphs)):
        graph, start = own_graphs[clip], offsets[clip]
        first, last = first_nodes[graph], first_nodes[graph + 1]
        rows = sources[first_sources[graph] : first_sources[graph + 1]]
        path = best_path(
            frames[start : offsets[clip + 1]],
            means,
            precisions,
            constants,
            phones[first:last],
            entry_costs[first:last],
            rows.reshape(last - first + 1, -1),
        )
        for time in range(len(path)):
            node = nodes[start + time] = path[time] // STATES
            states[start + time] = phones[first + node] * STATES + path[time] % STATES
    return nodes, states


@helper
def best_path(
    frames: Frames,
    means: Array,
    precisions: Array,
    constants: Array,
    phones: Array,
    entry_costs: Array,
    sources: Array,
) -> Array:
    """For each frame ``STATES * node + state``; empty if the clip is too short for any path.

    Node ``n`` is the phone ``phones[n]``, and follows the nodes in row ``n`` of ``sources``, where
    -1 is the start and -2 pads. The further last row lists the nodes that may end the clip.
    State ``s`` of phone ``p`` is the diagonal Gaussian in row ``STATES * p + s``.
    """
    count, nodes = len(frames), len(phones)
    backpointers = np.zeros((count, nodes * STATES), np.uint8)
    before = np.full(nodes * STATES, np.inf)
    after = before.copy()
    emissions, scored = np.zeros(len(means)), np.full(len(means), -1)
    for time in range(count):
        frame = frames[time]
        for at in range(nodes * STATES):
            node, state = at // STATES, at % STATES
            best, pointer = before[at], 0
            if state == 0:
                for slot in range(sources.shape[1]):
                    source, cost = sources[node, slot], np.inf
                    if source >= 0:
                        cost = before[source * STATES + STATES - 1] + entry_costs[node]
                    elif source == -1 and time == 0:
                        cost = entry_costs[node]
                    if cost < best:
                        best, pointer = cost, slot + 1
            else:
                if before[at - 1] < best:
                    best, pointer = before[at - 1], 1
                if state == 2 and before[at - 2] + SKIP_COST < best:
                    best, pointer = before[at - 2] + SKIP_COST, 2
            if best < np.inf:
                row = phones[node] * STATES + state
                if scored[row] != time:
                    total = np.float32(0)
                    for dim in range(len(frame)):
                        gap = frame[dim] - means[row, dim]
                        total += gap * gap * precisions[row, dim]
                    emissions[row], scored[row] = 0.5 * total + constants[row], time
                best += emissions[row]
            after[at], backpointers[time, at] = best, pointer
        before, after = after, before
    at, best = -1, np.inf
    for source in sources[nodes]:
        if source >= 0 and before[source * STATES + STATES - 1] < best:
            at = source * STATES + STATES - 1
            best = before[at]
    path = np.empty(count if at >= 0 else 0, np.int64)
    for time in range(len(path) - 1, -1, -1):
        path[time] = at
        pointer = backpointers[time, at]
        if pointer and at % STATES == 0:
            at = sources[at // STATES, pointer - 1] * STATES + STATES - 1
        else:
            at -= pointer
    return path
