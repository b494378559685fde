"""The Viterbi path through a left-to-right HMM (Konuma et al., section 2.3.3)."""

import numpy as np

from ...arrays import Array, Frames
from ...jit import kernel


@kernel
def improve_paths(
    costs: Frames,
    pauses: Frames,
    edges: Array,
    chains: tuple[Array, ...],
    bounds: Array,
    paths: Array,
) -> None:
    """Write each clip's ``best_chain_path`` into ``paths``, unless it has none.

    Clip ``i`` has the frames ``edges[i] : edges[i + 1]``. ``chains`` is (where each clip's states
    start, their transitions, whether they are skippable, whether they are pauses). ``costs`` is
    the clips' tables end to end, in which a pause's costs are replaced by ``pauses``. A clip
    without a path inside its ``bounds`` is aligned without them.
    """
    firsts, transitions, skippable, is_pause = chains
    used = 0
    for clip in range(len(edges) - 1):
        start, count = edges[clip], edges[clip + 1] - edges[clip]
        first, last = firsts[clip], firsts[clip + 1]
        table = costs[used : used + count * (last - first)].reshape(count, last - first)
        used += table.size
        free = np.zeros((count, 2), np.int64)
        for time in range(count):
            free[time, 1] = last - first - 1
            for state in range(last - first):
                if is_pause[first + state]:
                    table[time, state] = pauses[start + time]
        for attempt in range(0 if len(bounds) else 1, 2):
            held = free if attempt else bounds[start : start + count]
            path = best_chain_path(table, transitions[first:last], skippable[first:last], held)
            for time in range(len(path)):
                paths[start + time] = path[time]
            if len(path):
                break


@kernel
def best_chain_path(costs: Frames, transitions: Array, skippable: Array, bounds: Array) -> Array:
    """Each frame's state, or nothing if there is no path.

    ``g[t, j] = costs[t, j] + min(g[t - 1, j - k] + transitions[j - k, k])`` for k = 0, 1 and, if
    state ``j - 1`` is ``skippable``, 2. Frame ``t`` stays within the states ``bounds[t]``,
    inclusive. The first and last states are pauses, and may be left out; their neighbours may not.
    """
    count, states = costs.shape
    taken = np.zeros((count, states), np.uint8)
    before, after = np.full(states, np.inf), np.full(states, np.inf)
    for time in range(count):
        after[:] = np.inf
        for state in range(bounds[time, 0], bounds[time, 1] + 1):
            best, jump = before[state] + transitions[state, 0], 0
            if time == 0 and state < 2:
                best = 0.0
            if state > 0 and before[state - 1] + transitions[state - 1, 1] < best:
                best, jump = before[state - 1] + transitions[state - 1, 1], 1
            inner = 2 < state < states - 1 and skippable[state - 1]
            if inner and before[state - 2] + transitions[state - 2, 2] < best:
                best, jump = before[state - 2] + transitions[state - 2, 2], 2
            after[state], taken[time, state] = best + costs[time, state], jump
        before, after = after, before
    state = states - 1 if before[states - 1] < before[states - 2] else states - 2
    path = np.empty(count if before[state] < np.inf else 0, np.int64)
    for time in range(len(path) - 1, -1, -1):
        path[time] = state
        state -= taken[time, state]
    return path
