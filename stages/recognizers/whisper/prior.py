"""The model's bias: how likely it finds each token of each spelling when nothing is said."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from ...arrays import Array
from ...pretrained.spellings import SymbolTree
from .network import Decoding

MOST_PREFIXES = 4096
"""Only so many prefixes are read, the shortest first, which keeps the start to a few seconds."""
_AT_ONCE = 64


def token_priors(decoding: Decoding, prompt: Sequence[int], tree: SymbolTree) -> Array:
    """The log probability of each node's token after the tokens before it, for one sound.

    A token whose prefix is not read gets the mean of those that are not first in their spelling.
    """
    priors = np.full(len(tree.symbols), np.nan)
    first = decoding.all_log_probabilities(decoding.read_prompt(prompt))
    priors[0], priors[tree.depths == 1] = 0, first[tree.symbols[tree.depths == 1]]
    prefixes = np.flatnonzero(np.diff(tree.child_offsets))[1 : 1 + MOST_PREFIXES]
    for start in range(0, len(prefixes), _AT_ONCE):
        group = prefixes[start : start + _AT_ONCE]
        nodes = _with_ancestors(tree, group)
        parents = np.searchsorted(nodes, tree.parents[nodes[1:]]) + len(prompt) - 1
        states = copy(decoding).read(tree.symbols[nodes[1:]], parents)
        children = np.arange(tree.child_offsets[group[0]], tree.child_offsets[group[-1] + 1])
        priors[children] = decoding.log_probabilities(
            states[np.searchsorted(nodes, group) - 1],
            np.searchsorted(group, tree.parents[children]),
            tree.symbols[children],
        )
    if (unread := np.isnan(priors)).any():
        priors[unread] = priors[~unread & (tree.depths > 1)].mean()
    return priors


def _with_ancestors(tree: SymbolTree, nodes: Array) -> Array:
    """In rising order, so the root comes first."""
    while len(more := np.union1d(nodes, tree.parents[nodes])) > len(nodes):
        nodes = more
    return nodes
