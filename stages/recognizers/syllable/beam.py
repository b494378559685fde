"""Word spotting by beam search over a prefix tree (Konuma et al., section 3.2.1)."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, Frames
from ...jit import kernel
from .prefix_tree import Tree
from .products import padded, row_product

# Fewer branches than this cost next to nothing, so small vocabularies are searched in full.
ALWAYS_KEPT = 200


class Rows(NamedTuple):
    """A frame costs a row ``shared[time, states[row]] + slopes[row] @ padded(frame, 1)``."""

    states: Array
    slopes: Array
    moves: Array
    skippable: Array


class Limits(NamedTuple):
    beam: float
    max_active: int
    last_start: int
    """The last frame at which a word may start."""
    first_end: int
    """The first frame at which a word may end."""


class TreeSearch:
    """One thread's working memory for a tree."""

    def __init__(self, tree: Tree, rows: Rows, word_count: int) -> None:
        self._tree, self._rows, self._word_count = tree, rows, word_count
        self._nodes = np.empty(tree.first_nodes[-1], np.float32)
        self._everything = np.ones(len(tree.parents), np.bool_)
        self.visits = 0
        """How many times a branch has been scored against a frame."""

    def word_costs(
        self, frames: Frames, shared: Frames, limits: Limits, wanted: Array | None = None
    ) -> Array:
        """Each word's lowest cost over any stretch of the frames; infinite if it was pruned."""
        tree, endings, is_open = self._tree, self._tree.ending_branches, self._everything
        if wanted is not None:
            endings = endings[wanted[tree.ending_words]]
            is_open = _paths_to(endings, tree.parents)
        ends = np.full(len(tree.parents), np.inf, np.float32)
        is_end = np.zeros(len(tree.parents), np.bool_)
        is_end[endings] = True
        self.visits += _search(
            padded(frames, 1), shared, tree, self._rows, limits, is_open, is_end, self._nodes, ends
        )
        costs = np.full(self._word_count, np.inf, np.float32)
        np.minimum.at(costs, tree.ending_words, ends[tree.ending_branches])
        return costs if wanted is None else np.where(wanted, costs, np.inf)


@kernel
def _paths_to(branches: Array, parents: Array) -> Array:
    marked = np.zeros(len(parents), np.bool_)
    for branch in branches:
        while branch >= 0 and not marked[branch]:
            marked[branch] = True
            branch = parents[branch]
    return marked


@kernel
def _search(
    frames: Frames,
    shared: Frames,
    tree: Tree,
    table: Rows,
    limits: Limits,
    is_open: Array,
    is_end: Array,
    nodes: Array,
    ends: Array,
) -> int:
    """The recurrence of ``chain.best_chain_path`` along every branch at once.

    Frames outside the word cost nothing, so ``shared`` must be relative to a model of them.
    Fills ``ends`` with the lowest cost at each branch's last state, and counts the visits.
    """
    _, first_children, first_rows, first_nodes, _, _ = tree
    states, slopes, moves, skippable = table
    none = np.float32(np.inf)
    # For each active branch: its best cost; the costs of stepping and of skipping into it; and
    # the same for its children at the next frame.
    active, records = np.empty(len(is_open), np.int32), np.empty((len(is_open), 5), np.float32)
    places = np.full(len(is_open), -1, np.int32)
    count, visits, finished, limit = 0, 0, none, none
    for time in range(len(frames)):
        grown = count
        for at in range(-1, count):
            if at < 0:
                step, skip = np.float32(0 if time <= limits.last_start else np.inf), none
                first, last = 0, first_children[0]
            else:
                step, skip = records[at, 3], records[at, 4]
                first, last = first_children[active[at]], first_children[active[at] + 1]
            if min(step, skip) >= limit:
                continue
            for child in range(first, last):
                if not is_open[child]:
                    continue
                if places[child] < 0:
                    places[child], active[grown], records[grown, 0] = grown, child, none
                    grown += 1
                records[places[child], 1], records[places[child], 2] = step, skip
        count, best = 0, np.float32(0 if time < limits.last_start else np.inf)
        for at in range(grown):
            branch, alive = active[at], records[at, 0] < limit
            step, skip = records[at, 1], records[at, 2]
            if not alive and min(step, skip) >= limit:
                places[branch] = -1
                continue
            row, lowest, cost = np.int64(first_rows[branch]), none, none
            last_step, last_skip, over_last = none, none, none
            arriving, next_skip = step, skip
            for node in range(first_nodes[branch], first_nodes[branch + 1]):
                before = nodes[node] if alive else none
                cost = min(before + moves[row, 0], arriving)
                if cost < limit:
                    cost += shared[time, states[row]] + row_product(slopes, row, frames, time)
                else:
                    cost = none
                nodes[node], lowest = cost, min(lowest, cost)
                arriving = min(before + moves[row, 1], next_skip if skippable[row] else none)
                next_skip = before + moves[row, 2]
                over_last = last_skip if skippable[row] else none
                last_step, last_skip = cost + moves[row, 1], cost + moves[row, 2]
                row += 1
            if is_end[branch] and time >= limits.first_end:
                ends[branch], finished = min(ends[branch], cost), min(finished, cost)
            active[count], places[branch], best = branch, count, min(best, lowest)
            records[count, 0], records[count, 1], records[count, 2] = lowest, none, none
            records[count, 3], records[count, 4] = min(last_step, over_last), last_skip
            count += 1
        visits += count
        limit = np.float32(min(best, finished) + limits.beam if count > ALWAYS_KEPT else np.inf)
        if count > limits.max_active:
            # The quantile of a sample, since an exact one would cost as much as it saves.
            stride = max(1, count // 256)
            limit = min(limit, np.sort(records[:count:stride, 0])[limits.max_active // stride])
    return visits
