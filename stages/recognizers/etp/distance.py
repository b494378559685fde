"""Distance (2) of Ching, Lai and Chan: the sum of ``(e - r)² / (e + r)`` over a profile."""

import numpy as np

from ...arrays import Array
from ...jit import kernel

# Makes 0 / 0 equal 0 without a branch in the inner loop.
_TINY = np.float32(1e-20)


@kernel
def _to_references(query: Array, references: Array, distances: Array) -> None:
    """References lie along the last axis, so that each takes one lane of a vector."""
    distances[:] = 0
    for element in range(len(query)):
        energy, row = query[element] + _TINY, references[element]
        for lane in range(len(row)):
            difference = energy - row[lane]
            distances[lane] += difference * difference / (energy + row[lane])


@kernel
def profile_distances(queries: Array, references: Array) -> Array:
    """Float32 ``(queries, elements)`` and ``(elements, references)`` to their distances."""
    distances = np.empty((len(queries), references.shape[1]), np.float32)
    for index in range(len(queries)):
        _to_references(queries[index], references, distances[index])
    return distances


@kernel
def lowest_profile_costs(queries: Array, references: Array, offsets: Array, depth: int) -> Array:
    """``(queries, words, depth)``: the n-th cost adds up each part's n-th nearest reference.

    ``queries`` is ``(queries, parts, elements)`` and ``references`` ``(parts, elements, lanes)``.
    A word's references for a part are the lanes ``offsets[part, word]:offsets[part, word + 1]``.
    A part with fewer than n repeats its farthest, unless all parts have fewer: that is infinite.
    """
    word_count = offsets.shape[1] - 1
    costs = np.zeros((len(queries), word_count, depth), np.float32)
    distances = np.empty(references.shape[2], np.float32)
    lowest = np.empty(depth, np.float32)
    most = np.zeros(word_count, np.int64)
    for index in range(len(queries)):
        for part in range(len(references)):
            _to_references(queries[index, part], references[part], distances)
            for word in range(word_count):
                first, last = offsets[part, word], offsets[part, word + 1]
                most[word] = max(most[word], last - first)
                for rank in range(depth):
                    lowest[rank] = np.inf
                for lane in range(first, last):
                    carried = distances[lane]
                    for rank in range(depth):
                        lowest[rank], carried = (
                            min(lowest[rank], carried),
                            max(lowest[rank], carried),
                        )
                for rank in range(depth):
                    costs[index, word, rank] += lowest[max(0, min(rank, last - first - 1))]
        for word in range(word_count):
            for rank in range(most[word], depth):
                costs[index, word, rank] = np.inf
    return costs
