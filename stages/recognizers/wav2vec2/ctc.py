"""The forward algorithm of CTC (Graves et al., 2006) over a prefix tree of spellings."""

import math

import numpy as np

from ...arrays import Array
from ...jit import kernel

# A term this many nats below another changes their sum by less than float32 can show.
_NEGLIGIBLE = 17.0


@kernel
def _log_add(a: float, b: float) -> float:
    if a < b:
        a, b = b, a
    return a + math.log1p(math.exp(b - a)) if b > a - _NEGLIGIBLE else a


@kernel
def ctc_forward(letters: Array, gaps: Array, symbols: Array, parents: Array, nodes: Array) -> Array:
    """For each node of the tree, the log probability that all frames spell the path to it.

    ``letters`` holds ``(symbols, frames)`` log posteriors. ``gaps`` holds those of no letter, as
    ``(2, frames)``: inside a word, and before or after it. Only ``nodes`` are computed; they rise
    and include their ancestors. Two equal letters in a row need a gap between them.
    """
    frames = letters.shape[1]
    on_letter = np.full(len(symbols), -np.inf)
    in_gap, after = on_letter.copy(), on_letter.copy()
    in_gap[0] = 0.0
    for frame in range(frames):
        # Children come first, so that each still sees its parent as of the frame before.
        for at in range(len(nodes) - 1, 0, -1):
            node = nodes[at]
            parent = parents[node]
            entering = in_gap[parent]
            if symbols[parent] != symbols[node]:
                entering = _log_add(entering, on_letter[parent])
            after[node] = _log_add(after[node], on_letter[node]) + gaps[1, frame]
            in_gap[node] = _log_add(in_gap[node], on_letter[node]) + gaps[0, frame]
            on_letter[node] = _log_add(on_letter[node], entering) + letters[symbols[node], frame]
        in_gap[0] += gaps[1, frame]
    for node in nodes:
        after[node] = _log_add(after[node], on_letter[node])
    return after
