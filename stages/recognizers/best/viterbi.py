"""Viterbi search through a word's left-to-right HMM, with optional silence to either side.

Class 0 is silence, and state ``s`` of the ``w``-th word is class ``1 + w * states + s``. A path
stays in a state, moves to the next, or at a cost skips one, so it needs no endpoints.
"""

import numpy as np

from ...arrays import Array
from ...jit import helper, kernel

SKIP_COST = 2.0


@helper
def _lattice(scores: Array, word: int, states: int, table: Array) -> float:
    """Fill ``table[frame, position]`` with the best score so far, and return the best at the end.

    Positions are the leading silence, the states, and the trailing silence.
    """
    for position in range(states + 2):
        table[0, position] = -np.inf
    table[0, 0] = 0.0
    for frame in range(len(scores)):
        for position in range(states + 2):
            best = table[frame, position]
            if position > 0:
                best = max(best, table[frame, position - 1])
            if position > 1:
                best = max(best, table[frame, position - 2] - SKIP_COST)
            own = word * states + position if 0 < position <= states else 0
            table[frame + 1, position] = best + scores[frame, own]
    return float(max(table[len(scores), states], table[len(scores), states + 1]))


@kernel
def word_scores(scores: Array, states: int) -> Array:
    """Each word's best summed score in ``(frames, classes)``; minus infinity without a path."""
    table = np.empty((len(scores) + 1, states + 2))
    totals = np.empty((scores.shape[1] - 1) // states)
    for word in range(len(totals)):
        totals[word] = _lattice(scores, word, states, table)
    return totals


@kernel
def best_classes(scores: Array, word: int, states: int) -> Array:
    """The class of each frame on the word's best path."""
    table = np.empty((len(scores) + 1, states + 2))
    _lattice(scores, word, states, table)
    position = states if table[-1, states] >= table[-1, states + 1] else states + 1
    classes = np.zeros(len(scores), np.int64)
    for frame in range(len(scores) - 1, -1, -1):
        if 0 < position <= states:
            classes[frame] = word * states + position
        best, transition = table[frame, position], 0
        if position > 0 and table[frame, position - 1] > best:
            best, transition = table[frame, position - 1], 1
        if position > 1 and table[frame, position - 2] - SKIP_COST > best:
            transition = 2
        position -= transition
    return classes
