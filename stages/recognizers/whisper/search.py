"""Scoring a vocabulary's spellings by best-first search of their tree of tokens."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...pretrained.spellings import SymbolTree
from .network import Decoding
from .settings import WhisperDecoding

# What each token costs that the search never reached, in nats. It only orders unlikely words.
UNREAD_TOKEN_COST = 2.0


@dataclass(frozen=True)
class TokenSearch:
    """A spelling's probability is that of its tokens after the prompt, and then of an ending."""

    tree: SymbolTree
    prompt: tuple[int, ...]
    endings: Array
    """The tokens that may follow a whole word: punctuation, and the end of the text."""
    settings: WhisperDecoding

    def spellings(self, decoding: Decoding, bonus: Array, wanted: Array | None = None) -> Array:
        """Each spelling's log probability, with the ``bonus`` of each of its nodes added.

        Every round reads the ``width`` likeliest open nodes in one pass. A prefix seldom gains by
        what follows it, so a node more than ``beam`` below the best whole spelling is never opened.
        """
        tree, used = self.tree, self.tree.leading_to(wanted)
        scores, endings = np.full((2, len(used)), -np.inf)
        is_end = np.zeros(len(used), bool)
        is_end[tree.ends] = True
        slots = np.full(len(used), -1)
        states = decoding.read_prompt(self.prompt)
        nodes, waiting = np.zeros(1, int), np.zeros(0, int)
        scores[0], slots[0], best = 0.0, len(self.prompt) - 1, -np.inf
        while True:
            children = [np.arange(*tree.child_offsets[node : node + 2]) for node in nodes]
            children = [own[used[own]] for own in children]
            fresh, rows = np.concatenate(children), np.arange(len(nodes))
            found = decoding.log_probabilities(
                states,
                np.concatenate(
                    [rows.repeat(list(map(len, children))), rows.repeat(len(self.endings))]
                ),
                np.concatenate([tree.symbols[fresh], np.tile(self.endings, len(nodes))]),
            )
            scores[fresh] = scores[tree.parents[fresh]] + found[: len(fresh)] + bonus[fresh]
            endings[nodes] = np.logaddexp.reduce(found[len(fresh) :].reshape(len(nodes), -1), 1)
            best = max(best, (scores + endings)[nodes[is_end[nodes]]].max(initial=-np.inf))

            waiting = np.concatenate([waiting, fresh])
            waiting = waiting[np.argsort(-scores[waiting], kind="stable")]
            # Past the budget only the likeliest node goes on, and only until a word is whole.
            spent = len(decoding) >= self.settings.most_tokens
            count = int(best == -np.inf) if spent else self.settings.width
            nodes = waiting[:count][scores[waiting[:count]] > best - self.settings.beam]
            waiting = waiting[len(nodes) :]
            if not len(nodes):
                return self._completed(scores, endings, slots >= 0)
            slots[nodes] = len(decoding) + np.arange(len(nodes))
            states = decoding.read(tree.symbols[nodes], slots[tree.parents[nodes]])

    def _completed(self, scores: Array, endings: Array, opened: Array) -> Array:
        """Extend what is known of each spelling's beginning by a fixed cost for each token."""
        for level in self.tree.levels():
            parents = self.tree.parents[level]
            scores[level] = np.where(
                opened[parents], scores[level], scores[parents] - UNREAD_TOKEN_COST
            )
        return np.asarray((scores + np.where(opened, endings, -UNREAD_TOKEN_COST))[self.tree.ends])
