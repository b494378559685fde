"""Word spotting by beam search over a prefix tree (Konuma et al., section 3.2.1)."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, Frames, kernel_input
from ...jit import helper, kernel
from ...packing import Packed
from .prefix_tree import Tree
from .products import padded, row_product
from .units import SKIP, STAY, STEP

# Fewer branches than this cost next to nothing, so small vocabularies are searched in full.
ALWAYS_KEPT = 200
_NO_PATH = np.float32(np.inf)


class Rows(NamedTuple):
    """A frame costs a row ``shared[time, states[row]] + slopes[row] @ padded(frame, 1)``."""

    states: Array
    slopes: Array
    transitions: Array
    skippable: Array


class Limits(NamedTuple):
    beam: float
    max_active: int
    last_start: int
    """The last frame at which a word may start."""
    first_end: int
    """The first frame at which a word may end."""


class _Beam(NamedTuple):
    """The active branches. All but ``slots`` and ``nodes`` have an entry for each of them."""

    branches: Array
    lowest: Array
    """The lowest cost among the branch's states."""
    step_in: Array
    """The cost of stepping into the branch's first state at this frame."""
    skip_in: Array
    """The cost of skipping over that state into the second."""
    step_out: Array
    """The ``step_in`` of the branch's children at the next frame."""
    skip_out: Array
    """The ``skip_in`` of the branch's children at the next frame."""
    slots: Array
    """For each branch of the tree, its position among the active ones, or -1."""
    nodes: Array
    """For each state of each branch of the tree, the cost of the best path that ends there."""


class TreeSearch:
    """One thread's working memory for a tree."""

    def __init__(self, tree: Tree, rows: Rows, word_count: int) -> None:
        self._tree, self._rows, self._word_count = tree, rows, word_count
        branches, slots = np.empty((2, len(tree.parents)), np.int32)
        lowest, step_in, skip_in, step_out, skip_out = np.empty((5, len(slots)), np.float32)
        nodes = np.empty(tree.first_nodes[-1], np.float32)
        self._beam = _Beam(branches, lowest, step_in, skip_in, step_out, skip_out, slots, nodes)
        self.visits = 0
        """How many times a branch has been scored against a frame."""

    def word_costs(
        self, clips: Packed, shared: Frames, limits: Limits, wanted: Array | None = None
    ) -> Array:
        """``(clips, words)``: the lowest cost over any stretch of frames; infinite if pruned.

        ``wanted`` has the same shape, and marks the words to search for.
        """
        costs = np.full((len(clips), self._word_count), np.inf, np.float32)
        wanted = (
            np.ones(costs.shape, np.bool_) if wanted is None else kernel_input(wanted, np.bool_)
        )
        frames, tree, beam = padded(clips.frames, 1), self._tree, self._beam
        self.visits += _search_clips(
            frames, shared, clips.offsets, tree, self._rows, limits, wanted, beam, costs
        )
        return costs


@kernel
def _search_clips(
    frames: Frames,
    shared: Frames,
    offsets: Array,
    tree: Tree,
    table: Rows,
    limits: Limits,
    wanted: Array,
    beam: _Beam,
    costs: Array,
) -> int:
    """Search each clip along the branches that lead to its wanted words, and count the visits."""
    visits, ends = 0, np.empty(len(tree.parents), np.float32)
    is_open, is_end = np.empty(len(ends), np.bool_), np.empty(len(ends), np.bool_)
    for clip in range(len(costs)):
        for branch in range(len(ends)):
            is_open[branch], is_end[branch] = False, False
            ends[branch], beam.slots[branch] = _NO_PATH, -1
        for ending in range(len(tree.ending_words)):
            if wanted[clip, tree.ending_words[ending]]:
                branch = tree.ending_branches[ending]
                is_end[branch] = True
                while branch >= 0 and not is_open[branch]:
                    is_open[branch] = True
                    branch = tree.parents[branch]
        own = slice(offsets[clip], offsets[clip + 1])
        visits += _search(
            frames[own], shared[own], tree, table, limits, is_open, is_end, beam, ends
        )
        for ending in range(len(tree.ending_words)):
            word = tree.ending_words[ending]
            if wanted[clip, word]:
                costs[clip, word] = min(costs[clip, word], ends[tree.ending_branches[ending]])
    return visits


@helper
def _search(
    frames: Frames,
    shared: Frames,
    tree: Tree,
    table: Rows,
    limits: Limits,
    is_open: Array,
    is_end: Array,
    beam: _Beam,
    ends: Array,
) -> int:
    """The recurrence of ``viterbi.best_chain_path`` along every branch at once.

    Frames outside the word cost nothing, so ``shared`` must be relative to a model of them.
    Fills ``ends`` with the lowest cost at each branch's last state, and counts the visits.
    """
    count, visits, finished, limit = 0, 0, _NO_PATH, _NO_PATH
    for time in range(len(frames)):
        count = _enter_children(beam, count, tree, is_open, time <= limits.last_start, limit)
        count = _advance(beam, count, tree, table, frames, shared, time, limit)
        visits += count
        best = np.float32(0) if time < limits.last_start else _NO_PATH
        for at in range(count):
            branch, best = beam.branches[at], min(best, beam.lowest[at])
            if is_end[branch] and time >= limits.first_end:
                cost = beam.nodes[tree.first_nodes[branch + 1] - 1]
                ends[branch], finished = min(ends[branch], cost), min(finished, cost)
        limit = _pruning_limit(beam.lowest[:count], min(best, finished), limits)
    return visits


@helper
def _enter_children(
    beam: _Beam, count: int, tree: Tree, is_open: Array, may_start: bool, limit: np.float32
) -> int:
    """Hand each branch's exits to its children, activating them. Returns the new count."""
    grown = count
    # Position -1 stands for the root, where a word starts at no cost.
    for at in range(-1, count):
        if at < 0:
            step, skip = np.float32(0) if may_start else _NO_PATH, _NO_PATH
            first, last = 0, tree.first_children[0]
        else:
            step, skip, branch = beam.step_out[at], beam.skip_out[at], beam.branches[at]
            first, last = tree.first_children[branch], tree.first_children[branch + 1]
        if min(step, skip) >= limit:
            continue
        for child in range(first, last):
            if not is_open[child]:
                continue
            if beam.slots[child] < 0:
                beam.slots[child], beam.branches[grown], beam.lowest[grown] = grown, child, _NO_PATH
                grown += 1
            beam.step_in[beam.slots[child]], beam.skip_in[beam.slots[child]] = step, skip
    return grown


@helper
def _advance(
    beam: _Beam,
    count: int,
    tree: Tree,
    table: Rows,
    frames: Frames,
    shared: Frames,
    time: int,
    limit: np.float32,
) -> int:
    """Take the active branches through one frame, and drop the pruned. Returns the new count."""
    states, slopes, transitions, skippable = table
    nodes, kept = beam.nodes, 0
    for at in range(count):
        branch, alive = beam.branches[at], beam.lowest[at] < limit
        arriving, next_skip = beam.step_in[at], beam.skip_in[at]
        if not alive and min(arriving, next_skip) >= limit:
            beam.slots[branch] = -1
            continue
        row, lowest = np.int64(tree.first_rows[branch]), _NO_PATH
        last_step, last_skip, over_last = _NO_PATH, _NO_PATH, _NO_PATH
        for node in range(tree.first_nodes[branch], tree.first_nodes[branch + 1]):
            before = nodes[node] if alive else _NO_PATH
            cost = min(before + transitions[row, STAY], arriving)
            if cost < limit:
                cost += shared[time, states[row]] + row_product(slopes, row, frames, time)
            else:
                cost = _NO_PATH
            nodes[node], lowest = cost, min(lowest, cost)
            skipping = next_skip if skippable[row] else _NO_PATH
            arriving = min(before + transitions[row, STEP], skipping)
            next_skip = before + transitions[row, SKIP]
            over_last = last_skip if skippable[row] else _NO_PATH
            last_step, last_skip = cost + transitions[row, STEP], cost + transitions[row, SKIP]
            row += 1
        beam.branches[kept], beam.slots[branch], beam.lowest[kept] = branch, kept, lowest
        beam.step_in[kept], beam.skip_in[kept] = _NO_PATH, _NO_PATH
        beam.step_out[kept], beam.skip_out[kept] = min(last_step, over_last), last_skip
        kept += 1
    return kept


@helper
def _pruning_limit(lowest: Array, best: np.float32, limits: Limits) -> np.float32:
    """The cost from which a path is dropped, by the beam and by histogram pruning."""
    limit = np.float32(best + limits.beam if len(lowest) > ALWAYS_KEPT else np.inf)
    if len(lowest) > limits.max_active:
        # The quantile of a sample, since an exact one would cost as much as it saves.
        stride = max(1, len(lowest) // 256)
        limit = min(limit, np.sort(lowest[::stride])[limits.max_active // stride])
    return limit
