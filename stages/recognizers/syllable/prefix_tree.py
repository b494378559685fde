"""Words as a prefix tree of units."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array


class Tree(NamedTuple):
    """Branches are numbered breadth first, so that a branch's children are neighbours."""

    parents: Array
    """-1 for the first units of words."""
    first_children: Array
    """Branch ``b`` leads to ``first_children[b]:first_children[b + 1]``."""
    first_rows: Array
    """Where each branch's unit starts in the table of states."""
    first_nodes: Array
    """Branch ``b`` has the nodes ``first_nodes[b]:first_nodes[b + 1]``, one for each state."""
    ending_branches: Array
    """The last branch of each pronunciation."""
    ending_words: Array
    """The word of each, in rising order."""


def build_tree(endings: Sequence[tuple[int, Iterable[int]]], first_rows: Array) -> Tree:
    """From (word, units) in the order of the words; unit ``u`` owns ``first_rows[u:u + 2]``."""
    parents: list[int] = []
    units: list[int] = []
    tips = [-1] * len(endings)
    growing = [(ending, iter(rest)) for ending, (_, rest) in enumerate(endings)]
    while growing:
        steps = [(ending, unit, rest) for ending, rest in growing if (unit := next(rest, -1)) >= 0]
        level = sorted({(tips[ending], unit) for ending, unit, _ in steps})
        numbers = {branch: len(units) + at for at, branch in enumerate(level)}
        for ending, unit, _ in steps:
            tips[ending] = numbers[tips[ending], unit]
        parents += (parent for parent, _ in level)
        units += (unit for _, unit in level)
        growing = [(ending, rest) for ending, _, rest in steps]
    parts = (
        parents,
        np.searchsorted(parents, np.arange(len(units) + 1)),
        first_rows[units],
        np.append(0, np.cumsum(np.diff(first_rows)[units])),
        tips,
        [word for word, _ in endings],
    )
    return Tree(*(np.array(part, np.int32) for part in parts))
