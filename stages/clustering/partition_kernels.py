"""The loops of modified K-means, which split one word's patterns without Python's lock."""

import numpy as np

from ..arrays import Array
from ..jit import helper, kernel

MAX_REASSIGNMENTS = 20
TOTAL, AVERAGE, LARGEST = range(3)
"""The measures of a cluster's width."""
MEASURES = {"total": TOTAL, "average": AVERAGE, "largest": LARGEST}


def split_clusters(
    distances: Array, count: int, min_count: int, threshold: float, measure: int, minimax: bool
) -> tuple[Array, Array]:
    """The pattern at the centre of each cluster, and each pattern's cluster.

    ``distances`` is changed in place. Every tie goes to the earlier pattern or cluster.
    """
    heads, assignment = np.zeros(count, np.intp), np.zeros(len(distances), np.intp)
    spreads = np.empty(len(distances))
    found = _split(distances, min_count, threshold, measure, minimax, heads, assignment, spreads)
    return heads[:found], assignment


@kernel
def _split(
    distances: Array,
    min_count: int,
    threshold: float,
    measure: int,
    minimax: bool,
    heads: Array,
    assignment: Array,
    spreads: Array,
) -> int:
    """Fill in zeroed ``heads`` and ``assignment``, and count the clusters."""
    _make_finite(distances)
    count, found = len(heads), 1
    _recentre(distances, assignment, heads[:found], minimax, spreads)
    while found < count:
        widest, width = 0, -1.0
        for index in range(found):
            own = _width(distances, assignment, heads[index], measure)
            if own > width:
                widest, width = index, own
        if width <= (threshold if found >= min_count else 0):
            break
        heads[widest], heads[found] = _farthest_pair(distances, assignment, widest)
        found += 1
        for _ in range(MAX_REASSIGNMENTS):
            _reassign(distances, assignment, heads[:found])
            if not _recentre(distances, assignment, heads[:found], minimax, spreads):
                break
    return found


@helper
def _make_finite(distances: Array) -> None:
    """Pairs without a path count as twice the farthest pair that has one."""
    count, farthest = len(distances), 0.0
    for row in range(count):
        for column in range(count):
            if farthest < distances[row, column] < np.inf:
                farthest = distances[row, column]
    far = 2 * farthest if farthest > 0 else 1.0
    for row in range(count):
        for column in range(count):
            value = distances[row, column]
            distances[row, column] = max(value, 0.0) if value < np.inf else far
        distances[row, row] = 0


@helper
def _reassign(distances: Array, assignment: Array, heads: Array) -> None:
    for pattern in range(len(distances)):
        nearest = 0
        for index in range(1, len(heads)):
            if distances[pattern, heads[index]] < distances[pattern, heads[nearest]]:
                nearest = index
        assignment[pattern] = nearest
    for index in range(len(heads)):
        assignment[heads[index]] = index


@helper
def _recentre(
    distances: Array, assignment: Array, heads: Array, minimax: bool, spreads: Array
) -> bool:
    """Move each head to its cluster's medoid or minimax centre, and say whether any moved."""
    for member in range(len(distances)):
        spreads[member] = 0
    for member in range(len(distances)):
        row, own = distances[member], assignment[member]
        for other in range(len(row)):
            distance = row[other] if assignment[other] == own else 0.0
            spreads[other] = max(spreads[other], distance) if minimax else spreads[other] + distance
    moved = False
    for index in range(len(heads)):
        head, least = 0, np.inf
        for member in range(len(distances)):
            if assignment[member] == index and spreads[member] < least:
                head, least = member, spreads[member]
        moved |= head != heads[index]
        heads[index] = head
    return moved


@helper
def _farthest_pair(distances: Array, assignment: Array, index: int) -> tuple[int, int]:
    first, second, farthest = 0, 0, -1.0
    for member in range(len(distances)):
        for other in range(len(distances) if assignment[member] == index else 0):
            if assignment[other] == index and distances[member, other] > farthest:
                first, second, farthest = member, other, distances[member, other]
    return first, second


@helper
def _width(distances: Array, assignment: Array, head: int, measure: int) -> float:
    if measure == LARGEST:
        return float(distances[_farthest_pair(distances, assignment, assignment[head])])
    total, members = 0.0, 0
    for member in range(len(distances)):
        if assignment[member] == assignment[head]:
            total += distances[member, head]
            members += 1
    return total if measure == TOTAL else total / max(1, members - 1)
